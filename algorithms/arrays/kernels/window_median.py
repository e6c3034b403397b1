"""Whether the median of the square around a pixel exceeds that pixel's level: its own value plus a rise.

The median is above a level when most values are, so it is enough to count. One count for a fixed value, the pivot,
settles every pixel whose level lies on the other side of the pivot than its median does.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.machine import map_in_threads
from ...core.progress import SILENT, Progress
from ..windows import focal_count
from .compiler import Kernel

# The loop shares each count among the pixels of such a square. With the usual window, its rows fill whole vectors.
_TILE = 24
_TASK_SIDE_TIMES_WIDTH = 14_000  # so that even the twin ends a task within a second
_PIVOT_SAMPLE = 1009
_VALUES_PER_PLAIN_STEP = 1_000_000

Box = tuple[int, int, int, int]  # top, bottom, left and right


def window_median_exceeds(
    values: np.ndarray,
    counted: np.ndarray,
    where: np.ndarray,
    rise: float,
    *,
    width: int,
    progress: Progress = SILENT,
) -> np.ndarray:
    """Return bool (row, column): whether the median of `values` in a `width` square exceeds the pixel's own by `rise`.

    Only the pixels of `where` are tested, and their values must not be NaN. The median is over the `counted` pixels
    that are not NaN, and a square with none gives False. `width` is odd.
    """
    values = np.ascontiguousarray(values, np.float32)
    counted, where = (np.ascontiguousarray(image) for image in (counted, where))
    exceeds = np.zeros_like(where)
    rows, columns = values.shape
    side = _TILE * max(1, _TASK_SIDE_TIMES_WIDTH // (width * _TILE))
    boxes = [
        (top, min(top + side, rows), left, min(left + side, columns))
        for top in range(0, rows, side)
        for left in range(0, columns, side)
        if where[top : top + side, left : left + side].any()
    ]
    map_in_threads(lambda box: KERNEL(values, counted, where, np.float32(rise), width, box, exceeds), boxes, progress)
    return exceeds


def _plain(
    values: np.ndarray,
    counted: np.ndarray,
    where: np.ndarray,
    rise: float,
    width: int,
    box: Box,
    exceeds: np.ndarray,
) -> None:
    """The NumPy twin: fill a `box` of `exceeds`. Two pivots settle most pixels, and the rest are counted one by one."""
    top, bottom, left, right = box
    reach = width // 2
    around = np.s_[max(top - reach, 0) : bottom + reach, max(left - reach, 0) : right + reach]
    padded = np.pad(np.where(counted[around], values[around], np.float32(np.nan)), reach, constant_values=np.nan)
    padded = padded[min(top, reach) :, min(left, reach) :][: bottom - top + 2 * reach, : right - left + 2 * reach]
    at = np.s_[top:bottom, left:right]
    levels = values[at] + rise
    exceeds[at], undecided = _decided_by_counts(padded, where[at], levels, width)
    rows, columns = np.nonzero(undecided)
    all_squares = sliding_window_view(padded, (width, width))
    step = max(1, _VALUES_PER_PLAIN_STEP // width**2)
    for start in range(0, rows.size, step):
        pixels = rows[start : start + step], columns[start : start + step]
        exceeds[at][pixels] = _medians_exceed(all_squares[pixels].reshape(-1, width**2), levels[pixels])


def _decided_by_counts(
    padded: np.ndarray, where: np.ndarray, levels: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the pixels whose answer is surely True, and those still open."""
    sample = padded.ravel()[:: max(1, padded.size // _PIVOT_SAMPLE)]
    if np.isnan(sample).all() or np.count_nonzero(where) * width**2 < padded.size:  # so few are quicker one by one
        return np.zeros_like(where), where

    def count(mask: np.ndarray) -> np.ndarray:
        return focal_count(mask, width)[width // 2 :, width // 2 :][: where.shape[0], : where.shape[1]]

    low, high = np.nanpercentile(sample, (10, 90)).astype(np.float32)
    half = count(~np.isnan(padded)) // 2
    surely_true = where & (levels <= low) & (count(padded > low) > half)
    surely_false = (levels >= high) & (count(padded <= high) > half)
    return surely_true, where & ~surely_true & ~surely_false


def _medians_exceed(squares: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return whether the median of each row of `squares` is above its level. Only an even split needs the median."""
    above = (squares > levels[:, None]).view(np.uint8).sum(axis=1, dtype=np.int32)
    below = (squares <= levels[:, None]).view(np.uint8).sum(axis=1, dtype=np.int32)
    exceeds = above > below
    for index in np.flatnonzero((above == below) & (above > 0)):
        exceeds[index] = np.nanmedian(squares[index].astype(np.float64)) > float(levels[index])
    return exceeds


def _loop(
    values: np.ndarray,
    counted: np.ndarray,
    where: np.ndarray,
    rise: float,
    width: int,
    box: Box,
    exceeds: np.ndarray,
) -> None:
    """The loop for numba, with the arguments of `_plain`. A tile's own levels serve as pivots, until none is left."""
    side = _TILE + width - 1
    patch = np.empty((side, side), np.float32)
    signs = np.empty((side, side), np.int16)
    in_columns = np.empty(side, np.int16)
    running = np.zeros((_TILE, side + 1), np.int32)
    undecided = np.empty(_TILE * _TILE, np.int64)
    for top in range(box[0], box[1], _TILE):
        for left in range(box[2], box[3], _TILE):
            count, highest = _list_pixels(where, values, top, left, undecided)
            pivot = highest + rise  # within a cloud, this one settles them all
            if count:
                _fill_patch(patch, values, counted, top - width // 2, left - width // 2)
            while count:
                _sum_signs(patch, pivot, signs, in_columns, running)
                kept = 0
                for index in range(count):
                    row = undecided[index] // _TILE
                    column = undecided[index] % _TILE
                    level = values[top + row, left + column] + rise
                    balance = running[row, column + width] - running[row, column]
                    if balance > 0 and level <= pivot:
                        exceeds[top + row, left + column] = True
                    elif balance == 0 and level == pivot:
                        exceeds[top + row, left + column] = _split_median(patch, row, column, width, level) > level
                    elif balance >= 0 or level < pivot:
                        undecided[kept] = undecided[index]
                        kept += 1
                count = kept
                middle = undecided[count // 2]
                pivot = values[top + middle // _TILE, left + middle % _TILE] + rise


def _list_pixels(where: np.ndarray, values: np.ndarray, top: int, left: int, places: np.ndarray) -> tuple[int, float]:
    """List the `places` within a tile of its pixels in `where`. Return their number and their highest value."""
    count = 0
    highest: Any = np.float32(-np.inf)
    for row in range(top, min(top + _TILE, where.shape[0])):
        for column in range(left, min(left + _TILE, where.shape[1])):
            if where[np.uint64(row), np.uint64(column)]:
                places[count] = (row - top) * _TILE + column - left
                count += 1
                highest = max(highest, values[row, column])
    return count, highest


def _fill_patch(patch: np.ndarray, values: np.ndarray, counted: np.ndarray, top: int, left: int) -> None:
    """Copy the `counted` values from a corner on, which may lie outside the image. All else becomes NaN."""
    side = len(patch)
    first = max(left, 0)
    last = min(left + side, values.shape[1])
    for row in range(side):
        is_inside = 0 <= top + row < len(values)
        for column in range(0 if is_inside and last - first == side else side):
            patch[row, column] = np.nan
        for (step,) in np.ndindex(last - first if is_inside else 0):
            at = np.uint64(top + row), np.uint64(first + step)  # an unsigned index needs no test for being negative
            value = values[at]
            patch[row, np.uint64(first - left + step)] = value if counted[at] else np.float32(np.nan)


def _sum_signs(patch: np.ndarray, pivot: float, signs: np.ndarray, in_columns: np.ndarray, running: np.ndarray) -> None:
    """Count the values above the `pivot` less the others: down each square's height, and then along each row."""
    side = len(patch)
    width = side - len(running) + 1
    flat = patch.reshape(patch.size)
    flat_signs = signs.reshape(signs.size)
    for at in np.ndindex(flat.shape):
        flat_signs[at] = np.int16(flat[at] > pivot) - np.int16(flat[at] <= pivot)
    for column in range(side):
        in_columns[column] = 0
    for row in range(side):
        leaving = max(row - width, 0)
        for (column,) in np.ndindex(side):
            in_columns[column] += signs[row, column] - signs[leaving, column] * (row >= width)
        total = 0
        for column in range(side if row >= width - 1 else 0):
            total += in_columns[column]
            running[np.uint64(row - width + 1), np.uint64(column + 1)] = total


def _split_median(patch: np.ndarray, top: int, left: int, width: int, level: float) -> float:
    """The median of a square with as many values above `level` as not: midway between the two nearest to it."""
    lower = -np.inf
    upper = np.inf
    for row in range(top, top + width):
        for column in range(left, left + width):
            value = patch[row, column]
            if lower < value <= level:
                lower = value
            elif level < value < upper:
                upper = value
    return (lower + upper) / 2


KERNEL = Kernel(_loop, _plain, helpers=(_list_pixels, _fill_patch, _sum_signs, _split_median))
