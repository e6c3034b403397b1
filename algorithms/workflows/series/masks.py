"""The masks that a series finds for its own dates."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ...core.progress import SILENT, Progress
from ...series import Date, Series
from ..job import Job, job_for
from ..request import Request
from ..result import Result
from ..run import run


class SeriesMasker:
    """Finds the mask of any date of a series, on demand and in any order. Use it in a `with` block.

    Scratch files go into the folder `scratch_parent`. `progress` is for what concerns the whole series.
    """

    def __init__(self, series: Series, request: Request, scratch_parent: Path, progress: Progress = SILENT) -> None:
        self._series = series
        self._request = request
        self._scratch_parent = scratch_parent
        self._progress = progress

    def __enter__(self) -> SeriesMasker:
        return self

    def __exit__(self, *_: object) -> None:
        return None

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
        return run(job, outputs, progress)
