"""Where a stroke lies in an image: a few of its pixels, and how near each cell is to it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from osgeo import ogr
from scipy import ndimage

from ...arrays.cells import cell_shape, cells_around, interpolated
from ...core.grid import Grid, Window
from ...rasters.polygons import rasterise
from ..correct import Correction
from ..regrid import relative
from ..strokes import in_pixels

_SAMPLES = 12
# A larger stroke is traced on every second pixel, every third, and so on.
_LONGEST_TRACED_SIDE = 512
# The weight falls by this many powers of e over the reach, besides a taper that brings it to 0 there.
DECAY = 4.0
# Distances are measured between blocks of cells, which are interpolated. The reach spans about this many.
_BLOCKS_IN_REACH = 64
_WIDEST_BLOCK = 8


class Footprint(NamedTuple):
    """The `rows` and `columns` of a stroke's pixels in the whole image. Those of a large stroke are thinned."""

    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def of(cls, stroke: Correction, grid: Grid) -> Footprint | None:
        """Return the pixels whose centres lie in a stroke that is in the grid's CRS; None if there are none."""
        shape = in_pixels(stroke, grid)
        left, right, top, bottom = shape.GetEnvelope()
        if not np.isfinite([left, right, top, bottom]).all():
            return None
        first = np.clip(np.floor([top, left]), 0, grid.shape).astype(int)
        size = np.clip(np.ceil([bottom, right]), 0, grid.shape).astype(int) - first
        if size.min() <= 0:
            return None
        step = math.ceil(size.max() / _LONGEST_TRACED_SIDE)
        rows, columns = np.nonzero(_traced(shape, Window(*first.tolist(), *size.tolist()), step))
        if not len(rows):
            return None
        return cls(
            rows=np.minimum(first[0] + step * rows + step // 2, grid.rows - 1).astype(np.int32),
            columns=np.minimum(first[1] + step * columns + step // 2, grid.columns - 1).astype(np.int32),
        )

    @property
    def window(self) -> Window:
        """The smallest window that holds the pixels."""
        top = int(self.rows.min())
        left = int(self.columns.min())
        return Window(top, left, int(self.rows.max()) + 1 - top, int(self.columns.max()) + 1 - left)

    def samples(self) -> Footprint:
        """Return a few of the pixels, spread over the stroke."""
        count = min(_SAMPLES, len(self.rows))
        # Even steps could all fall in one column. Steps by the golden ratio never line up.
        offsets = (np.arange(count) * (math.sqrt(5) - 1) / 2 + 0.5) % 1
        chosen = ((np.arange(count) + offsets) * len(self.rows) / count).astype(int)
        return Footprint(self.rows[chosen], self.columns[chosen])


@dataclass(frozen=True, eq=False)
class Nearness:
    """A weight that falls from 1 on a stroke to 0 at the reach. It is 0 outside the window `cells`.

    `weights` covers that window in blocks of `block` cells.
    """

    cells: Window
    weights: np.ndarray
    block: int

    @classmethod
    def of(cls, footprint: Footprint, *, reach: float, cell: int, shape: tuple[int, int]) -> Nearness:
        """`reach` is in cells, of which the image has `shape`, each `cell` pixels wide."""
        block = min(max(int(reach / _BLOCKS_IN_REACH), 1), _WIDEST_BLOCK)
        pixels = block * cell
        blocks = cells_around(footprint.window, pixels, math.ceil(reach / block), cell_shape(shape, block))
        outside = np.ones((blocks.rows, blocks.columns), bool)
        outside[footprint.rows // pixels - blocks.row, footprint.columns // pixels - blocks.column] = False
        # Rounding to blocks and interpolating between them must not carry the weight beyond the reach.
        shortened = reach if block == 1 else reach - 3 * block
        share = (ndimage.distance_transform_edt(outside) * block / shortened).astype(np.float32)
        weights = np.maximum(1 - share**2, 0) * np.exp(np.float32(-DECAY) * share)
        top, left, rows, columns = (block * each for each in blocks)
        cells = Window(top, left, min(rows, shape[0] - top), min(columns, shape[1] - left))
        return cls(cells=cells, weights=weights, block=block)

    def in_window(self, cells: Window) -> np.ndarray:
        """Return float32 (row, column) for a window that lies within its own."""
        return interpolated(self.weights, self.block, relative(cells, self.cells))

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the weights of some cells, wherever they lie."""
        places = np.array([rows - self.cells.row, columns - self.cells.column]) // self.block
        limits = np.array(self.weights.shape)[:, None] - 1
        is_inside = ((places >= 0) & (places <= limits)).all(axis=0)
        return self.weights[tuple(places.clip(0, limits))] * is_inside


def _traced(shape: ogr.Geometry, window: Window, step: int) -> np.ndarray:
    """Return bool (row, column) for every `step`-th pixel of a window: whether it lies in a shape."""
    lattice = Grid(*cell_shape((window.rows, window.columns), step), (window.column, step, 0, window.row, 0, step))
    inside = rasterise([shape.ExportToWkt()], lattice)
    if step > 1 and not inside.any():  # a long, thin stroke
        return rasterise([shape.ExportToWkt()], lattice, all_touched=True)
    return inside
