"""How many pixels of a mask lie in the square around each pixel."""

from __future__ import annotations

import numpy as np

from ..squares import over_square
from .compiler import Kernel

_VECTORS = 128  # the compiled loops take this many values at a time, and any that are left over one by one


def _plain(mask: np.ndarray, width: int, mirrored: bool, counts: np.ndarray) -> None:
    """The NumPy twin: fill `counts` from a `mask` of bytes, which beyond its edges is `mirrored`, or else 0."""
    counts[:] = over_square(mask.astype(counts.dtype), width, np.add, mirrored=mirrored)


def _loop(mask: np.ndarray, width: int, mirrored: bool, counts: np.ndarray) -> None:
    """The loop for numba. Sums slide down the columns, and each row of them is summed as `over_square` does it."""
    rows, columns = mask.shape
    reach = width // 2
    length = (columns + 2 * reach + _VECTORS - 1) // _VECTORS * _VECTORS
    zeros = np.zeros(columns, np.uint8)
    padded = np.zeros(length + width, counts.dtype)
    runs = np.zeros(length + width, counts.dtype)
    spare = np.zeros(length + width, counts.dtype)
    sums = np.zeros(length, counts.dtype)
    in_columns = padded[reach:]
    for row in range(-2 * reach, rows):
        first = row - reach - 1
        last = row + reach
        entering = mask[_mirror(last, rows)] if mirrored or 0 <= last < rows else zeros
        leaving = mask[_mirror(first, rows)] if row > 0 and (mirrored or first >= 0) else zeros
        for at in np.ndindex(columns):
            in_columns[at] += entering[at] - leaving[at]
        if row < 0:
            continue
        for step in range(reach if mirrored else 0):
            padded[reach - 1 - step] = in_columns[_mirror(-1 - step, columns)]
            padded[reach + columns + step] = in_columns[_mirror(columns + step, columns)]
        for at in np.ndindex(length):
            sums[at] = runs[at] = padded[at]
        covered = span = np.uint64(1)
        while 2 * span <= width:
            for (place,) in np.ndindex(length):
                spare[place] = runs[place] + runs[np.uint64(place) + span]
            runs, spare = spare, runs
            span += span
            added = np.uint64(width) & span
            for (place,) in np.ndindex(length if added else 0):
                sums[place] += runs[np.uint64(place) + covered]
            covered += added
        for (place,) in np.ndindex(columns):
            counts[row, place] = sums[place]


def _mirror(place: int, length: int) -> int:
    """Return the index that a place along an axis shows, when the axis is mirrored at both ends."""
    if 0 <= place < length:
        return place
    place %= 2 * length
    return min(place, 2 * length - 1 - place)


KERNEL = Kernel(_loop, _plain, helpers=(_mirror,))
