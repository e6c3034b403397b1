"""Reading the numbers of one band of a quality raster: by window, or a sample of them."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...core.grid import Window, spread_indices
from ...core.machine import require_memory
from ...readers.formats.stored import StoredRaster

ReadLayer = Callable[[Window], np.ndarray]

_SAMPLED_STRIPS = 8
_STRIP_ROWS = 64
_BYTES_PER_PIXEL = 3  # that the mask will need


def band_reader(raster: StoredRaster, band: int) -> ReadLayer:
    """Return a function that gives a window's stored numbers, with NaN for no data."""

    def read(window: Window) -> np.ndarray:
        numbers = raster.read_stored([band], window)[0].astype(np.float32)
        if raster.dtype.kind == "f":
            numbers[numbers < 0] = np.nan  # a fill such as -9999
        # GIS tools often declare 0 as no-data where it means clear, so only the table says what 0 is.
        if raster.no_data[band] != 0:
            numbers[numbers == raster.no_data[band]] = np.nan
        return numbers

    return read


def sampled_numbers(raster: StoredRaster, band: int) -> np.ndarray:
    """Return the distinct numbers in some strips of a band."""
    rows, columns = raster.grid.shape
    require_memory(_BYTES_PER_PIXEL * rows * columns, raster.name)
    height = min(rows, _STRIP_ROWS)
    read = band_reader(raster, band)
    tops = spread_indices(rows - height + 1, _SAMPLED_STRIPS)
    numbers = np.unique(np.concatenate([np.unique(read(Window(top, 0, height, columns))) for top in tops]))
    return numbers[np.isfinite(numbers)]


def sampled_codes(raster: StoredRaster, band: int) -> np.ndarray:
    """Return those numbers as 16-bit patterns."""
    numbers = sampled_numbers(raster, band)
    return numbers[np.abs(numbers) < 1 << 16].astype(np.int32) & 0xFFFF
