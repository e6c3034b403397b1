"""The layout of a composite: its images in order, its grid and its bands."""

from __future__ import annotations

import datetime
import math
from collections.abc import Sequence
from typing import NamedTuple

from ...core.bands import Band
from ...core.errors import InputError
from ...core.grid import Grid, Window
from ...core.progress import Progress
from ...masks.regrid import Regridder, overlap, window_around
from ...rasters.area import Area, Selection, select
from ...rasters.geotiff import BLOCK_SIDE
from .settings import Recipe
from .survey import Image, require_one_level, without_repeats

_USUAL_BAND_WIDTH = 40.0  # nm, for a band that states none
_MAX_UNION_AREA = 100  # times the images' own area; more means that they are of different places
_MIN_REPORTED_EXCESS = 1.2


class Input(NamedTuple):
    """`number` is the image's value in SOURCE. `bands` maps each output band that it has to its own band."""

    number: int
    image: Image
    bands: dict[int, int]


class Plan(NamedTuple):
    """`inputs` are in order of preference. The output has the bands and the storage of the `model` image.

    `selection` is the area of interest within `grid`, and `blocks` are the windows in which the work is done.
    """

    inputs: list[Input]
    model: Image
    grid: Grid
    selection: Selection
    blocks: list[Window]
    date: datetime.date | None


def plan_composite(images: Sequence[Image], recipe: Recipe, areas: Sequence[Area], progress: Progress) -> Plan:
    """Lay a composite out on the pixels of the first image, or say why the images cannot be combined."""
    images = without_repeats(images)
    model = images[0]
    grid = _union(images) if recipe.union or areas else model.grid
    selection = select(areas, grid, "the images")
    if selection.window != Window(0, 0, *grid.shape):
        grid = grid.cropped(selection.window)
    numbered = [
        (number, image)
        for number, image in enumerate(images, 1)
        if _overlaps_output(image, grid, model, recipe, areas, progress)
    ]
    if not numbered:
        raise InputError("The area lies on none of the images; choose an area within them, and check its CRS.")
    require_one_level([model, *(image for _, image in numbered if image is not model)], progress)
    inputs = [Input(number, image, _matched_bands(model, image, progress)) for number, image in numbered]
    if len(inputs) == 1:
        progress.warn(f"There is only one image, {inputs[0].image.name}, so nothing can fill its holes.")
    if len({each.image.sensor for each in inputs} - {""}) > 1:
        progress.warn("The images are of different sensors, whose bands are matched by wavelength but not adjusted.")

    date = None
    if recipe.method == "nearest":
        date = _sort_by_nearness(inputs, recipe.date, progress)
    elif recipe.date:
        progress.warn("DATE is not used by this METHOD; choose the clear value nearest a date if that was meant.")
    return Plan(
        inputs=inputs,
        model=model,
        grid=grid,
        selection=selection.within(selection.window),
        blocks=_blocks(grid, model, inputs),
        date=date,
    )


def _union(images: Sequence[Image]) -> Grid:
    """Return the first image's grid, continued until it holds them all."""
    first = images[0].grid
    located = [image.grid for image in images if image.grid.is_located]
    windows = [window for grid in located if first.is_located and (window := window_around(grid, first))]
    if not windows:
        return first
    top = min(window.row for window in windows)
    left = min(window.column for window in windows)
    bottom = max(window.row + window.rows for window in windows)
    right = max(window.column + window.columns for window in windows)
    return first.cropped(Window(top, left, bottom - top, right - left))


def _overlaps_output(
    image: Image, grid: Grid, model: Image, recipe: Recipe, areas: Sequence[Area], progress: Progress
) -> bool:
    """Return whether an image lies on the output, and tell the user of ground that is left out."""
    footprint = Regridder(image.grid, grid, source_name=image.name, target_name=model.name).footprint
    if areas:
        if footprint is None:
            progress.info(f"{image.name} lies outside the area.")
    elif footprint is None:
        progress.warn(f"{image.name} does not overlap {model.name}, and is left out; set UNION for a mosaic.")
    elif not recipe.union and image.grid.is_located and grid.is_located:
        whole = window_around(image.grid, grid) or footprint
        if _area(whole) > _MIN_REPORTED_EXCESS * _area(overlap(whole, footprint) or footprint):
            progress.info(f"{image.name} reaches beyond {model.name}; set UNION to keep that part too.")
    return footprint is not None


