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
_FEW = 16  # so many pixels are counted one by one as fast as by pivots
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
    """The loop for numba, with the arguments of `_plain`. A tile's own levels serve as pivots, until few are left."""
    side = _TILE + width - 1
    across: Any = np.int64(1)  # with a plain 1, numba would compile `_sum_runs` twice
    patch = np.empty(side * side, np.float32)  # the tile with its margin. Flat arrays make long, simple loops.
    signs = np.empty(side * side, np.int32)
    spare = np.empty(side * side, np.int32)
    in_columns = np.empty(_TILE * side, np.int32)
    balances = np.empty(_TILE * side, np.int32)
    in_square = np.empty((width - 1) * side + width, np.int32)  # from a square's corner on, 1 within it
    for at in range(in_square.size):
        in_square[at] = at % side < width
    places = np.empty(_TILE * _TILE, np.int64)
    levels = np.empty(_TILE * _TILE, np.float32)
    for top in range(box[0], box[1], _TILE):
        for left in range(box[2], box[3], _TILE):
            count, pivot = _list_pixels(where, values, rise, top, left, side, places, levels)
            if count:
                _fill_patch(patch, side, values, counted, top - width // 2, left - width // 2)
            settled = count
            while count > _FEW and settled:  # an even split settles none
                _set_signs(signs, patch, pivot)
                _sum_runs(in_columns, signs, spare, side * side, width, side)
                _sum_runs(balances, in_columns, spare, _TILE * side, width, across)
                kept = 0
                for index in range(count):
                    place = places[index]
                    level = levels[index]
                    balance = balances[place]
                    is_above = (balance > 0) & (level <= pivot)
                    is_below = (balance < 0) & (level >= pivot)
                    row = np.uint32(place) // np.uint32(side)
                    exceeds[np.uint64(top + row), np.uint64(left + place - row * side)] = is_above
                    places[kept] = place
                    levels[kept] = level
                    kept += not is_above | is_below
                settled = count - kept
                count = kept
                pivot = levels[count // 2]
            for index in range(count):
                place = places[index]
                level = levels[index]
                balance = _balance(patch[place:], in_square, level)
                is_above = balance > 0 if balance else _split_median(patch, side, place, width, level) > level
                exceeds[top + place // side, left + place % side] = is_above


def _list_pixels(
    where: np.ndarray,
    values: np.ndarray,
    rise: float,
    top: int,
    left: int,
    side: int,
    places: np.ndarray,
    levels: np.ndarray,
) -> tuple[int, float]:
    """List a tile's pixels of `where`: the `places` of their squares' corners in the patch, and their `levels`.

    Return their number and their highest level, which within a cloud settles them all.
    """
    count = 0
    highest: Any = np.float32(-np.inf)
    for row in range(top, min(top + _TILE, where.shape[0])):
        for column in range(left, min(left + _TILE, where.shape[1])):
            at = np.uint64(row), np.uint64(column)  # an unsigned index needs no test for being negative
            if where[at]:
                places[count] = (row - top) * side + column - left
                levels[count] = values[at] + rise
                highest = max(highest, levels[count])
                count += 1
    return count, highest


def _fill_patch(patch: np.ndarray, side: int, values: np.ndarray, counted: np.ndarray, top: int, left: int) -> None:
    """Copy the `counted` values from a corner on, which may lie outside the image. All else becomes NaN."""
    rows, columns = values.shape
    first = max(left, 0)
    length = min(left + side, columns) - first
    for at in range(patch.size if length < side or not 0 <= top <= rows - side else 0):
        patch[at] = np.nan
    for row in range(max(top, 0), min(top + side, rows)):
        _copy_counted(patch, np.uint64((row - top) * side + first - left), values, counted, row, first, length)


def _copy_counted(
    patch: np.ndarray, start: Any, values: np.ndarray, counted: np.ndarray, row: int, first: int, length: int
) -> None:
    for step in range(length):
        at = np.uint64(row), np.uint64(first) + np.uint64(step)
        value = values[at]
        patch[start + np.uint64(step)] = value if counted[at] else np.float32(np.nan)


def _set_signs(signs: np.ndarray, patch: np.ndarray, pivot: float) -> None:
    """Give 1 to each value above the `pivot`, -1 to each other one, and 0 to NaN."""
    for at in range(patch.size):
        signs[at] = np.int32(patch[at] > pivot) - np.int32(patch[at] <= pivot)


def _sum_runs(sums: np.ndarray, values: np.ndarray, spare: np.ndarray, length: int, width: int, step: int) -> None:
    """Sum each `width` of the first `length` values that lie `step` apart, from runs of 2, 4, 8...

    The runs overwrite `values` and `spare` in turn.
    """
    count = length - (width - 1) * step
    for at in range(count):
        sums[at] = values[at]
    covered = span = 1
    while 2 * span <= width:
        length -= span * step
        _set_sums(spare, values, values[span * step :], length)
        values, spare = spare, values
        span *= 2
        if width & span:
            _add(sums, values[covered * step :], count)
            covered += span


def _set_sums(sums: np.ndarray, one: np.ndarray, other: np.ndarray, count: int) -> None:
    for at in range(count):
        sums[at] = one[at] + other[at]


def _add(sums: np.ndarray, values: np.ndarray, count: int) -> None:
    for at in range(count):
        sums[at] += values[at]


def _balance(values: np.ndarray, in_square: np.ndarray, level: float) -> Any:
    """Return how many more of a square's values are above the `level` than not."""
    total = np.int32(0)
    for at in range(in_square.size):
        total = np.int32(total + in_square[at] * (np.int32(values[at] > level) - np.int32(values[at] <= level)))
    return total


def _split_median(patch: np.ndarray, side: int, corner: int, width: int, level: float) -> float:
    """The median of a square with as many values above `level` as not: midway between the two nearest to it."""
    lower = -np.inf
    upper = np.inf
    for start in range(corner, corner + width * side, side):
        for at in range(start, start + width):
            value = patch[at]
            if lower < value <= level:
                lower = value
            elif level < value < upper:
                upper = value
    return (lower + upper) / 2


KERNEL = Kernel(
    _loop,
    _plain,
    helpers=(_list_pixels, _fill_patch, _copy_counted, _set_signs, _sum_runs, _set_sums, _add, _balance, _split_median),
)
