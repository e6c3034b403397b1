"""Each date's open scene with its mask, whether that is the series' own or one from the user's folder."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import AreaMissed
from ...core.grid import Window
from ...core.mask import MaskClass
from ...core.progress import SILENT, Progress
from ...core.scene import Scene
from ...rasters.area import Selection, select
from ...series import Date, Series
from ..request import Request
from .masks import SeriesMasker
from .stored_masks import StoredMasks


class MaskedDate(NamedTuple):
    """`scene` is the date within the box of the request's areas, and `classes` is its mask, no-data outside them."""

    date: Date
    scene: Scene
    classes: np.ndarray


def masked_dates(
    series: Series, request: Request, *, masks: Path | None = None, scratch_parent: Path, progress: Progress = SILENT
) -> Generator[MaskedDate, None, None]:
    """Yield the dates in order, but for those that miss the request's areas. Each scene is open until the next.

    `masks` is the user's folder of masks. Use the generator within `contextlib.closing`.
    """
    with DateMasks(series, request, masks=masks, scratch_parent=scratch_parent, progress=progress) as source:
        count = len(series.dates)
        for done, date in enumerate(series.dates):
            try:
                with source.open(date, progress.part(done / count, (done + 1) / count)) as masked:
                    yield masked
            except AreaMissed:
                progress.info(f"{date.title} lies outside the area.")


class DateMasks:
    """Opens any date of a series with its mask, in any order. Use it in a `with` block.

    The masks are those in the folder `masks`, if one is given, and else the series' own. `files` are those that it has.
    """

    def __init__(
        self, series: Series, request: Request, *, masks: Path | None, scratch_parent: Path, progress: Progress
    ) -> None:
        self._request = request
        self._stored = StoredMasks(masks, series, progress) if masks else None
        self._masker = SeriesMasker(series, request, scratch_parent)
        self._open = ExitStack()
        self.files = self._stored.files if self._stored else ()

    def __enter__(self) -> DateMasks:
        self._open.enter_context(self._masker)
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    @contextmanager
    def open(self, date: Date, progress: Progress = SILENT) -> Iterator[MaskedDate]:
        """Yield a date with its mask. Raises AreaMissed if it lies outside the request's areas."""
        if self._stored and self._stored.has(date):
            with date.open(progress) as whole:
                selection = select(self._request.areas, whole.grid, date.name)
                scene = part_of(whole, selection.window)
                buffer = float(str(self._request.finishing.get("buffer", 0)))
                classes = self._stored.classes(date, scene.grid, buffer, progress)
                _warn_if_it_misses(classes, date, progress)
                yield MaskedDate(date, scene, _limited(classes, selection))
            return
        if self._stored:
            progress.warn(f"MASKS has no mask of {date.name}, so its clouds are found now; add one to choose them.")
        quiet = replace(progress, info=SILENT.info)
        with self._masker.open_job(date, quiet) as job:
            classes = self._masker.result(date, job, (), quiet).mask
            yield MaskedDate(date, part_of(job.scene, job.selection.window) if job.selection else job.scene, classes)


def part_of(scene: Scene, window: Window) -> Scene:
    """Return a window of a scene, or the scene itself if that is all of it."""
    return scene if window == Window(0, 0, *scene.grid.shape) else scene.cropped(window)


def _limited(classes: np.ndarray, selection: Selection) -> np.ndarray:
    return classes if selection.inside is None else np.where(selection.inside, classes, np.uint8(MaskClass.NO_DATA))


def _warn_if_it_misses(classes: np.ndarray, date: Date, progress: Progress) -> None:
    if (classes == MaskClass.NO_DATA.value).all():
        progress.warn(f"The mask of {date.name} in MASKS has no data here; check that it was made for this area.")
