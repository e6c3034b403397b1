"""The log-odds behind a mask, to which other evidence is added."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays.cells import interpolated
from ..core.grid import Window


class CloudOdds(NamedTuple):
    """A detector's log-odds of cloud (row, column), in square cells of `cell` pixels. Above `threshold` is cloud."""

    cells: np.ndarray
    cell: int
    threshold: float

    def in_window(self, window: Window) -> np.ndarray:
        """Return float32 (row, column): the log-odds of a window's pixels."""
        return cells_in_window(self.cells, self.cell, window)

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return float32: the log-odds of the cells in which some pixels lie."""
        return self.cells[rows // self.cell, columns // self.cell].astype(np.float32)


class ShadowOdds(NamedTuple):
    """What the other dates add to the log-odds of shadow (row, column), in square cells of `cell` pixels."""

    cells: np.ndarray
    cell: int

    def in_cells(self, window: Window, cell: int) -> np.ndarray:
        """Return them for a window of other cells, of `cell` pixels, from the pixel in the middle of each."""
        rows, columns = (
            np.minimum((np.arange(span.start, span.stop) * cell + cell // 2) // self.cell, length - 1)
            for span, length in zip(window.slices, self.cells.shape)
        )
        return self.cells[rows][:, columns].astype(np.float32)


def cells_around(window: Window, cell: int, margin: int, shape: tuple[int, ...]) -> Window:
    """Return the cells under a window of pixels and `margin` more on each side, as far as `shape` cells have them."""
    top = max(window.row // cell - margin, 0)
    left = max(window.column // cell - margin, 0)
    bottom = min((window.row + window.rows - 1) // cell + 1 + margin, shape[0])
    right = min((window.column + window.columns - 1) // cell + 1 + margin, shape[1])
    return Window(top, left, bottom - top, right - left)


def cells_in_window(cells: np.ndarray, cell: int, window: Window) -> np.ndarray:
    """Return float32 (row, column) for a window of pixels, interpolated between the centres of the `cells`."""
    if cell == 1:
        return cells[window.slices].astype(np.float32)
    near = cells_around(window, cell, 1, cells.shape)
    top = window.row - near.row * cell
    left = window.column - near.column * cell
    pixels = interpolated(cells[near.slices].astype(np.float32), cell, (top + window.rows, left + window.columns))
    return pixels[top:, left:]
