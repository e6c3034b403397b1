"""Parameter 22: land, large water and other water, from a map or from the image."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from scipy import ndimage

from ...arrays.cells import cell_means, to_pixels
from ...arrays.kernels.runs import Regions
from ...arrays.windows import focal_count

# The paper has oceans (1) and large lakes (2). No rule tells them apart, so both are 1 here.
LARGE_WATER = 1
SMALL_WATER = 3
LAND = 4
_MIN_WATER_KM2 = 4.5  # the paper's 50 pixels of 300 m
_LARGE_WATER_KM2 = 1000.0
_LARGE_SHARE_OF_SCENE = 0.25
_CCI_WATER = 210
_WATER_CELL = 4  # pixels; clouded cells of this size take the kind of the nearest clear cell


def water_values(values: Collection[float]) -> tuple[list[float], str]:
    """Return which of a raster's values mean water, and what kind of raster it is taken for."""
    if set(values) <= {0, 1, 2} and 2 in values:
        return [2], "CCI Water Bodies"
    if any(set(values) <= {0, wet} for wet in (1, 100, 255)):
        return [1, 100, 255], "a water mask"
    return [_CCI_WATER], "CCI land cover"


def water_in_image(counts: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Estimate where there is water, from `counts` (4, row, column). Return a boolean image.

    Dark pixels are water, and so are cloud and snow that lie nearer to them than to clear land.
    """
    blue, red, nir, swir = counts
    water = valid & (nir < 200) & (swir < 100) & (nir <= red + 10)
    if not water.any():
        return water
    land = valid & (nir > blue) & (blue < 500) & (nir > 200)
    wet, dry = (cell_means(part, _WATER_CELL) for part in (water, land))
    nearest = ndimage.distance_transform_edt(wet + dry < 0.5, return_distances=False, return_indices=True)
    return water | (to_pixels((wet > dry)[tuple(nearest)], _WATER_CELL, water.shape) & ~land)


def surface_types(water: np.ndarray, pixel_km2: float) -> np.ndarray:
    """Return LARGE_WATER, SMALL_WATER or LAND for each pixel, by the area of its body of water.

    A small scene shows only a part of the sea, so water that fills much of it counts as large.
    """
    bodies = Regions(water)
    areas = bodies.sizes() * pixel_km2
    large = min(_LARGE_WATER_KM2, _LARGE_SHARE_OF_SCENE * water.size * pixel_km2)
    types = np.select([areas >= large, areas >= _MIN_WATER_KM2], [LARGE_WATER, SMALL_WATER], LAND).astype(np.uint8)
    return bodies.painted(types) + np.uint8(LAND) * ~water


def water_boundary(surface: np.ndarray) -> np.ndarray:
    """Parameter 24: the pixels with both land and water in their 5 x 5 square."""
    land = focal_count(surface == LAND, 5)
    return (land > 0) & (land < 25)
