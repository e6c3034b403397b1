"""What the tuning window shows: a scene that is measured once, and a frame for each set of settings."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..atmosphere.sun import as_reflectance
from ..core.bands import OPAQUE_RANGES, usable_bands
from ..core.declarations import Value
from ..core.errors import CloudsieveError, InputError
from ..core.grid import Window
from ..core.legend import ramp
from ..core.mask import MASK_LEGEND, MaskClass, cloud_cover, is_cloud
from ..core.memo import Memo
from ..core.progress import Progress
from ..detectors.declaration import MASK
from ..detectors.display import Chart, Clusters, Explanation, Series, View
from ..detectors.given_mask import GIVEN_MASK
from ..detectors.session import Decision
from ..display.backdrop import Backdrop, Look, Picture
from ..masks.accuracy import CLEAR, CLOUD, ERROR_LEGEND, UNLABELLED, Accuracy, accuracy, error_map, read_truth
from ..masks.correct import UNTOUCHED, Correction
from ..masks.odds import CloudOdds
from ..masks.shadows import SceneMatch
from ..masks.spread.shifts import Kind
from ..rasters.geotiff import ValueBand
from .calibrate import Calibration, Example, calibrate
from .finishing import FinishingSettings
from .job import Job, open_job
from .large_scene import previewed_part
from .presets import Preset
from .request import Request
from .stages import Stage, Stages
from .steps import FinishingSteps, measure
from .stroke_steps import Painting

MASK_VIEW = "Mask"
_PROBABILITY_VIEW = "Cloud probability"
_ERROR_VIEW = "Errors against the reference"
_WORTH_LISTING = 0.05  # log-odds
_MAX_PREVIEW_PIXELS = 2048 * 2048


class Source(NamedTuple):
    """An image's path, and what the user asks of it."""

    path: str
    request: Request

    def with_input(self, name: str, path: str) -> Source:
        """Return the same with another path for a second input."""
        return self._replace(request=replace(self.request, inputs={**self.request.inputs, name: path}))


class FrameRequest(NamedTuple):
    """All that a frame depends on. `pixel` is the row and column that was clicked, and `reference` is a path.

    `whole` is the match of the shadows in the whole of a large scene; its part has no shadows without that.
    With `may_draft`, a slow decision or step is put off where a rough or an earlier result can stand in.
    """

    changes: Mapping[str, Value]
    finishing: FinishingSettings = FinishingSettings()
    strokes: tuple[Correction, ...] = ()
    view: str = MASK_VIEW
    look: Look = Look()
    pixel: tuple[int, int] | None = None
    reference: str | None = None
    whole: SceneMatch | None = None
    may_draft: bool = False


class Frame(NamedTuple):
    """One decision, and all that is shown of it.

    `classes` is the mask as a run would give it: with shadows, buffer and strokes, and no data outside the area.
    `problem` is a sentence on what could not be done. `changed` marks the pixels that the last change of the strokes
    gave another class, if nothing else has changed since. A draft is to be followed by the exact frame.
    """

    decision: Decision
    classes: np.ndarray
    cover: float
    picture: Picture
    view: View
    view_titles: Sequence[str]
    charts: Sequence[Chart]
    clusters: Clusters | None
    explanation: Explanation | None
    spectrum: Chart | None
    scores: Accuracy | None
    problem: str
    changed: np.ndarray | None
    is_draft: bool


class _Shown(NamedTuple):
    """The last frame's mask, what it depends on, and the mask as it was before its strokes changed."""

    settings: Hashable
    strokes: tuple[Correction, ...]
    classes: np.ndarray
    earlier: np.ndarray | None


