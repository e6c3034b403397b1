"""A few thousand pixels from all over a raster, on which the rest of the inference works."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Callable

import numpy as np

from ...core.grid import Grid, Window, spread_indices
from ...core.machine import require_memory
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ..formats.stored import StoredRaster

_PATCH_SIDE = 16
_PATCHES_PER_SIDE = 6
_MOST_VALUES = 700_000  # a spectrometer's bands are judged by their medians, for which fewer pixels do
_WIDEST_STRIP = 400  # in an image up to this wide, one read for a row of patches is quicker than a read for each
_LEAST_BYTES_PER_PIXEL = 10  # that any detector needs
_LEAST_IMAGE_BANDS = 3


def sample_numbers(stored: StoredRaster, progress: Progress) -> np.ndarray:
    """Return stored numbers as float32 (band, pixel), NaN for no data; there are no pixels if none has data.

    They come from a lattice of patches. If those are all empty, they are the first pixels that are found.
    """
    unscaled = replace(stored, scale=np.ones_like(stored.scale), offset=np.zeros_like(stored.offset))
    bands = range(len(stored.bands))

    def read(window: Window) -> np.ndarray:
        progress.check()
        return unscaled.read(bands, window)

    patches = [patch.reshape(len(bands), -1) for patch in _patches(read, stored.grid)]
    sample = pixels_with_data(np.concatenate(patches, axis=1))
    if sample.size or len(bands) < _LEAST_IMAGE_BANDS:
        return np.ascontiguousarray(sample[:, :: 1 + sample.size // _MOST_VALUES])
    require_memory(_LEAST_BYTES_PER_PIXEL * stored.grid.rows * stored.grid.columns, stored.name)
    scene = Scene(stored.path, "raster", stored.grid, stored.bands, Quantity.UNKNOWN, unscaled)
    in_windows = (pixels_with_data(read(window).reshape(len(bands), -1)) for window in scene.windows())
    found = next((found for found in in_windows if found.size), sample)
    return found[:, :: 1 + found.shape[1] // (_PATCH_SIDE * _PATCHES_PER_SIDE) ** 2]


def _patches(read: Callable[[Window], np.ndarray], grid: Grid) -> Iterator[np.ndarray]:
    """Yield each patch of the lattice as (band, row, column)."""
    rows, columns = (min(_PATCH_SIDE, side) for side in grid.shape)
    lefts = spread_indices(grid.columns - columns + 1, _PATCHES_PER_SIDE)
    for top in spread_indices(grid.rows - rows + 1, _PATCHES_PER_SIDE):
        if grid.columns <= _WIDEST_STRIP:
            strip = read(Window(top, 0, rows, grid.columns))
            yield from (strip[:, :, left : left + columns] for left in lefts)
        else:
            yield from (read(Window(top, left, rows, columns)) for left in lefts)


def pixels_with_data(values: np.ndarray) -> np.ndarray:
    """Return those pixels of (band, pixel) that have data in any band.

    Indexing with a mask would scatter each band's values through memory, and slow all the later steps.
    """
    return values.compress(np.isfinite(values).any(axis=0), axis=1)


def band_percentiles(sample: np.ndarray, percent: float) -> np.ndarray:
    """Return a percentile of each band of a sample (band, pixel); NaN for a band without data."""
    result = np.full(len(sample), np.nan)
    is_known = np.isfinite(sample)
    is_whole = is_known.all(axis=1)
    if sample.size and is_whole.any():
        result[is_whole] = np.percentile(sample[is_whole], percent, axis=1, overwrite_input=True)
    for band in np.flatnonzero(is_known.any(axis=1) & ~is_whole):
        result[band] = np.percentile(sample[band][is_known[band]], percent)
    return result
