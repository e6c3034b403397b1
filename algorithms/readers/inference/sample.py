"""A few thousand pixels from all over a raster, on which the rest of the inference works."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.grid import Window, spread_indices
from ...core.machine import require_memory
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ..formats.stored import StoredRaster

_PATCH_SIDE = 16
_PATCHES_PER_SIDE = 6
_LEAST_BYTES_PER_PIXEL = 10  # that any detector needs
_LEAST_IMAGE_BANDS = 3


def sample_numbers(stored: StoredRaster, progress: Progress) -> np.ndarray:
    """Return stored numbers as float32 (band, pixel), NaN for no data; there are no pixels if none has data.

    They come from a lattice of patches. If those are all empty, they are the first pixels that are found.
    """
    unscaled = replace(stored, scale=np.ones_like(stored.scale), offset=np.zeros_like(stored.offset))
    bands = range(len(stored.bands))

    def pixels(window: Window) -> np.ndarray:
        progress.check()
        values = unscaled.read(bands, window).reshape(len(bands), -1)
        return values[:, np.isfinite(values).any(axis=0)]

    rows, columns = (min(_PATCH_SIDE, side) for side in stored.grid.shape)
    patches = [
        pixels(Window(row, column, rows, columns))
        for row in spread_indices(stored.grid.rows - rows + 1, _PATCHES_PER_SIDE)
        for column in spread_indices(stored.grid.columns - columns + 1, _PATCHES_PER_SIDE)
    ]
    sample = np.concatenate(patches, axis=1)
    if sample.size or len(bands) < _LEAST_IMAGE_BANDS:
        return sample
    require_memory(_LEAST_BYTES_PER_PIXEL * stored.grid.rows * stored.grid.columns, stored.name)
    scene = Scene(stored.path, "raster", stored.grid, stored.bands, Quantity.UNKNOWN, unscaled)
    found = next((found for found in map(pixels, scene.windows()) if found.size), sample)
    return found[:, :: 1 + found.shape[1] // (_PATCH_SIDE * _PATCHES_PER_SIDE) ** 2]


def band_percentiles(sample: np.ndarray, percent: float) -> np.ndarray:
    """Return a percentile of each band of a sample (band, pixel); NaN for a band without data."""
    known = (values[np.isfinite(values)] for values in sample)
    return np.array([np.percentile(values, percent) if values.size else np.nan for values in known])
