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
        return interpolated(self.cells, self.cell, window)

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
