"""The mask of each date, on the part of it that the composite needs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.grid import Grid, Window
from ...core.mask import MaskClass, in_classes
from ...core.progress import Progress
from ...masks.quality.decode import import_mask
from ...masks.refine import refine
from ...masks.regrid import Regridder, on_map, overlap, window_around
from ...rasters.area import Area, select
from ...series import Date, Series
from ...series.messages import listed
from ..batch.scene_outputs import HIDDEN
from ..request import Request
from ..series.masked_dates import DateMasks, MaskedDate, part_of
from .plan import Plan
from .settings import DEFAULT_BUFFER, Recipe

_MARGIN = 2  # pixels of the coarser grid


class Masking:
    """Opens the dates of a plan with their masks. Use it in a `with` block. `files` are the user's masks."""

    def __init__(self, plan: Plan, recipe: Recipe, request: Request, scratch_parent: Path, progress: Progress) -> None:
        dates = sorted(
            (each.date for each in plan.inputs), key=lambda date: (date.day is None, date.day, date.position)
        )
        has_masks = recipe.masks is not None or recipe.masking in ("detect", "both")
        self._uses_quality = recipe.masking in ("quality", "both")
        self._areas = _boxes_around(plan.grid, dates)
        # Shadows and a buffer suit a composite, whatever the preset was made with.
        finishing = {"shadows": True, "buffer": DEFAULT_BUFFER, **request.finishing, "map_grid": False}
        unplaced = [date.name for date in dates if date.grid.pixel_size() is None]
        if unplaced and finishing["buffer"] and (has_masks or self._uses_quality):
            progress.warn(
                f"There is no georeferencing to measure metres by in {listed(unplaced)}, so no buffer is added."
            )
            finishing["buffer"] = 0.0
        self._buffer = float(str(finishing["buffer"]))
        self._open = ExitStack()
        self._masks: DateMasks | None = None
        if has_masks:
            self._masks = DateMasks(
                Series(tuple(dates)),
                replace(request, finishing=finishing, areas=self._areas),
                masks=recipe.masks,
                scratch_parent=scratch_parent,
                progress=progress,
            )
        self.files = self._masks.files if self._masks else ()

    def __enter__(self) -> Masking:
        if self._masks:
            self._open.enter_context(self._masks)
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    @contextmanager
    def open(self, date: Date, progress: Progress) -> Iterator[MaskedDate]:
        """Yield the part of a date that lies on the composite. Raises AreaMissed if there is none."""
        with self._masks.open(date, progress) if self._masks else self._unmasked(date, progress) as masked:
            if self._uses_quality:
                flagged = _quality_classes(date, masked.scene.grid, self._buffer, progress.in_worker())
                np.copyto(masked.classes, flagged, where=in_classes(flagged, (*HIDDEN, MaskClass.NO_DATA)))
            yield masked

    @contextmanager
    def _unmasked(self, date: Date, progress: Progress) -> Iterator[MaskedDate]:
        with date.open(progress) as whole:
            scene = part_of(whole, select(self._areas, whole.grid, date.name).window)
            yield MaskedDate(date, scene, np.zeros(scene.grid.shape, np.uint8))


def _boxes_around(target: Grid, dates: Sequence[Date]) -> list[Area]:
    """Return the box to which the work can be limited; none if no date reaches beyond the composite."""
    if not all(grid.is_located for grid in (target, *(date.grid for date in dates))):
        return []
    whole = Window(0, 0, *target.shape)
    reaches = (window_around(date.grid, target) for date in dates)
    if all(reach and overlap(reach, whole) == reach for reach in reaches):
        return []
    coarseness = max(date.grid.pixel_size() or 1 for date in dates) / (target.pixel_size() or 1)
    margin = _MARGIN * max(1, coarseness)
    columns = (-margin, target.columns + margin)
    rows = (-margin, target.rows + margin)
    corners = on_map(np.array([(column, row) for column in columns for row in rows]), target)
    west, south = corners.min(axis=0)
    east, north = corners.max(axis=0)
    return [Area.of_box(west, south, east, north, target.crs)]


def _quality_classes(date: Date, grid: Grid, buffer: float, progress: Progress) -> np.ndarray:
    """Return the masks of a date's own products, with the buffer in metres, on a grid."""
    placed = np.full(grid.shape, MaskClass.NO_DATA.value, np.uint8)
    for image in date.images:
        if image.is_one_of_several:
            raise InputError(
                f"The quality band of {image.source.name} cannot be read date by date; let the detector find the "
                "clouds, or give MASKS."
            )
        mask = import_mask(image.path, progress=progress).mask
        classes = refine(mask, HIDDEN, buffer=buffer, progress=progress)
        regridder = Regridder(mask.grid, grid, source_name="Its quality band", target_name=date.name, progress=progress)
        regridder.fill_gaps(placed, classes)
    return placed
