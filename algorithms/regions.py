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


def square_counts(mask: np.ndarray, width: int) -> np.ndarray:
    """Return how many pixels of `mask` lie in the square of odd `width` around each pixel."""
    running = np.pad(mask, (width // 2 + 1, width // 2)).astype(np.int32)
    for row in range(1, len(running)):  # several times faster than cumsum down the columns
        running[row] += running[row - 1]
    running = (running[width:] - running[:-width]).cumsum(axis=1, dtype=np.int32)
    return running[:, width:] - running[:, :-width]
