"""Searching a detector's key thresholds for the mask that agrees best with the references of some scenes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from ..arrays.cells import busiest_window
from ..core.declarations import Number, Value
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.settings import Changes, Settings
from ..detectors.session import Session
from ..masks.accuracy import CLEAR, CLOUD, Accuracy, accuracy, pooled
from .job import Job
from .steps import measure

_STEPS = 9
_ROUNDS = 2
_LARGEST_SIDE = 2048  # a search decides some hundred times
# A smaller gain in F1 would be overfitting to these scenes.
MIN_GAIN = 0.002


class Calibration(NamedTuple):
    """`changes` are the settings to save: those that the search started from, and those that it went through."""

    changes: dict[str, Value]
    before: Accuracy
    after: Accuracy


class Example(NamedTuple):
    """A measured scene, and its reference as CLOUD, CLEAR and UNLABELLED."""

    session: Session
    truth: np.ndarray


def measure_example(job: Job, truth: np.ndarray, progress: Progress) -> Example:
    """Measure a whole scene, or the most evenly labelled part of a large one."""
    if truth.size > _LARGEST_SIDE**2:
        window = busiest_window(truth == CLOUD, truth == CLEAR, _LARGEST_SIDE)
        progress.info(
            f"The search uses the {window.columns} x {window.rows} pixels from row {window.row} and column "
            f"{window.column}, where most of both cloud and clear ground is labelled."
        )
        job = job.cropped(window)
        truth = truth[window.slices].copy()
    return Example(measure(job, job.changes, progress, decides_often=True), truth)


def calibrate(examples: Sequence[Example], start: Changes, progress: Progress) -> Calibration:
    """Try the method's own shortlist, then each key setting in turn while the others are held.

    The score is the F1 of all the examples' pixels together. They must be of one detector.
    """
    return calibrate_scorers([Scorer(example) for example in examples], start, progress)


def calibrate_scorers(scorers: Sequence[Scorer], start: Changes, progress: Progress) -> Calibration:
    """Do as `calibrate` does, with examples that may have been tried before."""
    if not _has_both_kinds(scorers):
        raise InputError("The reference must have both cloud and clear pixels, near each other; label some of each.")
    session = scorers[0].session
    shortlist = list({tuple(each.items()): each for scorer in scorers for each in scorer.shortlist}.values())
    searched = [*(shortlist[0] if shortlist else ()), *session.calibrated]
    search = _Search(scorers, dict(start), progress.in_worker())
    before = search.best.accuracy
    # Bad values of two settings can each hide the effect of mending the other.
    search.take_best([{name: value for name, value in start.items() if name not in searched}])
    steps = _ROUNDS * len(session.calibrated)
    share = len(shortlist) / (len(shortlist) + steps * _STEPS)
    search.take_best([{**search.best.changes, **pair} for pair in shortlist], progress.part(0, share))
    for step, name in enumerate(session.calibrated * _ROUNDS):
        values = _candidates(search.best.settings, name, fine=step >= len(session.calibrated))
        part = progress.part(share, 1).part(step / steps, (step + 1) / steps)
        search.take_best([{**search.best.changes, name: value} for value in values], part)
    found = search.best.settings.values()
    changes = {name: found[name] for name in (*search.best.changes, *searched)}
    return Calibration(changes=changes, before=before, after=search.best.accuracy)


def left_out_scores(scorers: Sequence[Scorer], start: Changes, progress: Progress) -> list[Accuracy | None]:
    """Score each example with the settings of a whole search on the others; None if they lack cloud or clear."""
    scores: list[Accuracy | None] = []
    for index, scorer in enumerate(scorers):
        others = [each for each in scorers if each is not scorer]
        if not _has_both_kinds(others):
            scores.append(None)
            continue
        found = calibrate_scorers(others, start, progress.part(index / len(scorers), (index + 1) / len(scorers)))
        scores.append(scorer.tried(found.changes, progress.in_worker()).accuracy)
    return scores


def _has_both_kinds(scorers: Sequence[Scorer]) -> bool:
    return any(each.has_cloud for each in scorers) and any(each.has_clear for each in scorers)


def _candidates(settings: Settings, name: str, *, fine: bool) -> list[float]:
    """Return the values of a setting to try: over its usual range, or if `fine`, near its present value."""
    declaration = cast(Number, settings.declarations()[name])
    low, high = declaration.usual_range
    if fine:
        reach = (high - low) / _STEPS
        low = max(low, getattr(settings, name) - reach)
        high = min(high, getattr(settings, name) + reach)
    values = np.linspace(low, max(low, high), _STEPS)
    return sorted({round(value) if declaration.whole else float(f"{value:.3g}") for value in values})


class Trial(NamedTuple):
    """Some `changes`, all the `settings` that they come to, and how well their mask agrees with the reference."""

    changes: dict[str, object]
    settings: Settings
    accuracy: Accuracy


class Scorer:
    """Scores settings on one example. It remembers them, since searches on overlapping scenes try much the same."""

    def __init__(self, example: Example) -> None:
        self.session, self._truth = example
        cloud = self._truth == CLOUD
        self.has_cloud = bool(cloud.any())
        self.has_clear = bool((self._truth == CLEAR).any())
        self.shortlist = self.session.shortlist(cloud) if self.has_cloud else []
        self._trials: dict[frozenset, Trial] = {}

    def tried(self, changes: Changes, progress: Progress) -> Trial:
        """Return how well the mask for some settings agrees with the reference."""
        key = frozenset(changes.items())
        if key not in self._trials:
            decision = self.session.decide(changes, progress)
            self._trials[key] = Trial(dict(changes), decision.settings, accuracy(decision.classes, self._truth))
        return self._trials[key]


class _Search:
    """Holds the `best` trial so far."""

    def __init__(self, scorers: Sequence[Scorer], changes: dict[str, object], quiet: Progress) -> None:
        self._scorers = scorers
        self._quiet = quiet
        self.best = self._tried(changes)

    def take_best(self, candidates: list[dict[str, object]], progress: Progress | None = None) -> None:
        """Try each candidate, and keep the best one if it gains enough."""
        trials = []
        for changes in candidates:
            trials.append(self._tried(changes))
            (progress or self._quiet).report(len(trials) / len(candidates))
        winner = max(trials, key=lambda trial: trial.accuracy.f1, default=None)
        if winner and winner.accuracy.f1 >= self.best.accuracy.f1 + MIN_GAIN:
            self.best = winner

    def _tried(self, changes: dict[str, object]) -> Trial:
        """Decide with some settings, and score the masks together."""
        trials = [scorer.tried(changes, self._quiet) for scorer in self._scorers]
        return Trial(changes, trials[-1].settings, pooled(trial.accuracy for trial in trials))
