"""The pixels of a scene that a clip must hold, for its mask to be that of the whole scene within the area."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.grid import Grid, Window
from ...core.scene import Quantity, Scene
from ...detectors.combined.cells import CELL_SIZE, UNKNOWN_PIXEL_SIZE, cell_for
from ...detectors.combined.network import REACH
from ...masks.shadows.find import shadow_reach
from ...networks.unet import STRIDE
from ...rasters.area import Area, select
from ...readers.formats.stored import StoredRaster
from ...readers.inference.clues import stated_illumination

_BUFFER = 200.0  # m; twice the usual buffer of a composite
USUAL_MARGIN = (REACH + 1) * CELL_SIZE + _BUFFER  # m, for Sentinel-2 on the sides away from the sun


def clip_window(raster: StoredRaster, grid: Grid, areas: Sequence[Area], margin: float | None) -> Window:
    """Return the window of a whole scene's `grid` that holds the areas and a margin. Raises AreaMissed.

    `raster` is the scene or a clip of it, and gives the sun's angles. A `margin` in metres replaces the usual one,
    which is the combined detector's reach, and towards the sun that of shadows.
    """
    window = select(areas, grid, raster.name).window
    pixel = grid.pixel_size() or UNKNOWN_PIXEL_SIZE
    cell = cell_for(pixel)
    if margin is None:
        sun = stated_illumination(raster)
        lit = Scene("", "", grid, (), Quantity.UNKNOWN, raster, sun_zenith=sun.sun_zenith, sun_azimuth=sun.sun_azimuth)
        buffer = math.ceil(_BUFFER / pixel)
        up, down, left, right = (buffer + max((REACH + 1) * cell, reach) for reach in shadow_reach(lit))
        step = STRIDE * cell  # the network's cells then lie as they do in the whole scene
    else:
        up = down = left = right = math.ceil(margin / pixel)
        step = 1
    rows = _aligned(window.row - up, window.row + window.rows + down, step, grid.rows)
    columns = _aligned(window.column - left, window.column + window.columns + right, step, grid.columns)
    return Window(rows.start, columns.start, len(rows), len(columns))


def _aligned(start: int, stop: int, step: int, length: int) -> range:
    return range(max(start // step * step, 0), min(math.ceil(stop / step) * step, length))
