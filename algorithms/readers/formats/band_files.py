"""Bands that lie in files of their own, perhaps at several resolutions, read as one raster on one grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.grid import Grid, Window, spatial_reference
from ...core.progress import SILENT, Progress
from .stored import StoredRaster

_COARSER = 1.2  # times the finest pixel; smaller differences come from rounding a raster's size


def stacked(
    path: str,
    rasters: Sequence[StoredRaster],
    *,
    grid: Grid | None = None,
    items: Mapping[str, str] | None = None,
    progress: Progress = SILENT,
) -> StoredRaster:
    """Return the bands of all the rasters, in order, each with its own scale and no-data.

    They are read on `grid`, or on that of the finest raster: finer bands are averaged, and coarser ones repeated.
    """
    finest = finest_of(rasters)
    grid = grid or finest.grid
    layers = [
        _BandOnGrid(raster, index, _pixel_edges(raster, grid, finest))
        for raster in rasters
        for index in range(len(raster.bands))
    ]

    def read(bands: Sequence[int], window: Window) -> np.ndarray:
        values = np.empty((len(bands), window.rows, window.columns), read_type)
        for place, band in enumerate(bands):
            progress.check()  # a window of all bands can take seconds to decode
            values[place] = layers[band].read(window)
        return values

    def quick_means(band: int, row_edges: np.ndarray, column_edges: np.ndarray) -> np.ndarray | None:
        progress.check()
        return layers[band].quick_means(row_edges, column_edges)

    def close() -> None:
        for raster in rasters:
            raster.close()

    dtype = np.result_type(*(raster.dtype for raster in rasters))
    read_type = np.result_type(dtype, np.float32)
    return StoredRaster(
        path=path,
        files=tuple(dict.fromkeys((path, *(file for raster in rasters for file in raster.files)))),
        grid=grid,
        bands=tuple(band for raster in rasters for band in raster.bands),
        items={**finest.items, **(items or {})},
        dtype=dtype,
        no_data=np.concatenate([raster.no_data for raster in rasters]),
        scale=np.concatenate([raster.scale for raster in rasters]),
        offset=np.concatenate([raster.offset for raster in rasters]),
        units=tuple(raster.unit_of(index) for raster in rasters for index in range(len(raster.bands))),
        block_shape=finest.block_shape,
        read_stored=read,
        quick_means=quick_means,
        close=close,
        lossy=any(raster.lossy for raster in rasters),
    )


def finest_of(rasters: Sequence[StoredRaster]) -> StoredRaster:
    """Return the first of the rasters with the smallest pixels."""
    return min(rasters, key=lambda raster: (_pixel_area(raster.grid), -raster.grid.rows))


def working_grid(rasters: Sequence[StoredRaster], pixel_size: float | None) -> Grid:
    """Return the finest raster's grid, coarsened to `pixel_size` (m) if the rasters differ in resolution."""
    grid = finest_of(rasters).grid
    own = grid.pixel_size()
    is_mixed = any(_pixel_area(raster.grid) > _COARSER**2 * _pixel_area(grid) for raster in rasters)
    if not (pixel_size and own and is_mixed) or pixel_size < _COARSER * own:
        return grid
    factor = round(pixel_size / own)
    return grid.resized(max(1, round(grid.rows / factor)), max(1, round(grid.columns / factor)))


def _pixel_area(grid: Grid) -> float:
    terms = grid.geotransform or (0, 1, 0, 0, 0, 1)
    return abs(terms[1] * terms[5] - terms[2] * terms[4])


