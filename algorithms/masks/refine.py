"""Cleaning a mask up: small regions, holes and a buffer, all in metres."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np
from scipy import ndimage

from ..arrays.regions import small_regions
from ..arrays.tiles import Tile, tile_rows
from ..arrays.windows import dilate
from ..core.errors import InputError
from ..core.machine import map_in_threads, require_memory, thread_count
from ..core.mask import MaskClass, in_classes, is_cloud
from ..core.progress import SILENT, Progress
from .read import Mask

_TILE_SIDE = 1024
_ROUNDING = 1e-6  # a buffer of exactly one pixel must reach that pixel
_DISTANCE_BYTES_PER_PIXEL = 45


def refine(
    mask: Mask,
    chosen: Collection[int] = (MaskClass.CLOUD, MaskClass.THIN_CLOUD),
    *,
    buffer: float = 0,
    min_area: float = 0,
    hole_area: float = 0,
    pixel_size: float | None = None,
    progress: Progress = SILENT,
) -> np.ndarray:
    """Return new classes (row, column): small regions dropped, small holes filled, and a buffer added, in that order.

    `min_area` and `hole_area` are in m². `buffer` is in metres, and shrinks the regions if it is negative. `pixel_size`
    (m) replaces the georeferencing. The `chosen` classes count as one, and never spread over no-data or over cloud.
    """
    classes = mask.classes.copy()
    if not (buffer or min_area or hole_area):
        return classes
    steps = _pixel_steps(mask, pixel_size)
    if min_area:
        small = small_regions(in_classes(classes, chosen), steps.prod(axis=0), min_area, progress=progress.part(0, 0.2))
        classes[small] = MaskClass.CLEAR
    if hole_area:
        unknown = classes == MaskClass.NO_DATA.value
        unknown[[0, -1]] = unknown[:, [0, -1]] = True
        gaps = ~in_classes(classes, chosen)
        part = progress.part(0.2, 0.4)
        holes = small_regions(gaps, steps.prod(axis=0), hole_area, unless=unknown, corners=False, progress=part)
        classes[holes & ~is_cloud(classes)] = min(chosen)
    return _buffered(classes, chosen, buffer, steps, progress.part(0.4, 1)) if buffer else classes


def no_effect_warnings(
    mask: Mask, chosen: Collection[int], *, buffer: float, min_area: float, hole_area: float, pixel_size: float | None
) -> list[str]:
    """Return a sentence for each reason why `refine` can do nothing with these arguments."""
    if not (buffer or min_area or hole_area):
        return ["There is nothing to do, so the mask is copied as it is; set a buffer or a minimum area."]
    if not in_classes(mask.classes, chosen).any():
        return [f"{mask.name} has no pixel of the chosen classes, so there is nothing to do."]
    steps = _pixel_steps(mask, pixel_size)
    pixel_area = float(steps.prod(axis=0).min())
    sentences = [small_buffer_warning(buffer, float(steps.min()))]
    for name, area in (("region", min_area), ("hole", hole_area)):
        if 0 < area <= pixel_area:
            sentences.append(
                f"The minimum {name} area of {area:g} m² is no more than one pixel ({pixel_area:.0f} m²), so it "
                "changes nothing; make it larger."
            )
    return [sentence for sentence in sentences if sentence]


def small_buffer_warning(buffer: float, pixel_size: float) -> str:
    """Return a sentence if a buffer (m) reaches no neighbouring pixel, and else an empty text."""
    if not 0 < abs(buffer) * (1 + _ROUNDING) < pixel_size:
        return ""
    return f"The buffer of {buffer:g} m is under one pixel ({pixel_size:.4g} m), so it changes nothing; make it wider."


def _pixel_steps(mask: Mask, pixel_size: float | None) -> np.ndarray:
    """Return (2, row): the metres from a pixel to the one below it, and to the one beside it."""
    steps = mask.grid.pixel_steps() if pixel_size is None else np.full((2, mask.grid.rows), pixel_size)
    if steps is None:
        raise InputError(f"{mask.name} has no georeferencing to measure metres by; set PIXEL_SIZE.")
    return steps


def _buffered(
    classes: np.ndarray, chosen: Collection[int], metres: float, steps: np.ndarray, progress: Progress
) -> np.ndarray:
    result = classes.copy()
    reach = min(math.ceil(abs(metres) / steps.min()), max(classes.shape))
    # Tiles are short where the pixels' width changes with the latitude.
    side = _TILE_SIDE if np.ptp(steps[1]) < 0.01 * steps[1].min() else _TILE_SIDE // 8
    tiles = [tile for row in tile_rows(classes.shape, max(side, reach), reach) for tile in row]
    largest = max(tile.read.rows * tile.read.columns for tile in tiles)
    require_memory(_DISTANCE_BYTES_PER_PIXEL * largest * min(thread_count(), len(tiles)), f"A buffer of {metres:g} m")

    def work(tile: Tile) -> None:
        own = classes[tile.read.slices]
        inside = in_classes(own, chosen)
        outside = ~inside & (own != MaskClass.NO_DATA.value)
        # Shrinking is the ground growing into the regions.
        source = inside if metres > 0 else outside
        open_to = outside & ~is_cloud(own) if metres > 0 else inside
        if not (dilate(source, min(reach, max(own.shape))) & open_to).any():
            return
        sampling = steps[:, tile.kept.row + tile.kept.rows // 2]
        distance, nearest = ndimage.distance_transform_edt(~source, sampling, return_indices=True)
        reached = (open_to & (distance <= abs(metres) * (1 + _ROUNDING)))[tile.middle]
        spread = own[tuple(axis[tile.middle][reached] for axis in nearest)]
        result[tile.kept.slices][reached] = spread if metres > 0 else MaskClass.CLEAR

    map_in_threads(work, tiles, progress)
    return result
