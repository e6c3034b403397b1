"""Sums, maxima and the like over the square around each pixel. Widths are odd.

These are all `over_square`, which `make bench` shows beside scipy's filters. On bytes and booleans it is several times
faster, except for the widest sums, which it counts exactly. For a mean of floats, use scipy's `uniform_filter`.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided


def over_square(values: np.ndarray, width: int, combine: np.ufunc, *, mirrored: bool = True) -> np.ndarray:
    """Reduce the `width` square around each pixel of an image (row, column) by `combine`, in the image's own type.

    Beyond its edges the image is `mirrored`, or else 0.
    """
    reach = width // 2
    padded = np.pad(values, reach, mode="symmetric") if mirrored else np.pad(values, reach)
    down_the_columns = _over_rows(padded, width, combine)
    # Laid end to end, the rows make one long run for NumPy. The padding keeps them from mixing.
    along_the_rows = _over_rows(down_the_columns.reshape(-1), width, combine)
    step = along_the_rows.itemsize
    return as_strided(along_the_rows, values.shape, (padded.shape[1] * step, step)).copy()


def _over_rows(values: np.ndarray, count: int, combine: np.ufunc) -> np.ndarray:
    """Combine each `count` consecutive rows.

    Runs of 2, 4, 8... rows are each made from two of half the length, and the binary digits of `count` say which of
    them add up to it. So the work grows with the logarithm of `count`.
    """
    length = len(values) - count + 1
    result = values[:length]
    covered = 1
    runs = values
    span = 1
    while 2 * span <= count:
        runs = combine(runs[:-span], runs[span:])
        span *= 2
        if count & span:
            result = combine(result, runs[covered : covered + length])
            covered += span
    return result


def focal_count(mask: np.ndarray, width: int, *, mirrored: bool = True) -> np.ndarray:
    """Return how many pixels of `mask` are in the `width` square around each, in the smallest type that fits."""
    return over_square(mask.astype(np.min_scalar_type(width**2)), width, np.add, mirrored=mirrored)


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
