"""Cutting a raster into tiles that are worked on with a margin, of which only the middle is kept."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..core.grid import Window

# Corners fall on multiples of this, so that cells and pyramids line up from one tile to the next.
ALIGNMENT = 16


class Tile(NamedTuple):
    """`kept` and `read` are windows of the whole raster; `read` adds the margin, where the raster has room."""

    kept: Window
    read: Window

    @property
    def inner(self) -> Window:
        """The kept pixels within an array of the `read` window."""
        return self.kept._replace(row=self.kept.row - self.read.row, column=self.kept.column - self.read.column)

    @property
    def middle(self) -> tuple[slice, slice]:
        """The slices of `inner`."""
        return self.inner.slices


def tile_rows(shape: tuple[int, ...], side: int, margin: int, *, threads: int = 1) -> list[list[Tile]]:
    """Return the tiles of a raster, row by row: of nearly equal size, at most about `side` pixels, plus `margin`.

    A row with more tiles than `threads` gets a multiple of that number, so that no thread waits for the last tile.
    """
    margin = ALIGNMENT * math.ceil(margin / ALIGNMENT)
    down = math.ceil(shape[0] / side)
    across = math.ceil(shape[1] / side)
    if across > threads:
        across += -across % threads
    return [
        [
            Tile(kept=_window(kept_rows, kept_columns), read=_window(read_rows, read_columns))
            for kept_columns, read_columns in _spans(shape[1], across, margin)
        ]
        for kept_rows, read_rows in _spans(shape[0], down, margin)
    ]


def _spans(length: int, count: int, margin: int) -> list[tuple[range, range]]:
    """Return, for each tile along one axis, the pixels that it keeps and those that it reads."""
    step = ALIGNMENT * math.ceil(length / count / ALIGNMENT)
    kept = [range(start, min(start + step, length)) for start in range(0, length, step)]
    return [(span, range(max(span.start - margin, 0), min(span.stop + margin, length))) for span in kept]


def _window(rows: range, columns: range) -> Window:
    return Window(row=rows.start, column=columns.start, rows=len(rows), columns=len(columns))
