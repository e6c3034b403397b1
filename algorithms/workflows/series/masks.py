"""The masks that a series finds for its own dates. Each date is measured once, and refined by its nearest others."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...core.errors import CloudsieveError, OutputError
from ...core.progress import SILENT, Progress
from ...core.settings import Changes
from ...detectors.session import Brief, Session
from ...masks.regrid import window_under
from ...series import Date, Series
from ...series.other_dates.compare import NEAREST_DATES, by_nearness, compare
from ...series.other_dates.observation import Observation
from ..job import Job, job_for
from ..request import Request
from ..result import Result
from ..run import run

# Beyond these, the measurements that were used longest ago are deleted. Going through the dates in order needs none
# of them again.
_MOST_KEPT = 100
_MOST_BYTES = 6e9


class SeriesMasker:
    """Finds the mask of any date of a series, on demand and in any order. Use it in a `with` block.

    Scratch files go into the folder `scratch_parent`.
    """

    def __init__(self, series: Series, request: Request, scratch_parent: Path) -> None:
        self._series = series
        self._request = request
        self._scratch_parent = scratch_parent
        self._observations: OrderedDict[Date, Observation] = OrderedDict()
        self._warnings: dict[Date, list[str]] = {}  # those of a measurement, which wait for the date's own turn
        self._unusable: set[Date] = set()

    def __enter__(self) -> SeriesMasker:
        return self

    def __exit__(self, *_: object) -> None:
        while self._observations:
            self._observations.popitem()[1].close()

    def open_job(self, date: Date, progress: Progress = SILENT) -> Job:
        """Open a date for the request, without measuring it. Raises AreaMissed if it lies outside the area."""
        request = replace(self._request, reading=date.reading.changes())
        scene = date.open(progress)
        try:
            return job_for(scene, request, progress)
        except BaseException:
            scene.source.close()
            raise

    def result(self, date: Date, job: Job, outputs: Collection[str] = (), progress: Progress = SILENT) -> Result:
        """Return the mask of a date whose job is open. The optional `outputs` can be saved with it, as after `run`."""
        if not job.detector.uses_other_dates or len(self._series.dates) == 1:
            return run(job, outputs, progress)
        return run(job, outputs, progress, measure=partial(self._measure, date))

    def _measure(
        self, date: Date, job: Job, changes: Changes, progress: Progress, *, outputs: Collection[str] = ()
    ) -> Session:
        own = self._observations.get(date) or self._observe(date, job, progress.part(0, 0.3))
        self._observations.move_to_end(date)
        for warning in self._warnings.pop(date, ()):
            progress.warn(warning)
        odds = compare(own, self._nearest_others(date, progress.part(0.3, 0.8)), progress.part(0.8, 1))
        session = own.session(
            job.scene, Brief(changes=changes, inputs=job.inputs, outputs=outputs), progress.in_worker()
        )
        if odds is not None:
            session.add_other_dates(odds)
        self._delete_the_oldest()
        return session

    def _nearest_others(self, date: Date, progress: Progress) -> list[Observation]:
        dates = self._series.dates
        others: list[Observation] = []
        for index in by_nearness([each.day for each in dates], date.day, position=dates.index(date)):
            other = dates[index]
            if other is date or other in self._unusable or not _may_overlap(date, other):
                continue
            part = progress.part(len(others) / NEAREST_DATES, (len(others) + 1) / NEAREST_DATES)
            if observation := self._observations.get(other) or self._open_and_observe(other, part):
                self._observations.move_to_end(other)
                others.append(observation)
            if len(others) == NEAREST_DATES:
                break
        return others

    def _open_and_observe(self, date: Date, progress: Progress) -> Observation | None:
        """Return None for a date that another detector suits, or that fails. It then fails again in its own turn."""
        try:
            with self.open_job(date, progress.in_worker()) as job:
                if job.detector.uses_other_dates:
                    return self._observe(date, job, progress)
        except OutputError:  # a full disk is no fault of that date, and to go on without it would change this mask
            raise
        except CloudsieveError:
            pass
        self._unusable.add(date)
        return None

    def _observe(self, date: Date, job: Job, progress: Progress) -> Observation:
        self._warnings[date] = []
        quiet = replace(progress, info=SILENT.info, warn=self._warnings[date].append)
        # Beside the output, since the system's temporary folder may be small, or be kept in memory.
        folder = self._scratch_parent if self._scratch_parent.is_dir() else None
        brief = Brief(changes=job.changes, inputs=job.inputs)
        self._observations[date] = Observation(job.scene, brief, quiet, folder=folder)
        return self._observations[date]

    def _delete_the_oldest(self) -> None:
        kept = self._observations
        while len(kept) > NEAREST_DATES + 1:
            if len(kept) <= _MOST_KEPT and sum(each.size for each in kept.values()) <= _MOST_BYTES:
                break
            kept.popitem(last=False)[1].close()


def _may_overlap(one: Date, other: Date) -> bool:
    """A folder may hold several places, whose dates would otherwise crowd each other out."""
    if not (one.grid.is_located and other.grid.is_located) or one.grid.geotransform == other.grid.geotransform:
        return True
    return window_under(other.grid, one.grid) is not None