def _pixel_edges(raster: StoredRaster, grid: Grid, finest: StoredRaster) -> tuple[np.ndarray, ...] | None:
    """Return, for rows and for columns, where the edges of the grid's pixels lie in a raster's own pixels.

    None means that the two have the same pixels.
    """
    own = raster.grid.geotransform
    wanted = grid.geotransform
    if raster.grid.shape == grid.shape and (own is None or wanted is None or np.allclose(own, wanted, 1e-9, 0)):
        return None
    name = raster.name
    other = finest.name
    if own is None or wanted is None or any((own[2], own[4], wanted[2], wanted[4])) or not (own[1] and own[5]):
        raise InputError(f"{name} differs in size from {other}; use the product's bands as they came.")
    if raster.grid.crs and grid.crs and not spatial_reference(raster.grid.crs).IsSame(spatial_reference(grid.crs)):
        raise InputError(f"{name} has another CRS than {other}; reproject the bands to the same one.")
    if max(grid.shape) > 10_000_000:
        raise InputError(f"{other} claims to be {max(grid.shape):,} pixels long; check that it is whole.")
    rows = (wanted[3] + np.arange(grid.rows + 1) * wanted[5] - own[3]) / own[5]
    columns = (wanted[0] + np.arange(grid.columns + 1) * wanted[1] - own[0]) / own[1]
    for edges, length in zip((rows, columns), raster.grid.shape):
        if not (edges[0] < edges[-1] and edges[0] < length and edges[-1] > 0):
            raise InputError(f"{name} does not cover the same ground as {other}; keep each scene in its own folder.")
    return rows, columns


@dataclass(frozen=True, eq=False)
class _BandOnGrid:
    """One band of a raster. `edges` are those of `_pixel_edges`."""

    raster: StoredRaster
    index: int
    edges: tuple[np.ndarray, ...] | None

    def read(self, window: Window) -> np.ndarray:
        """Return the stored numbers (row, column) in a window of the common grid; NaN beyond the raster."""
        if self.edges is None:
            return self.raster.read_stored([self.index], window)[0]
        rows, columns = (
            _AxisResampling.of(edges[part.start : part.stop + 1], length)
            for edges, part, length in zip(self.edges, window.slices, self.raster.grid.shape)
        )
        if rows.averages and columns.averages:
            edges = (np.arange(part.start, part.stop + 1) for part in window.slices)
            if (means := self.quick_means(*edges)) is not None:
                return means
        own = Window(rows.first, columns.first, rows.count, columns.count)
        numbers = self.raster.read_stored([self.index], own)[0].astype(np.float32)
        if rows.averages or columns.averages:  # fill must not be averaged into its neighbours
            no_data = self.raster.no_data[self.index]
            numbers[numbers == (0 if np.isnan(no_data) and self.raster.dtype.kind == "u" else no_data)] = np.nan
        numbers = columns.resampled(rows.resampled(numbers, axis=0), axis=1)
        numbers[rows.outside] = np.nan
        numbers[:, columns.outside] = np.nan
        return numbers

    def quick_means(self, row_edges: np.ndarray, column_edges: np.ndarray) -> np.ndarray | None:
        """Return the raster's `quick_means` between some edges of the common grid's pixels."""
        if self.raster.quick_means is None:
            return None
        if self.edges is not None:
            row_edges = self.edges[0][row_edges]
            column_edges = self.edges[1][column_edges]
        return self.raster.quick_means(self.index, row_edges, column_edges)


@dataclass(frozen=True, eq=False)
class _AxisResampling:
    """How one axis of a raster is brought onto the common grid.

    `count` of its pixels are read, from `first` on. Each new pixel begins at its entry in `starts`, and is a mean if
    `averages` is set. `outside` marks the new pixels that lie beyond the raster.
    """

    first: int
    count: int
    starts: np.ndarray
    outside: np.ndarray
    averages: bool

    @classmethod
    def of(cls, edges: np.ndarray, length: int) -> _AxisResampling:
        centres = (edges[:-1] + edges[1:]) / 2
        averages = bool(edges[1] - edges[0] > _COARSER)
        starts = np.clip(np.floor(edges[:-1] + 0.5 if averages else centres), 0, length - 1).astype(int)
        end = np.clip(np.floor(edges[-1] + 0.5), starts[-1] + 1, length) if averages else starts[-1] + 1
        # A clip of a coarse band can fall short of the fine ones by part of its own pixel.
        outside = (centres < -1) | (centres > length + 1)
        return cls(int(starts[0]), int(end - starts[0]), starts - starts[0], outside, averages)

    def resampled(self, numbers: np.ndarray, axis: int) -> np.ndarray:
        if not self.averages:
            return numbers.take(self.starts, axis=axis)
        sizes = np.maximum(np.diff(self.starts, append=self.count), 1).astype(np.float32)
        return np.add.reduceat(numbers, self.starts, axis=axis) / np.expand_dims(sizes, 1 - axis)