class Preview:
    """An open scene, or a part of a large one. Use it from one thread at a time.

    The part lies around `centre`, in the image's map coordinates. `changes` holds settings by detector, since that
    may not be known yet.
    """

    def __init__(
        self,
        source: Source,
        centre: tuple[float, float] | None,
        changes: Mapping[str, Mapping[str, Value]],
        progress: Progress,
    ) -> None:
        self.job = _open_as_a_run_would(source, progress)
        try:
            whole = self.job.scene
            self.detector = self.job.detector.id
            self.whole_grid = whole.grid
            job = replace(self.job, changes=changes.get(self.detector, {}))
            self.window = previewed_part(job, centre, _MAX_PREVIEW_PIXELS)
            self.is_whole = (self.window.rows, self.window.columns) == whole.grid.shape
            part = job if self.is_whole else job.cropped(self.window)
            self.scene = part.scene
            self._session = measure(part, part.changes, progress, decides_often=True)
            self.backdrop = Backdrop(self.scene, self._session.colour_bands)
        except BaseException:
            self.job.scene.source.close()
            raise
        named = None if self.job.detector is GIVEN_MASK else self.detector
        self.source = source._replace(request=replace(source.request, detector=named))
        self._steps = FinishingSteps(part, shadow_odds=self._session.shadow_odds)
        self._stages = Stages()
        self._decided: Hashable = None  # the changes of the last exact decision
        self._shown: _Shown | None = None
        self._memo = Memo()

    def frame(self, request: FrameRequest, progress: Progress) -> Frame:
        """Decide with the request's settings, and return all that the window shows of the result."""
        key = tuple(sorted(request.changes.items()))
        is_new = self._decided not in (None, key)
        draft = self._session.draft(request.changes, progress) if request.may_draft and is_new else None
        decision = self._decision(request.changes, progress) if draft is None else draft
        painting = Painting(request.strokes, request.finishing.reach, self._session.cloud_odds(decision))
        finishing = request.finishing if self.is_whole or request.whole else replace(request.finishing, shadows=False)
        steps = self._steps.in_order(finishing, painting, request.whole)
        exact_key = key if draft is None else None
        stages = self._stages.after(decision.classes, exact_key, steps, may_draft=request.may_draft, progress=progress)
        classes = stages[-1].after if stages else decision.classes
        truth, truth_problem = self._memo.get(
            "truth", request.reference, lambda: self._truth(request.reference, progress)
        )
        views = {MASK_VIEW: lambda: View(classes, MASK_LEGEND), **self._session.views(decision)}
        if painting.strokes and painting.odds and _PROBABILITY_VIEW in views:
            views[_PROBABILITY_VIEW] = partial(self._probability_view, painting, painting.odds, classes, progress)
        if truth is not None:
            views[_ERROR_VIEW] = lambda: View(error_map(classes, truth), ERROR_LEGEND)
        pixel = request.pixel
        return Frame(
            decision=decision,
            classes=classes,
            cover=cloud_cover(classes),
            picture=self.backdrop.picture(request.look, progress),
            view=views.get(request.view, views[MASK_VIEW])(),
            view_titles=list(views),
            charts=self._session.charts(decision),
            clusters=self._session.clusters(decision),
            explanation=self._explanation(decision, painting, stages, pixel, progress) if pixel else None,
            spectrum=self._memo.get("spectrum", pixel, lambda: self._spectrum(*pixel, progress)) if pixel else None,
            scores=None if truth is None else accuracy(classes, truth),
            problem=next((stage.warning for stage in reversed(stages) if stage.warning), truth_problem),
            is_draft=draft is not None or any(stage.is_draft for stage in stages),
            changed=self._changed((key, request.finishing), request.strokes, classes),
        )

    def prepare_for_strokes(self, progress: Progress) -> None:
        """Read now what the first stroke would have to."""
        self._steps.strokes.read_ahead(progress)

    def fit(self, changes: Mapping[str, Value], strokes: tuple[Correction, ...], progress: Progress) -> Calibration:
        """Search the detector's key settings for the mask that agrees best with the painted pixels."""
        paint = self._steps.strokes.paint(strokes)
        truth = np.where(is_cloud(paint), np.uint8(CLOUD), np.uint8(CLEAR))
        truth[(paint == UNTOUCHED) | (paint == MaskClass.NO_DATA.value)] = UNLABELLED
        for kind, name in ((CLOUD, "cloud"), (CLEAR, "clear ground")):
            if not (truth == kind).any():
                raise InputError(f"The fit needs strokes of both cloud and clear ground; paint some {name} too.")
        return calibrate([Example(self._session, truth)], changes, progress)

    def without_defaults(self, changes: Mapping[str, Value], progress: Progress) -> dict[str, Value]:
        """Return `changes` without those that the detector would choose by itself. A mask records every setting."""
        declarations = self.job.detector.settings_type.declarations()
        basic = {
            name: value
            for name, value in changes.items()
            if (declarations[name].shared or name in self._session.measured_with)
            and value != declarations[name].default
        }
        usual = self._decision(basic, progress).settings.values()
        fewer = {**basic, **{name: value for name, value in changes.items() if value != usual[name]}}
        settings = self._decision(fewer, progress).settings.values()
        return fewer if changes.items() <= settings.items() else dict(changes)

    def move_input(self, name: str, path: str) -> None:
        """Note that a second input, which has been read, is now at another path."""
        self.source = self.source.with_input(name, path)
        self.job = replace(self.job, inputs={**self.job.inputs, name: path}, files=(*self.job.files, path))

    def close(self) -> None:
        """Close the image's files."""
        self.scene.source.close()

    def _decision(self, changes: Mapping[str, Value], progress: Progress) -> Decision:
        key = tuple(sorted(changes.items()))
        decision = self._memo.get("decision", key, lambda: self._session.decide(changes, progress))
        self._decided = key
        return decision

    def _changed(self, settings: Hashable, strokes: tuple[Correction, ...], classes: np.ndarray) -> np.ndarray | None:
        last = self._shown
        earlier = None
        if last is not None and last.settings == settings:
            earlier = last.earlier if last.strokes == strokes else last.classes
        self._shown = _Shown(settings, strokes, classes, earlier)
        return None if earlier is None else classes != earlier

    def _probability_view(self, painting: Painting, odds: CloudOdds, classes: np.ndarray, progress: Progress) -> View:
        probability = expit(odds.in_window(Window(0, 0, *classes.shape)))
        probability[classes == MaskClass.NO_DATA.value] = np.nan
        band = self._steps.strokes.probability(painting, ValueBand("", "", probability), progress)
        return View(*ramp(band.values(slice(None)), limits=(0, 1)))

    def _explanation(
        self,
        decision: Decision,
        painting: Painting,
        stages: Sequence[Stage],
        pixel: tuple[int, int],
        progress: Progress,
    ) -> Explanation:
        """Say which step last changed the pixel's class, if any did, and then what the detector found."""
        verdict, values = self._session.explain(decision, *pixel)
        reasons = [stage.step.explanation for stage in stages if stage.after[pixel] != stage.before[pixel]]
        if painting.strokes:
            shifts = self._steps.strokes.shifts(painting, progress).at(*pixel)
            values = dict(values)
            for kind, shift in shifts.items():
                if kind is Kind.CLOUD or abs(shift) >= _WORTH_LISTING:
                    values[f"Your strokes, for {kind.name.lower()} (log-odds)"] = round(shift, 1)
            if self._steps.strokes.paint(painting.strokes)[pixel] == stages[-1].after[pixel]:
                reasons.append("{}, as you painted it")
        if reasons:
            names = {entry.value: entry.label for entry in MASK_LEGEND}
            reason = reasons[-1].format(names.get(int(stages[-1].after[pixel]), "No data"))
            source = "Before that" if self.job.detector is GIVEN_MASK else "The detector says"
            verdict = f"{reason}. {source}: {verdict}"
        return Explanation(verdict, values)

    def _truth(self, reference: str | None, progress: Progress) -> tuple[np.ndarray | None, str]:
        try:
            return read_truth(reference, self.scene, progress=progress) if reference else None, ""
        except CloudsieveError as error:
            return None, str(error)

    def _spectrum(self, row: int, column: int, progress: Progress) -> Chart:
        wavelengths = usable_bands(self.scene.bands, OPAQUE_RANGES)
        scene = as_reflectance(self.scene, progress.in_worker()) if wavelengths else self.scene
        places = wavelengths or {index: index + 1.0 for index in range(len(scene.bands))}
        x = np.array(list(places.values()))
        y = scene.read(list(places), Window(row, column, 1, 1))[:, 0, 0]
        series = [Series(x, y)]
        if len(x) < 30:
            series.append(Series(x, y, "points"))
        return Chart(scene.quantity.value.capitalize(), "nm" if wavelengths else "band", series)


