"""An image that is delivered in tiles, named R1C1, R1C2 and so on, read as one raster."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np

from ...arrays.lists import as_list
from ...core.errors import InputError
from ...core.grid import Window
from ...core.progress import Progress
from ...rasters.gdal_access import extended_grid
from .gdal_raster import open_stored
from .stored import StoredRaster

TILE_NUMBERS = re.compile(r"_R(\d{1,4})C(\d{1,4})(?![a-z0-9])", re.IGNORECASE)

Place = tuple[int, int]


def open_tiles(paths: Sequence[str], progress: Progress) -> StoredRaster:
    """Open the tiles of an image, which must fill a rectangle. One file needs no numbers in its name."""
    with ExitStack() as opened:
        rasters = [opened.enter_context(closing(open_stored(path, progress=progress))) for path in paths]
        if len(rasters) > 1:
            mosaic = _mosaic({_place_of(raster): raster for raster in rasters})
            return replace(mosaic, close=opened.pop_all().close)
        opened.pop_all()
        return rasters[0]


def _place_of(raster: StoredRaster) -> Place:
    numbers = TILE_NUMBERS.findall(raster.name)
    if not numbers:
        raise InputError(f"{raster.name} is one of several tiles, and has no R1C1 in its name; give it its name back.")
    return int(numbers[-1][0]), int(numbers[-1][1])


def _mosaic(tiles: Mapping[Place, StoredRaster]) -> StoredRaster:
    first = tiles[min(tiles)]
    rows, columns = (range(min(along), max(along) + 1) for along in zip(*tiles))
    if len(tiles) != len(rows) * len(columns):
        raise InputError(f"Some tiles beside {first.name} are missing; keep the product's files together.")
    tops = as_list(np.cumsum([0, *(tiles[row, columns[0]].grid.rows for row in rows)]))
    lefts = as_list(np.cumsum([0, *(tiles[rows[0], column].grid.columns for column in columns)]))
    areas = {
        (row, column): Window(top, left, bottom - top, right - left)
        for row, top, bottom in zip(rows, tops, tops[1:])
        for column, left, right in zip(columns, lefts, lefts[1:])
    }
    for place, tile in tiles.items():
        if tile.grid.shape != areas[place][2:] or len(tile.bands) != len(first.bands):
            raise InputError(f"{tile.name} does not fit the tiles beside it; use the product's files as they came.")

    def read(bands: Sequence[int], window: Window) -> np.ndarray:
        values = np.empty((len(bands), window.rows, window.columns), np.float32)
        for place, area in areas.items():
            top = max(area.row, window.row)
            left = max(area.column, window.column)
            height = min(area.row + area.rows, window.row + window.rows) - top
            width = min(area.column + area.columns, window.column + window.columns) - left
            if height > 0 and width > 0:
                in_window = Window(top - window.row, left - window.column, height, width)
                in_tile = Window(top - area.row, left - area.column, height, width)
                values[(slice(None), *in_window.slices)] = tiles[place].read_stored(bands, in_tile)
        return values

    return replace(
        first,
        files=tuple(file for tile in tiles.values() for file in tile.files),
        grid=extended_grid(first.grid, tops[-1], lefts[-1]),
        read_stored=read,
        quick_means=None,
    )
