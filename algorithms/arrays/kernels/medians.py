"""Medians of blocks, and of regions and the rings around them. They share a file because they share `_ranked`."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import ndimage

from ...core.machine import map_in_threads
from ...core.progress import SILENT, Progress
from ..cells import cell_shape
from .compiler import Kernel
from .runs import Regions

_REGIONS_PER_TASK = 1000
_MAGNITUDE_BITS = 0x7FFFFFFF
_INFINITY_BITS = 0x7F800000


def block_medians(values: np.ndarray, where: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the median of `values` in each square of `side` pixels, and the number of values that it is taken over.

    Only the pixels of `where` that are not NaN count. Of two middle values the higher is taken, and none gives NaN.
    """
    medians = np.empty(cell_shape(values.shape, side), np.float32)
    counts = np.empty(medians.shape, np.int64)
    BLOCKS(_bits(values), np.ascontiguousarray(where), side, medians.view(np.int32), counts)
    medians[counts == 0] = np.nan
    return medians, counts


def region_and_ring_medians(
    regions: Regions, values: np.ndarray, *, inner: int, outer: int, progress: Progress = SILENT
) -> tuple[np.ndarray, np.ndarray]:
    """Return, by label, the median of `values` on each region and on its ring.

    The ring holds the pixels of no region that are more than `inner` and at most `outer` steps from this one, diagonal
    steps included. NaN values are left out, and no value gives NaN.
    """
    row_starts = regions.rows * values.shape[1]
    order = np.argsort(regions.labels, kind="stable")
    runs = np.column_stack([regions.rows, regions.starts - row_starts, regions.stops - row_starts])[order]
    bounds = np.bincount(regions.labels, minlength=1).cumsum()
    bits = _bits(values)
    taken = np.ascontiguousarray(regions.mask)
    parts = map_in_threads(
        lambda first: RINGS(bits, taken, runs, bounds[first : first + _REGIONS_PER_TASK + 1], inner, outer),
        range(0, regions.count, _REGIONS_PER_TASK),
        progress,
    )
    middles = np.concatenate([np.full((1, 2, 2), np.nan, np.float32), *(part.view(np.float32) for part in parts)])
    medians = middles.mean(axis=2, dtype=np.float64)
    return medians[:, 0], medians[:, 1]


def _bits(values: np.ndarray) -> np.ndarray:
    """The loops take floats as their bits, since the compiler finds the largest of several integers at once."""
    return np.ascontiguousarray(values, np.float32).view(np.int32)