def fitted_preset(source: Source, preset: Preset, progress: Progress) -> Preset:
    """Return all that a run would use on an image, given a preset. The window's widgets are then set to this.

    What the source says of the image stays where the preset is silent, unless the preset was made on this very image.
    """
    given = source.request
    if preset.detector:
        given = replace(given, inputs={name: path for name, path in given.inputs.items() if name != MASK.name})
    bare = Request(detector=preset.detector or (None if MASK.name in preset.inputs else given.detector), preset=preset)
    request = replace(
        bare,
        reading={name: value for name, value in given.reading.items() if name not in preset.reading},
        inputs={name: path for name, path in given.inputs.items() if name not in preset.inputs},
    )
    with open_job(source.path, request, progress) as job:
        is_its_own = preset.image is not None and preset.image.fingerprint == job.image.fingerprint
        if request == bare or not is_its_own:
            fitted = job.preset(job.changes)
            return replace(
                fitted,
                reading={**given.reading, **fitted.reading},
                inputs={**given.inputs, **fitted.inputs},
                other_dates=fitted.other_dates or given.other_dates,
            )
    with open_job(source.path, bare, progress.in_worker()) as job:
        return job.preset(job.changes)


def _open_as_a_run_would(source: Source, progress: Progress) -> Job:
    """The window's runs name their detector, which may then ask for another grid than the automatic choice saw."""
    job = open_job(source.path, source.request, progress)
    if source.request.detector or job.detector.pixel_size is None:
        return job
    job.scene.source.close()
    return open_job(source.path, replace(source.request, detector=job.detector.id), progress.in_worker())