def _area(window: Window) -> int:
    return window.rows * window.columns


def _matched_bands(model: Image, image: Image, progress: Progress) -> dict[int, int]:
    """Pair bands that are each other's nearest in wavelength, or else have one name."""
    is_unnamed = not any(band.wavelength for band in model.bands) or not any(band.wavelength for band in image.bands)
    if [_identity(band) for band in model.bands] == [_identity(band) for band in image.bands]:
        pairs = {index: index for index in range(len(model.bands))}
    else:
        pairs = {
            index: match
            for index, band in enumerate(model.bands)
            if (match := _matching_band(band, image.bands)) is not None
            and _matching_band(image.bands[match], model.bands) == index
        }
    if is_unnamed and not pairs and len(model.bands) == len(image.bands):
        progress.warn(f"The bands of {image.name} are taken to be in the order of {model.name}; set BANDS to be sure.")
        pairs = {index: index for index in range(len(model.bands))}
    pairs = {index: match for index, match in pairs.items() if index in model.readable and match in image.readable}
    if not pairs and image.readable:
        raise InputError(f"{image.name} has none of the bands of {model.name}; use images of one sensor, or set BANDS.")
    lacking = [model.bands[index].name for index in model.readable if index not in pairs and model.bands[index].usable]
    if lacking:
        listed = ", ".join(lacking) if len(lacking) < 8 else f"{len(lacking)} bands"
        progress.warn(f"{image.name} lacks {listed}, which only the other images can fill.")
    return pairs


def _identity(band: Band) -> tuple[str, float | None]:
    return band.name, band.wavelength


def _matching_band(band: Band, others: Sequence[Band]) -> int | None:
    if not band.wavelength:
        return next((index for index, other in enumerate(others) if _identity(other) == _identity(band)), None)
    gaps = [abs(other.wavelength - band.wavelength) if other.wavelength else math.inf for other in others]
    nearest = gaps.index(min(gaps))
    widest = max(band.width or _USUAL_BAND_WIDTH, others[nearest].width or _USUAL_BAND_WIDTH)
    return nearest if gaps[nearest] <= widest / 2 else None


def _sort_by_nearness(inputs: list[Input], date: datetime.date | None, progress: Progress) -> datetime.date:
    """Put the image nearest a date first, and return that date. Of two that are as near, the earlier wins."""
    days = {}
    for each in inputs:
        if each.image.date is None:
            raise InputError(
                f"{each.image.name} has no date in its metadata or its name; put one such as 2024-05-31 in its name, "
                "or choose another METHOD."
            )
        days[each.number] = each.image.date.toordinal()
    if date is None:
        date = datetime.date.fromordinal((min(days.values()) + max(days.values())) // 2)
        progress.info(f"DATE is unset, so it is the middle of the period, {date}.")
    wanted = date.toordinal()
    inputs.sort(key=lambda each: (abs(days[each.number] - wanted), days[each.number]))
    return date


def _blocks(grid: Grid, model: Image, inputs: Sequence[Input]) -> list[Window]:
    """Cut the output into windows of whole GeoTIFF tiles. They are smaller where an image's pixels are finer."""
    own_size = grid.pixel_size() or 0
    fineness = max(own_size / (each.image.grid.pixel_size() or math.inf) for each in inputs)
    shrink = max(1, round(fineness))
    height, width = (BLOCK_SIDE * math.ceil(side / shrink / BLOCK_SIDE) for side in model.window_shape)
    covered = sum(each.image.grid.rows * each.image.grid.columns for each in inputs)
    coarsest = max((each.image.grid.pixel_size() or 0) / (own_size or math.inf) for each in inputs)
    if grid.rows * grid.columns > _MAX_UNION_AREA * covered * max(1, coarsest) ** 2:
        raise InputError("The images lie far apart; make a composite of each place, or turn UNION off.")
    return [
        Window(row, column, min(height, grid.rows - row), min(width, grid.columns - column))
        for row in range(0, grid.rows, height)
        for column in range(0, grid.columns, width)
    ]
