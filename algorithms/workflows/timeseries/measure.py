"""Measuring every polygon on every date of a series. One date is open at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from ...atmosphere.sun import as_reflectance
from ...core.errors import AreaMissed, InputError
from ...core.grid import Grid
from ...core.progress import Progress
from ...display.fields.thumbnails import Thumbnails
from ...masks.cover import Cover
from ...masks.zones import BLOCK_SIDE, Zone, ZonePixels, frames_of, zones_in
from ...rasters.area import select
from ...rasters.features import VectorLayer
from ...series import Date, Series
from ..request import Request
from ..series.masked_dates import DateMasks, MaskedDate
from .averaging import Averaging
from .groups import Group, group_of, groups_of
from .map_scene import on_map_grid
from .statistics import Statistics, zonal_statistics

_KEPT_GRIDS = 3  # on which the polygons stay rasterised, since sensors and orbits take turns
# All the bands of a block are read at once, so a hyperspectral image gets smaller blocks.
_MANY_BANDS = 32
_SMALL_BLOCK_SIDE = 256


@dataclass(frozen=True)
class Measurements:
    """`covers` is by zone and then by date. `means` has (zone, date) for each index and band, NaN for none.

    `files` are the masks that were read.
    """

    covers: list[list[Cover]]
    means: dict[str, np.ndarray]
    files: list[str]

    def add(self, zones: Sequence[int], date: int, statistics: Statistics) -> None:
        """Store one date's statistics of some zones, by their numbers."""
        for zone, cover in zip(zones, statistics.covers):
            self.covers[zone][date] = cover
        for name, means in statistics.means.items():
            self.column(name)[zones, date] = means

    def column(self, name: str) -> np.ndarray:
        """Return the means of a column, which is empty until a date has filled it."""
        if name not in self.means:
            self.means[name] = np.full((len(self.covers), len(self.covers[0])), np.nan)
        return self.means[name]


def measure_series(
    series: Series,
    request: Request,
    layer: VectorLayer,
    averaging: Averaging,
    *,
    masks: Path | None,
    thumbnails: Thumbnails | None,
    scratch_parent: Path,
    progress: Progress,
) -> Measurements:
    """Measure the features of a layer, and take their `thumbnails`. `masks` is the user's folder of masks.

    A date in a folder that cannot be read or masked is left empty, with a warning, unless they all are.
    """
    progress = _without_repeats(progress)
    features = list(layer.features)
    measured = Measurements(covers=[[Cover()] * len(series.dates) for _ in features], means={}, files=[])
    groups = _groups_on_images(series, request, layer, together=masks is not None, progress=progress)
    failures: dict[Date, InputError] = {}
    for done, group in enumerate(groups):
        part = progress.part(done / len(groups), (done + 1) / len(groups))
        rasteriser = _Rasteriser(replace(layer, features=[features[zone] for zone in group.zones]))
        narrowed = replace(request, areas=(*request.areas, group.box))
        with DateMasks(series, narrowed, masks=masks, scratch_parent=scratch_parent, progress=part) as dates:
            measured.files.extend(dates.files)
            for number, date in enumerate(series.dates):
                step = part.part(number / len(series.dates), (number + 1) / len(series.dates))
                try:
                    with dates.open(date, step.part(0, 0.9)) as masked:
                        masked = on_map_grid(masked._replace(scene=as_reflectance(masked.scene, step)), step)
                        measured.add(group.zones, number, _statistics(masked, rasteriser, averaging, step.part(0.9, 1)))
                        if thumbnails:
                            thumbnails.add(number, masked.scene, group.zones, step.in_worker())
                except AreaMissed:
                    continue
                except InputError as error:
                    if not date.images[0].source.was_found:
                        raise
                    failures.setdefault(date, error)
    if len(failures) == len(series.dates):
        raise failures[series.dates[0]]
    for date, failure in failures.items():
        progress.warn(f"The rows of {date.name} are empty: {failure}")
    return measured


def _statistics(masked: MaskedDate, rasteriser: _Rasteriser, averaging: Averaging, progress: Progress) -> Statistics:
    date, scene, classes = masked
    side = BLOCK_SIDE if len(scene.bands) < _MANY_BANDS else _SMALL_BLOCK_SIDE
    pixels = rasteriser.pixels_on(scene.grid, side, progress)
    return zonal_statistics(pixels, scene, classes, averaging.columns_of(date, scene), progress)


class _Rasteriser:
    """Puts a layer's polygons on each date's grid, once for the dates that share one."""

    def __init__(self, layer: VectorLayer) -> None:
        self._layer = layer
        self._zones: dict[str, list[Zone]] = {}  # by CRS
        self._pixels: dict[tuple, ZonePixels] = {}  # the one used last is at the end

    def pixels_on(self, grid: Grid, block_side: int, progress: Progress) -> ZonePixels:
        if grid.crs not in self._zones:
            self._zones[grid.crs] = zones_in(self._layer, grid.crs, progress)
        key = (*_identity(grid), block_side)
        pixels = self._pixels.pop(key, None) or ZonePixels(self._zones[grid.crs], grid, block_side=block_side)
        self._pixels[key] = pixels
        if len(self._pixels) > _KEPT_GRIDS:
            del self._pixels[next(iter(self._pixels))]
        return pixels


def _groups_on_images(
    series: Series, request: Request, layer: VectorLayer, *, together: bool, progress: Progress
) -> list[Group]:
    """Return the groups of polygons that any date reaches. A stored mask is read whole, so those come `together`."""
    frames = frames_of(zones_in(layer, layer.crs, progress), layer.crs)
    pixel_size = max(filter(None, (date.grid.pixel_size() for date in series.dates)), default=None)
    dates = {_identity(date.grid): date for date in series.dates}.values()

    def reaches(date: Date, group: Group) -> bool:
        progress.check()
        try:
            select((*request.areas, group.box), date.grid, date.name)
        except AreaMissed:
            return False
        return True

    groups = [each for each in groups_of(frames, layer.crs, pixel_size) if any(reaches(date, each) for date in dates)]
    if together and groups:
        return [group_of([zone for group in groups for zone in group.zones], frames, layer.crs, pixel_size)]
    if len(groups) > 1:
        progress.info(f"The polygons lie in {len(groups)} groups, and only the surroundings of each are masked.")
    return groups


def _identity(grid: Grid) -> tuple:
    return grid.shape, grid.placement(), grid.crs


def _without_repeats(progress: Progress) -> Progress:
    """A date is opened once for each group, and would give its messages each time."""
    given: set[str] = set()

    def once(write: Callable[[str], None], line: str) -> None:
        if line not in given:
            given.add(line)
            write(line)

    return replace(progress, info=partial(once, progress.info), warn=partial(once, progress.warn))
