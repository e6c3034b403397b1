"""Whether the median of the square around a pixel exceeds that pixel's own level."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.machine import map_in_threads
from ...core.progress import SILENT, Progress
from ..windows import focal_count
from .compiler import Kernel

_VALUES_PER_TASK = 50_000_000
_PIVOT_SAMPLE = 10_007
_VALUES_PER_PLAIN_STEP = 1_000_000


def window_median_exceeds(
    values: np.ndarray, where: np.ndarray, levels: np.ndarray, *, width: int, progress: Progress = SILENT
) -> np.ndarray:
    """Return bool (row, column): whether the median of `values` in a `width` square is above each pixel's `levels`.

    Only the pixels of `where` are tested. NaN values are left out, and a square with no value gives False. `width` is
    odd.
    """
    values = values.astype(np.float32, copy=False)
    levels = levels.astype(np.float32, copy=False)
    exceeds, where = _decided_by_counts(values, where, levels, width)
    rows, columns = (np.ascontiguousarray(indices) for indices in np.nonzero(where))
    padded = np.pad(values, width // 2, constant_values=np.nan)
    pixel_levels = levels[where]
    step = max(1, _VALUES_PER_TASK // width**2)
    parts = map_in_threads(
        lambda part: KERNEL(padded, rows[part], columns[part], pixel_levels[part], width),
        [slice(start, start + step) for start in range(0, rows.size, step)],
        progress,
    )
    if parts:
        exceeds[where] = np.concatenate(parts)
    return exceeds


def _decided_by_counts(
    values: np.ndarray, where: np.ndarray, levels: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the pixels whose answer is surely True, and those still open.

    Most levels are far from the median. Whether the median lies beyond one fixed value is a sum over the square,
    which costs the same at any width, and it settles every pixel whose level is on the other side of that value.
    """
    sample = values.ravel()[:: max(1, values.size // _PIVOT_SAMPLE)]
    if np.isnan(sample).all() or np.count_nonzero(where) * width**2 < values.size:  # so few are quicker one by one
        return np.zeros_like(where), where
    low, high = np.nanpercentile(sample, (10, 90)).astype(np.float32)
    half = focal_count(~np.isnan(values), width, mirrored=False) // 2
    surely_true = where & (levels <= low) & (focal_count(values > low, width, mirrored=False) > half)
    surely_false = (levels >= high) & (focal_count(values <= high, width, mirrored=False) > half)
    return surely_true, where & ~surely_true & ~surely_false


def _plain(padded: np.ndarray, rows: np.ndarray, columns: np.ndarray, levels: np.ndarray, width: int) -> np.ndarray:
    """The NumPy twin: return one answer for each pixel in `rows` and `columns`.

    The median is above a level when most values are, so only an even split needs the median itself.
    """
    exceeds = np.zeros(rows.size, bool)
    all_squares = sliding_window_view(padded, (width, width))
    step = max(1, _VALUES_PER_PLAIN_STEP // width**2)
    for start in range(0, rows.size, step):
        part = slice(start, start + step)
        squares = all_squares[rows[part], columns[part]].reshape(-1, width**2)
        level = levels[part, None]
        above = (squares > level).view(np.uint8).sum(axis=1, dtype=np.int32)
        below = (squares <= level).view(np.uint8).sum(axis=1, dtype=np.int32)
        exceeds[part] = above > below
        for index in np.flatnonzero((above == below) & (above > 0)):
            exceeds[start + index] = np.nanmedian(squares[index].astype(np.float64)) > float(level[index, 0])
    return exceeds


def _loop(padded: np.ndarray, rows: np.ndarray, columns: np.ndarray, levels: np.ndarray, width: int) -> np.ndarray:
    """The loop for numba, with the arguments and the result of `_plain`."""
    exceeds = np.zeros(rows.size, np.bool_)
    balance = np.zeros(width, np.int32)  # one sum a column, so that the inner loop vectorises
    for index in range(rows.size):
        top = rows[index]
        left = columns[index]
        level = levels[index]
        for column in range(width):
            balance[column] = 0
        for row in range(top, top + width):
            line = padded[row, left : left + width]
            for column in range(width):
                balance[column] += np.int32(line[column] > level) - np.int32(line[column] <= level)
        total = 0
        for column in range(width):
            total += balance[column]
        exceeds[index] = total > 0 if total else _split_median(padded, top, left, width, level) > level
    return exceeds


def _split_median(padded: np.ndarray, top: int, left: int, width: int, level: float) -> float:
    """The median of a square with as many values above `level` as not: midway between the two nearest to it."""
    lower = -np.inf
    upper = np.inf
    for row in range(top, top + width):
        for column in range(left, left + width):
            value = padded[row, column]
            if lower < value <= level:
                lower = value
            elif level < value < upper:
                upper = value
    return (lower + upper) / 2


KERNEL = Kernel(_loop, _plain, helpers=(_split_median,))
