"""The water vapour that each pixel would have under a clear sky. This is our addition to the paper.

The paper's extension compares a pixel with its neighbour alone, so a cloud can grow step by step over any bright
ground beside it. The clear level gives each pixel a fixed reference, which stops that.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...arrays.cells import cell_shape, interpolated

_MIN_GROUND_SHARE = 0.1
# More samples than this along a block's side no longer move its median.
_SAMPLES_PER_SIDE = 20


def clear_level(water_vapour: np.ndarray, ground: np.ndarray, block: int) -> np.ndarray | None:
    """Return the clear-sky value (row, column) of `water_vapour` at each pixel, in the same unit.

    It interpolates the medians of the `ground` pixels in squares of `block` pixels. None if no square has enough.
    """
    stride = max(1, block // _SAMPLES_PER_SIDE)
    side = block // stride
    samples = np.where(ground[::stride, ::stride], water_vapour[::stride, ::stride], np.float32(np.nan))
    rows, columns = cell_shape(samples.shape, side)
    padded = np.full((rows * side, columns * side), np.nan, np.float32)
    padded[: samples.shape[0], : samples.shape[1]] = samples
    ordered = np.sort(padded.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, -1))  # NaN last
    counts = np.isfinite(ordered).sum(axis=2)
    empty = counts < _MIN_GROUND_SHARE * min(side, samples.shape[0]) * min(side, samples.shape[1])
    if empty.all():
        return None
    medians = np.take_along_axis(ordered, counts[..., None] // 2, axis=2)[..., 0]
    medians = medians[tuple(ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True))]
    # A block under a thin veil reads too dry, so it is raised to the median of its neighbours.
    medians = np.maximum(medians, ndimage.median_filter(medians, 3, mode="mirror"))
    return interpolated(medians, side * stride, water_vapour.shape)