def _plain_blocks(bits: np.ndarray, where: np.ndarray, side: int, medians: np.ndarray, counts: np.ndarray) -> None:
    """The NumPy twin: fill `medians`, as bits, and `counts` by sorting each block."""
    rows, columns = medians.shape
    padded = np.full((rows * side, columns * side), np.nan, np.float32)
    np.copyto(padded[: bits.shape[0], : bits.shape[1]], bits.view(np.float32), where=where)
    ordered = np.sort(padded.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, -1))  # NaN last
    counts[:] = (~np.isnan(ordered)).sum(axis=2)
    medians[:] = np.take_along_axis(ordered, counts[..., None] // 2, axis=2)[..., 0].view(np.int32)


def _blocks(bits: np.ndarray, where: np.ndarray, side: int, medians: np.ndarray, counts: np.ndarray) -> None:
    """The loop for numba, with the arguments of `_plain_blocks`."""
    keys = np.empty(side * side, np.int32)
    for down in range(medians.shape[0]):
        for across in range(medians.shape[1]):
            left = across * side
            count: Any = np.int64(0)  # with a plain 0, numba would compile `_gather` twice
            for row in range(down * side, min((down + 1) * side, bits.shape[0])):
                count = _gather(bits[row, left : left + side], where[row, left : left + side], keys, count)
            medians[down, across] = _ranked(keys[:count], count // 2)
            counts[down, across] = count


def _plain_rings(
    bits: np.ndarray, taken: np.ndarray, runs: np.ndarray, bounds: np.ndarray, inner: int, outer: int
) -> np.ndarray:
    """The NumPy twin: return (region, inside or ring, lower or upper), the bits of the two middle values.

    A run is a row, its first column and the column after its last. A region's runs lie between two of the `bounds`.
    """
    middles = np.full((len(bounds) - 1, 2, 2), np.nan, np.float32)
    for index in range(len(middles)):
        rows, lefts, rights = runs[bounds[index] : bounds[index + 1]].T
        top = max(rows[0] - outer, 0)
        left = max(lefts.min() - outer, 0)
        box = np.s_[top : rows[-1] + 1 + outer, left : rights.max() + outer]
        values = bits[box].view(np.float32)
        changes = np.zeros((values.shape[0], values.shape[1] + 1), bool)
        changes[rows - top, lefts - left] = changes[rows - top, rights - left] = True
        region = np.logical_xor.accumulate(changes, axis=1)[:, :-1]
        distance = ndimage.distance_transform_cdt(~region, metric="chessboard")
        for side, pixels in enumerate((region, (distance > inner) & (distance <= outer) & ~taken[box])):
            known = values[pixels & ~np.isnan(values)]
            if known.size:
                ranks = [(known.size - 1) // 2, known.size // 2]
                middles[index, side] = np.partition(known, ranks)[ranks]
    return middles.view(np.int32)


def _rings(
    bits: np.ndarray, taken: np.ndarray, runs: np.ndarray, bounds: np.ndarray, inner: int, outer: int
) -> np.ndarray:
    """The loop for numba, with the arguments and the result of `_plain_rings`."""
    middles = np.empty((len(bounds) - 1, 2, 2), np.int32)
    for index in range(len(middles)):
        own = runs[bounds[index] : bounds[index + 1]]
        left = bits.shape[1]
        right = 0
        for run in range(len(own)):
            left = min(left, max(own[run, 1] - outer, 0))
            right = max(right, min(own[run, 2] + outer, bits.shape[1]))
        top = max(own[0, 0] - outer, 0)
        bottom = min(own[-1, 0] + 1 + outer, bits.shape[0])
        keys = np.empty((bottom - top) * (right - left), np.int32)
        wanted = np.empty(right - left, np.bool_)
        for side in range(2):
            # For each column, the row at which the runs so far stop lying within `inner`, and within `outer`.
            near_until = np.zeros(right - left, np.int32)
            far_until = np.zeros(right - left, np.int32)
            count: Any = np.int64(0)
            next_near = next_far = count
            for row in range(top, bottom):
                next_far = _reach(own, next_far, row, left, outer * side, far_until)
                if side:
                    next_near = _reach(own, next_near, row, left, inner, near_until)
                of_a_region = taken[row, left:right]
                for column in np.ndindex(wanted.shape):
                    is_within = (far_until[column] > row) & (near_until[column] <= row)
                    wanted[column] = is_within & (of_a_region[column] != side)
                count = _gather(bits[row, left:right], wanted, keys, count)
            middles[index, side, 1] = _ranked(keys[:count], count // 2)
            middles[index, side, 0] = middles[index, side, 1] if count % 2 else _ranked(keys[:count], count // 2 - 1)
    return middles


def _reach(runs: np.ndarray, first: int, row: int, left: int, steps: int, until: np.ndarray) -> int:
    """Enter in `until` the runs from `first` on that come within `steps` of a `row`; return the first that does not."""
    while first < len(runs) and runs[first, 0] <= row + steps:
        last_row = runs[first, 0] + steps + 1
        columns = until[max(runs[first, 1] - steps - left, 0) : runs[first, 2] + steps - left]
        for column in np.ndindex(columns.shape):
            columns[column] = last_row
        first += 1
    return first


def _gather(bits: np.ndarray, wanted: np.ndarray, keys: np.ndarray, count: int) -> int:
    """Add the `wanted` values that are not NaN to the `count` keys so far, and return their new number."""
    for column in np.ndindex(bits.shape):
        keys[np.uint64(count)] = _key(bits[column])
        count += wanted[column] & ((bits[column] & _MAGNITUDE_BITS) <= _INFINITY_BITS)
    return count


def _key(bits: int) -> int:
    """Turn a float's bits into an integer that sorts as the float does, or such an integer back."""
    return bits ^ ((bits >> 31) & _MAGNITUDE_BITS)


def _ranked(keys: np.ndarray, rank: int) -> int:
    """Return the bits of the value at `rank` in the order of the `keys`; those of NaN if there are none.

    It halves the range of values and counts, which takes many keys at once and has no branch to mispredict.
    """
    if not len(keys):
        return _MAGNITUDE_BITS
    low = high = keys[0]
    for index in np.ndindex(keys.shape):
        low = min(low, keys[index])
        high = max(high, keys[index])
    lowest = low
    while low < high:
        middle = np.int32((np.int64(low) + high) >> 1)
        count = np.int32(0)
        for index in np.ndindex(keys.shape):
            count = np.int32(count + np.int32(keys[index] <= middle))
        if count <= rank:
            low = np.int32(middle + 1)
        else:
            high = middle
            if count == rank + 1:
                break
    found = lowest
    for index in np.ndindex(keys.shape):
        found = max(found, keys[index] if keys[index] <= high else lowest)
    return _key(found)


BLOCKS = Kernel(_blocks, _plain_blocks, helpers=(_gather, _key, _ranked))
RINGS = Kernel(_rings, _plain_rings, helpers=(_reach, _gather, _key, _ranked))
