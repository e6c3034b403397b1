"""The water vapour that each pixel would have under a clear sky. This is our addition to the paper.

The paper's extension compares a pixel with its neighbour alone, so a cloud can grow step by step over any bright
ground beside it. The clear level gives each pixel a fixed reference, which stops that.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...arrays.cells import interpolated
from ...arrays.kernels.medians import block_medians
from ...core.grid import Window

_MIN_GROUND_SHARE = 0.1
# More samples than this along a block's side no longer move its median.
_SAMPLES_PER_SIDE = 20


def clear_level(water_vapour: np.ndarray, ground: np.ndarray, block: int) -> np.ndarray | None:
    """Return the clear-sky value (row, column) of `water_vapour` at each pixel, in the same unit.

    It interpolates the medians of the `ground` pixels in squares of `block` pixels. None if no square has enough.
    """
    stride = max(1, block // _SAMPLES_PER_SIDE)
    side = block // stride
    samples = water_vapour[::stride, ::stride]
    medians, counts = block_medians(samples, ground[::stride, ::stride], side)
    empty = counts < _MIN_GROUND_SHARE * min(side, samples.shape[0]) * min(side, samples.shape[1])
    if empty.all():
        return None
    medians = medians[tuple(ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True))]
    # A block under a thin veil reads too dry, so it is raised to the median of its neighbours.
    medians = np.maximum(medians, ndimage.median_filter(medians, 3, mode="mirror"))
    return interpolated(medians, side * stride, Window(0, 0, *water_vapour.shape))
