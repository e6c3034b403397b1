"""Connected regions of a boolean image, and sums over squares."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

_EIGHT_NEIGHBOURS = np.ones((3, 3), bool)


def label_regions(mask: np.ndarray) -> tuple[np.ndarray, int]:
    """Number the regions from 1, joining pixels that touch at a corner; return the labels and their count."""
    return ndimage.label(mask, _EIGHT_NEIGHBOURS)


def holes(mask: np.ndarray) -> np.ndarray:
    """Return the pixels that `mask` encloses."""
    labels, count = ndimage.label(~mask)
    enclosed = np.ones(count + 1, bool)
    enclosed[np.concatenate([[0], labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = False
    return enclosed[labels]


def without_specks(mask: np.ndarray, valid: np.ndarray, largest: int) -> np.ndarray:
    """Flip each region of `mask`, and of the rest of `valid`, that has at most `largest` pixels and is not alone."""
    mask = mask & valid
    result = mask.copy()
    if largest == 0 or not mask.any() or not (valid & ~mask).any():
        return result
    for side in (mask, valid & ~mask):
        labels, count = ndimage.label(side)
        small = np.bincount(labels.ravel(), minlength=count + 1) <= largest
        small[0] = False
        if small.any():
            result ^= small.take(labels)
    return result


def square_counts(mask: np.ndarray, width: int) -> np.ndarray:
    """Return how many pixels of `mask` lie in the square of odd `width` around each pixel."""
    running = np.pad(mask, (width // 2 + 1, width // 2)).astype(np.int32)
    for row in range(1, len(running)):  # several times faster than cumsum down the columns
        running[row] += running[row - 1]
    running = (running[width:] - running[:-width]).cumsum(axis=1, dtype=np.int32)
    return running[:, width:] - running[:, :-width]


def dilate(mask: np.ndarray, reach: int) -> np.ndarray:
    """Return the pixels within `reach` rows and columns of `mask`."""
    for axis in (0, 1):
        mask, done = np.moveaxis(mask, axis, 0).copy(order="K"), 0
        while done < reach:  # doubling the step is several times faster than scipy's filter
            step, before = min(done + 1, reach - done), mask.copy(order="K")
            mask[step:] |= before[:-step]
            mask[:-step] |= before[step:]
            done += step
        mask = np.moveaxis(mask, 0, axis)
    return mask
