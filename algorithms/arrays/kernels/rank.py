"""The rank transform: how many of a pixel's neighbours are darker than it."""

from __future__ import annotations

import numpy as np

from .compiler import Kernel

# A constant and not an argument: the compiler can then unroll the inner loop, which makes it 15 times as fast.
WIDTH = 35
_NEVER_DARKER = np.iinfo(np.uint16).max


def count_darker(image: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Return uint16 (row, column): how many `valid` pixels in the WIDTH square around each pixel are darker.

    `image` is uint16.
    """
    padded = np.pad(np.where(valid, image, np.uint16(_NEVER_DARKER)), WIDTH // 2, constant_values=_NEVER_DARKER)
    return KERNEL(padded, np.ascontiguousarray(image))


def _plain(padded: np.ndarray, image: np.ndarray) -> np.ndarray:
    """The NumPy twin: compare the image with each shifted copy of `padded`."""
    counts = np.zeros(image.shape, np.uint16)
    for down in range(WIDTH):
        in_row = np.zeros(image.shape, np.uint8)  # bytes add faster
        for across in range(WIDTH):
            in_row += (padded[down : down + image.shape[0], across : across + image.shape[1]] < image).view(np.uint8)
        counts += in_row
    return counts


def _loop(padded: np.ndarray, image: np.ndarray) -> np.ndarray:
    """The loop for numba: compare each pixel with one row of its square at a time."""
    rows, columns = image.shape
    counts = np.zeros((rows, columns), np.uint16)
    for row in range(rows):
        for down in range(WIDTH):
            for column in range(columns):
                count = np.uint16(0)
                centre = image[row, column]
                for across in range(WIDTH):  # an unsigned index needs no test for being negative
                    count = np.uint16(count + np.uint16(padded[row + down, np.uint64(column + across)] < centre))
                counts[row, column] += count
    return counts


KERNEL = Kernel(_loop, _plain)
