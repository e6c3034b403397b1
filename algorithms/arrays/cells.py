"""Moving between a pixel grid and a coarser grid of square cells. The last cells of a side may be partial."""

from __future__ import annotations

import numpy as np

from ..core.grid import Window


def cell_shape(shape: tuple[int, ...], cell: int) -> tuple[int, int]:
    """Return the rows and columns of the cells that cover `shape`."""
    return -(-shape[0] // cell), -(-shape[1] // cell)


def cell_window(window: Window, cell: int) -> Window:
    """Return the cells under a window whose corner is a cell's corner."""
    return Window(window.row // cell, window.column // cell, *cell_shape((window.rows, window.columns), cell))


def cell_sums(values: np.ndarray, cell: int) -> np.ndarray:
    """Return float32 (..., row, column): the sums of the last two axes over cells of `cell` pixels a side."""
    kind: np.dtype = np.dtype(np.float32)
    if values.dtype == bool:  # counts are exact, and faster, in small whole numbers
        values = values.view(np.uint8)
        kind = np.min_scalar_type(cell**2)
    for _ in range(2):  # sums of strided rows are several times faster than reduceat
        total = values[..., ::cell, :].astype(kind)
        for start in range(1, min(cell, values.shape[-2])):
            rows = values[..., start::cell, :]
            total[..., : rows.shape[-2], :] += rows
        values = total.swapaxes(-2, -1)
    return values.astype(np.float32, copy=False)


def cell_means(values: np.ndarray, cell: int) -> np.ndarray:
    """Return (..., row, column): the means of the last two axes over cells, leaving out NaN."""
    if cell == 1:
        return values
    known = np.isfinite(values)
    if known.all():  # then every image has the same counts
        return cell_sums(values, cell) / cell_sums(np.ones(values.shape[-2:], bool), cell)
    with np.errstate(invalid="ignore"):
        return cell_sums(np.where(known, values, np.float32(0)), cell) / cell_sums(known, cell)


def to_pixels(cells: np.ndarray, cell: int, shape: tuple[int, ...]) -> np.ndarray:
    """Return a new image of `shape` in which each pixel has the value of its cell in `cells` (row, column)."""
    return cells.repeat(cell, axis=1)[:, : shape[1]].repeat(cell, axis=0)[: shape[0]]


def interpolated(cells: np.ndarray, cell: int, window: Window) -> np.ndarray:
    """Return a window of pixels, interpolated bilinearly between the centres of `cells` (..., row, column).

    `make bench` shows it beside scipy's `zoom`, which is several times slower.
    """
    kind = np.result_type(cells, np.float32)
    if cell == 1:
        return cells[(..., *window.slices)].astype(kind)
    near = cells_around(window, cell, 1, cells.shape[-2:])
    cells = cells[(..., *near.slices)].astype(kind, copy=False)
    # Columns come first, while there are few rows, since they are the slower to gather.
    for axis, span, first in zip((-1, -2), window.slices[::-1], (near.column, near.row)):
        position = (np.arange(span.start, span.stop) + 0.5) / cell - 0.5
        position = np.clip(position - first, 0, cells.shape[axis] - 1)
        before = position.astype(np.intp)
        after = np.minimum(before + 1, cells.shape[axis] - 1)
        share = np.expand_dims((position - before).astype(np.float32), 0 if axis == -1 else 1)
        following = cells.take(after, axis)
        following *= share
        cells = cells.take(before, axis)
        cells *= 1 - share
        cells += following
    return cells


def cells_around(window: Window, cell: int, margin: int, shape: tuple[int, ...]) -> Window:
    """Return the cells under a window of pixels and `margin` more on each side, as far as `shape` cells have them."""
    top = max(window.row // cell - margin, 0)
    left = max(window.column // cell - margin, 0)
    bottom = min((window.row + window.rows - 1) // cell + 1 + margin, shape[0])
    right = min((window.column + window.columns - 1) // cell + 1 + margin, shape[1])
    return Window(top, left, bottom - top, right - left)


def busiest_window(one: np.ndarray, other: np.ndarray, side: int) -> Window:
    """Return the square of `side` pixels in which two boolean images have the largest product of their counts.

    It is cut at the image's edge.
    """
    half = side // 2

    def counts(image: np.ndarray) -> np.ndarray:
        starts = [range(0, length, half) for length in image.shape]
        return np.array([[np.count_nonzero(image[r : r + side, c : c + side]) for c in starts[1]] for r in starts[0]])

    mix = counts(one) * counts(other).astype(float)
    row, column = (half * int(index) for index in np.unravel_index(mix.argmax(), mix.shape))
    return Window(row, column, min(side, one.shape[0] - row), min(side, one.shape[1] - column))
