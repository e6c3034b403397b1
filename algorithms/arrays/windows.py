"""Counts, maxima and the like over the square around each pixel. Widths are odd.

For a mean of floats, use scipy's `uniform_filter`.
"""

from __future__ import annotations

import numpy as np

from .kernels.window_count import KERNEL as COUNT
from .squares import over_square


def focal_count(mask: np.ndarray, width: int, *, mirrored: bool = True) -> np.ndarray:
    """Return how many pixels of `mask` are in the `width` square around each, in the smallest type that fits."""
    counts = np.empty(mask.shape, np.min_scalar_type(width**2))
    COUNT(np.ascontiguousarray(mask, bool).view(np.uint8), width, mirrored, counts)
    return counts


def focal_max(values: np.ndarray, width: int) -> np.ndarray:
    """Return the maximum of the `width` square around each pixel of an image (row, column)."""
    return over_square(values, width, np.maximum)


def focal_min(values: np.ndarray, width: int) -> np.ndarray:
    """Return the minimum of the `width` square around each pixel of an image (row, column)."""
    return over_square(values, width, np.minimum)


def dilate(mask: np.ndarray, reach: int) -> np.ndarray:
    """Return bool (row, column): the pixels within `reach` rows and columns of `mask`."""
    return over_square(mask, 2 * reach + 1, np.logical_or)


def high_pass(values: np.ndarray, valid: np.ndarray, width: int) -> np.ndarray:
    """Return an image (row, column) minus its mean over a `width` square, times the square's number of pixels.

    This is a filter of -1 whose centre makes its sum 0. Pixels that are not `valid` are left out, and give 0.
    """
    mean = over_square(values * valid, width, np.add) / np.maximum(focal_count(valid, width), 1)
    return (values - mean) * np.float32(width**2) * valid
