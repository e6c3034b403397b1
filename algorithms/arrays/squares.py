"""Reducing the square around each pixel by any of NumPy's binary functions.

On bytes and booleans it is several times faster than scipy's filters; `make bench` shows both.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided


def over_square(values: np.ndarray, width: int, combine: np.ufunc, *, mirrored: bool = True) -> np.ndarray:
    """Reduce the `width` square around each pixel of an image (row, column) by `combine`, in the image's own type.

    Beyond its edges the image is `mirrored`, or else 0.
    """
    reach = width // 2
    padded = _padded(values, reach, mirrored)
    down_the_columns = _over_rows(padded, width, combine)
    # Laid end to end, the rows make one long run for NumPy. The padding keeps them from mixing.
    along_the_rows = _over_rows(down_the_columns.reshape(-1), width, combine)
    step = along_the_rows.itemsize
    return as_strided(along_the_rows, values.shape, (padded.shape[1] * step, step)).copy()


def _padded(values: np.ndarray, reach: int, mirrored: bool) -> np.ndarray:
    """Do as `np.pad` does, whose own overhead is as long as the rest of a small square's work."""
    rows, columns = values.shape
    if not mirrored or not 0 < reach <= min(rows, columns):
        return np.pad(values, reach, mode="symmetric" if mirrored else "constant")
    padded = np.empty((rows + 2 * reach, columns + 2 * reach), values.dtype)
    middle = padded[reach:-reach]
    middle[:, reach:-reach] = values
    middle[:, :reach] = values[:, :reach][:, ::-1]
    middle[:, -reach:] = values[:, -reach:][:, ::-1]
    padded[:reach] = middle[:reach][::-1]
    padded[-reach:] = middle[-reach:][::-1]
    return padded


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
