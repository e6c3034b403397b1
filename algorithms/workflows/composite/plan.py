"""The layout of a composite: its dates in order, its grid and its bands."""

from __future__ import annotations

import datetime
import math
from collections.abc import Sequence
from typing import NamedTuple

from ...core.errors import InputError
from ...core.grid import Grid, Window
from ...core.progress import Progress
from ...masks.regrid import Regridder, overlap, window_around
from ...rasters.area import Area, Selection, select
from ...rasters.geotiff import BLOCK_SIDE
from ...series import Date, Series
from ...series.image import Image
from ...series.tiles import union_grid
from .matching import matched_bands, require_one_level
from .periods import Period, periods_of
from .settings import Recipe

_MAX_UNION_AREA = 100  # times the images' own area; more means that they are of different places
_MIN_REPORTED_EXCESS = 1.2


class Input(NamedTuple):
    """`number` is the date's value in SOURCE. `bands` maps each output band that it has to its own band."""

    number: int
    date: Date
    bands: dict[int, int]


class Plan(NamedTuple):
    """`inputs` are in the order in which they are taken. The output has the bands and the storage of `model`.

    `selection` is the area of interest within `grid`, and `blocks` are the windows in which the work is done.
    `date` is the day to which the nearest values are sought.
    """

    inputs: list[Input]
    model: Image
    grid: Grid
    selection: Selection
    blocks: list[Window]
    date: datetime.date | None
    periods: list[Period]


def plan_composite(series: Series, recipe: Recipe, areas: Sequence[Area], progress: Progress) -> Plan:
    """Lay a composite out on the pixels of the first image, or say why the images cannot be combined."""
    as_given = sorted(series.dates, key=lambda date: date.position)
    model = as_given[0].images[0]
    grid = union_grid([date.grid for date in as_given]) if recipe.union or areas else as_given[0].grid
    selection = select(areas, grid, "the images")
    if selection.window != Window(0, 0, *grid.shape):
        grid = grid.cropped(selection.window)
    numbers = {
        date: number
        for number, date in enumerate(as_given, 1)
        if _overlaps_output(date, grid, model, recipe, areas, progress)
    }
    if not numbers:
        raise InputError("The area lies on none of the images; choose an area within them, and check its CRS.")
    dates = [date for date in (as_given if recipe.method == "fill" else series.dates) if date in numbers]
    images = [date.images[0] for date in dates]
    require_one_level([model, *(image for image in images if image is not model)], progress)
    inputs = [Input(numbers[date], date, bands) for date, bands in zip(dates, matched_bands(model, images, progress))]
    if len(inputs) == 1:
        progress.warn(f"There is only one image, {dates[0].name}, so nothing can fill its holes.")

    day = None
    if recipe.method == "nearest":
        day = _sort_by_nearness(inputs, recipe.date, progress)
    elif recipe.date:
        progress.warn("DATE is not used by this METHOD; choose the clear value nearest a date if that was meant.")
    return Plan(
        inputs=inputs,
        model=model,
        grid=grid,
        selection=selection.within(selection.window),
        blocks=_blocks(grid, model, dates),
        date=day,
        periods=periods_of(dates, recipe, progress),
    )


def distance_in_days(day: datetime.date | None, wanted: datetime.date) -> float:
    """Return how far a day lies from another. Of two that are as near, the earlier is a little nearer."""
    return math.inf if day is None else abs((day - wanted).days + 0.25)


def _overlaps_output(
    date: Date, grid: Grid, model: Image, recipe: Recipe, areas: Sequence[Area], progress: Progress
) -> bool:
    """Return whether a date lies on the output, and tell the user of ground that is left out."""
    footprint = Regridder(date.grid, grid, source_name=date.name, target_name=model.name).footprint
    if areas:
        if footprint is None:
            progress.info(f"{date.name} lies outside the area.")
    elif footprint is None:
        progress.warn(f"{date.name} does not overlap {model.name}, and is left out; set UNION for a mosaic.")
    elif not recipe.union and date.grid.is_located and grid.is_located:
        whole = window_around(date.grid, grid) or footprint
        if _area(whole) > _MIN_REPORTED_EXCESS * _area(overlap(whole, footprint) or footprint):
            progress.info(f"{date.name} reaches beyond {model.name}; set UNION to keep that part too.")
    return footprint is not None


def _area(window: Window) -> int:
    return window.rows * window.columns


def _sort_by_nearness(inputs: list[Input], wanted: datetime.date | None, progress: Progress) -> datetime.date:
    """Put the date that is nearest to a day first, and return that day."""
    for each in inputs:
        if each.date.day is None:
            raise InputError(
                f"{each.date.name} has no date in its metadata or its name; put one such as 2024-05-31 in its name, "
                "or choose another METHOD."
            )
    days = [each.date.day for each in inputs if each.date.day]
    day = wanted or min(days) + (max(days) - min(days)) // 2
    if wanted is None:
        progress.info(f"DATE is unset, so it is the middle of the period, {day}.")
    inputs.sort(key=lambda each: distance_in_days(each.date.day, day))
    return day


def _blocks(grid: Grid, model: Image, dates: Sequence[Date]) -> list[Window]:
    """Cut the output into windows of whole GeoTIFF tiles. They are smaller where an image's pixels are finer."""
    own_size = grid.pixel_size() or 0
    fineness = max(own_size / (date.grid.pixel_size() or math.inf) for date in dates)
    shrink = max(1, round(fineness))
    height, width = (BLOCK_SIDE * math.ceil(side / shrink / BLOCK_SIDE) for side in model.window_shape)
    covered = sum(date.grid.rows * date.grid.columns for date in dates)
    coarsest = max((date.grid.pixel_size() or 0) / (own_size or math.inf) for date in dates)
    if grid.rows * grid.columns > _MAX_UNION_AREA * covered * max(1, coarsest) ** 2:
        raise InputError("The images lie far apart; make a composite of each place, or turn UNION off.")
    return [
        Window(row, column, min(height, grid.rows - row), min(width, grid.columns - column))
        for row in range(0, grid.rows, height)
        for column in range(0, grid.columns, width)
    ]
