"""The mean, spread and histogram of an image with gaps, without first copying out its values."""

from __future__ import annotations

import math

import numpy as np

from .compiler import Kernel

_LANES = 256


def mean_and_deviation(values: np.ndarray, where: np.ndarray) -> tuple[float, float]:
    """Return the mean and the standard deviation of `values` in the pixels of `where`, where they must be finite.

    Both are NaN if there are no such pixels.
    """
    count = np.count_nonzero(where)
    if not count:
        return math.nan, math.nan
    total, squares = MOMENTS(values.ravel(), where.ravel().view(np.uint8))
    mean = total / count
    return mean, math.sqrt(max(squares / count - mean**2, 0))


def histogram(values: np.ndarray, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the counts and the edges that `np.histogram` gives for the values that are not NaN. There must be one."""
    values = values.ravel()
    edges = np.histogram_bin_edges([float(np.fmin.reduce(values)), float(np.fmax.reduce(values))], bins)
    return BINS(values, edges), edges


def sums_by_slice(keys: np.ndarray, values: np.ndarray, where: np.ndarray, step: float) -> np.ndarray:
    """Cut the pixels of `where`, which has some, into slices of `step` from their lowest key upward.

    Return (3, slice): the number of pixels, the sum of their `keys` and the sum of their `values`.
    """
    return SLICES(keys.ravel(), values.ravel(), where.ravel(), keys.dtype.type(step))


def _plain_moments(values: np.ndarray, where: np.ndarray) -> tuple[float, float]:
    """The NumPy twin: return the sum of the values whose byte in `where` is 1, and the sum of their squares."""
    chosen = values[where.view(bool)].astype(np.float64)
    return chosen.sum(), np.square(chosen).sum()


def _moments(values: np.ndarray, where: np.ndarray) -> tuple[float, float]:
    """The loop for numba. It keeps many sums side by side, so that the inner loop vectorises."""
    sums = np.zeros(_LANES)
    squares = np.zeros(_LANES)
    for start in range(0, values.size, _LANES):
        part = values[start : start + _LANES]
        chosen = where[start : start + _LANES]
        for lane in np.ndindex(part.shape):
            value = np.float64(part[lane]) * chosen[lane]
            value = 0.0 if np.isnan(value) else value
            sums[lane] += value
            squares[lane] += value * value
    for other in range(1, _LANES):
        sums[0] += sums[other]
        squares[0] += squares[other]
    return sums[0], squares[0]


def _plain_bins(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The NumPy twin: return how many values lie between each two of the evenly spaced `edges`."""
    return np.histogram(values[~np.isnan(values)].astype(np.float64), len(edges) - 1, (edges[0], edges[-1]))[0]


def _bins(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The loop for numba. A value's bin is worked out, and then checked against the edges for rounding."""
    last = len(edges) - 2
    counts = np.zeros(last + 1, np.int64)
    lowest = edges[0]
    scale = (last + 1) / (edges[-1] - lowest)
    for index in range(values.size):
        value = np.float64(values[index])
        if not np.isnan(value):
            at = min(int((value - lowest) * scale), last)
            if value < edges[np.uint64(at)]:
                at -= 1
            elif value >= edges[np.uint64(at + 1)] and at < last:
                at += 1
            counts[np.uint64(at)] += 1
    return counts


def _plain_slices(keys: np.ndarray, values: np.ndarray, where: np.ndarray, step: float) -> np.ndarray:
    """The NumPy twin of `sums_by_slice`, on flat images."""
    keys = keys[where]
    slices = ((keys - keys.min()) / step).astype(np.intp)
    return np.array([np.bincount(slices, weights) for weights in (None, keys, values[where])])


def _slices(keys: np.ndarray, values: np.ndarray, where: np.ndarray, step: float) -> np.ndarray:
    """The loop for numba, with the arguments and the result of `_plain_slices`."""
    first = 0
    while not where[first]:
        first += 1
    lowest = highest = keys[first]
    for index in np.ndindex(keys.shape):
        if where[index] and not lowest <= keys[index] <= highest:
            lowest = min(lowest, keys[index])
            highest = max(highest, keys[index])
    sums = np.zeros((int((highest - lowest) / step) + 1, 3))
    for index in np.ndindex(keys.shape):
        if where[index]:
            at = np.uint64(int((keys[index] - lowest) / step))
            sums[at, 0] += 1
            sums[at, 1] += keys[index]
            sums[at, 2] += values[index]
    return sums.T


SLICES = Kernel(_slices, _plain_slices)
MOMENTS = Kernel(_moments, _plain_moments)
BINS = Kernel(_bins, _plain_bins)
