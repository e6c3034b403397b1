"""The steps of the snow separation that need the whole scene (parameter 21, sections 4.4.2 and 4.4.3)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...arrays.cells import cell_sums
from ...arrays.kernels.runs import Regions
from ...arrays.windows import focal_count
from ...core.grid import Window
from .spectral import Spectral, scaled_limit

CELL_METRES = 10_000
SNOW_AREA = 500  # Table 11 applies where the large-area mask of section 4.4.2 reaches this
THIN_BELOW_BLUE = 600
# Parameter 21 where 100 cells, 10,000 km², of snow lie near. A smaller field may as well be one ice cloud.
LARGE_REGION = 100 * 51 * 51
_WINDOW = 51
_REGION_COLUMNS = 251
_MIN_NEARBY_SHARE = 0.01
_CELLS_IN_REACH = 3
_ICY_INDEX = 8  # of parameter 11; water cloud has less
_PATCH_SWIR = 230
_PATCH_DEVIATIONS = 1.5
_MIN_SNOWY_SHARE = 0.05


class CoarseImage(NamedTuple):
    """An image (row, column) with one value for each square of `side` pixels."""

    values: np.ndarray
    side: int

    def at(self, window: Window) -> np.ndarray:
        """Return the values at each pixel of a window."""
        rows, columns = (np.arange(part.start, part.stop) // self.side for part in window.slices)
        return self.values[rows[0] : rows[-1] + 1].take(columns, axis=1).take(rows - rows[0], axis=0)


def preliminary_snow(image: Spectral, classes: np.ndarray, scale: float) -> np.ndarray:
    """Return the pixels that parameter 21 counts as snow. `scale` multiplies the limit on the SWIR."""
    return (classes >= 1) & (image.swir < math.ceil(280 * scale)) & (image.mean3 >= 600) & (image.ndi_nir_swir >= 0.45)


def ice_sheet(image: Spectral, scale: float) -> np.ndarray:
    """Return the pixels of fine polar snow, which is as bright in the SWIR as an ice cloud. This test is ours.

    Such snow has less texture than a cloud's top. It is also bluer, since it lies under the whole atmosphere and a low
    sun. `scale` multiplies the limit on the SWIR.
    """
    snowy = (image.mean3 >= 1300) & (image.swir <= scaled_limit(520, scale)) & (image.ndi_nir_swir >= 0.5)
    if not snowy.any():
        return snowy
    return snowy & (focal_count(snowy & (image.texture <= 6) & (image.blue >= 1.06 * image.red), 35) > 35 * 35 // 2)


def snow_region(preliminary: np.ndarray, side: int) -> CoarseImage:
    """Return parameter 21: a wide sum of the `preliminary` snow, over cells of `side` pixels.

    Each cell counts by its share of snow.
    """
    return _summed_twice(cell_sums(preliminary, side) / side**2, side, _REGION_COLUMNS)


def snow_area(initial: np.ndarray, valid: np.ndarray, side: int) -> CoarseImage:
    """The large-area mask of section 4.4.2, scaled so that it is SNOW_AREA where 1 % of the pixels around are snow.

    A share, unlike the paper's count, means the same in a small subset as in a segment from pole to pole.
    """
    snow, seen = (_summed_twice(cell_sums(mask, side) / side**2, side, _WINDOW).values for mask in (initial, valid))
    return CoarseImage(SNOW_AREA * 100 * snow / np.maximum(seen, 1e-9), side)


def pixels_nearby(mask: np.ndarray, reach: float) -> CoarseImage:
    """Return the mean number of a mask's pixels in the cells that lie within about `reach` pixels."""
    side = max(1, round(reach / _CELLS_IN_REACH))
    width = 2 * max(1, round(reach / side)) + 1
    return CoarseImage(ndimage.uniform_filter(cell_sums(mask, side), width, mode="constant"), side)


def near_snow(snow: np.ndarray, seen: CoarseImage, reach: float) -> CoarseImage:
    """Return where at least 1 % of the valid pixels within `reach` are snow. `seen` is `pixels_nearby` of the valid."""
    return CoarseImage(pixels_nearby(snow, reach).values > _MIN_NEARBY_SHARE * seen.values + 1e-3, seen.side)


def icy_pixels(counts: np.ndarray, min_index: float) -> tuple[np.ndarray, np.ndarray]:
    """Return where parameter 11 of `counts` (4, row, column) shows ice, and where it reaches `min_index`."""
    # The index is 100 (m3 - m4) / (m3 + m4), which depends only on the ratio of the SWIR to the other three bands.
    three_bands = counts[0] + counts[1] + counts[2]

    def reaches(index: float) -> np.ndarray:
        highest_ratio = np.float32(4 / 3 * (100 - index) / (100 + index) - 1)
        return counts[3] <= highest_ratio * three_bands

    return reaches(_ICY_INDEX), reaches(min_index)


def ice_cloud_cores(snow: np.ndarray, cloud: np.ndarray, icy: np.ndarray, pure: np.ndarray) -> np.ndarray:
    """Return the `snow` that is the thickest part of an ice cloud. `icy` and `pure` are from `icy_pixels`.

    The index rises steadily from an ice cloud's edge to its core, but stays under that of pure snow. So connected icy
    pixels are taken as one body. It is all cloud if most of it is cloud already, and hardly any is pure.
    """
    bodies = Regions(snow | (cloud & icy))
    snowy = bodies.pixels_in(snow)
    is_cloud = (snowy < bodies.sizes() / 2) & (bodies.pixels_in(pure) < _MIN_SNOWY_SHARE * snowy)
    return snow & bodies.painted(is_cloud)


def _summed_twice(cells: np.ndarray, side: int, columns: int) -> CoarseImage:
    """Sum over 51 x 51 cells, and again over 51 rows and `columns`. The sums run on beyond the scene's edges."""
    for axis, second in enumerate((_WINDOW, columns)):
        cells = ndimage.convolve1d(cells, np.convolve(np.ones(_WINDOW), np.ones(second)), axis, mode="constant")
    return CoarseImage(cells.astype(np.float32), side)


def remove_ice_clouds(
    snow: np.ndarray, thin: np.ndarray, swir: np.ndarray, sure: np.ndarray, scale: float
) -> np.ndarray:
    """Return the `snow` without the patches that section 4.4.3 takes for ice cloud, by their high SWIR.

    All are images (row, column). `swir` is in counts, and `scale` multiplies its limit. `thin` snow is tested apart
    from the rest, and a patch that touches `sure` is always kept.
    """
    if not snow.any():
        return snow
    passed = np.zeros(snow.shape, bool)
    for part in filter(np.any, (snow & ~thin, snow & thin)):
        patches = Regions(part)
        sizes = np.maximum(patches.sizes(), 1)
        totals = patches.totals(swir)
        mean = totals.sums / sizes
        deviation = np.sqrt(np.maximum(totals.squares / sizes - mean**2, 0))
        failed = (mean - _PATCH_DEVIATIONS * deviation >= _PATCH_SWIR * scale) & (patches.pixels_in(sure) == 0)
        passed |= patches.painted(~failed)
    if np.array_equal(passed, snow):
        return snow
    patches = Regions(snow)
    return passed | patches.painted(patches.pixels_in(passed) > _MIN_SNOWY_SHARE * patches.sizes())
