"""One band in JPEG 2000, as Sentinel-2 has them: decoding each tile once, and no finer than is needed.

Decoding is most of the time that a Sentinel-2 product takes. A file holds its image at several resolution levels, each
half as wide as the one before, and each level takes about a third of the time of the one before.
"""

from __future__ import annotations

import functools
import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

import numpy as np
from osgeo import gdal
from scipy import sparse

from ...arrays.windows import dilate
from ...core.grid import Window
from ...rasters.gdal_access import GdalFailure, checked, files_of
from .stored import StoredRaster

# For each level. This holds three rows of a Sentinel-2 band's tiles at 20 m, and one row at 10 m.
_CACHE_BYTES = 24_000_000
# Fill and saturation codes leak into the samples around them, so none may lie within this many samples.
_SAFE_DISTANCE = 8
_FILL = 0
_LOWEST_CODE = 32_000
# A level overshoots beside a glint or a white roof, and can reach 0 there. Such zeros are few, and touch the glint.
_MAX_OVERSHOOT_SHARE = 0.0005
_BRIGHT_SAMPLE = 5000
# A smaller image is decoded in about a second, so it is read exactly.
_FEWEST_PIXELS_FOR_LEVELS = 4_000_000


def is_single_band(dataset: gdal.Dataset) -> bool:
    """Whether a dataset is of the kind that `Jpeg2000Band` reads."""
    if dataset.GetDriver().ShortName != "JP2OpenJPEG" or dataset.RasterCount != 1:
        return False
    band = dataset.GetRasterBand(1)
    has_usual_fill = not _FILL < (band.GetNoDataValue() or _FILL) < _LOWEST_CODE
    return band.DataType == gdal.GDT_UInt16 and has_usual_fill and not band.GetMaskFlags() & gdal.GMF_PER_DATASET


def with_levels(stored: StoredRaster, dataset: gdal.Dataset, failure: Callable[[], Exception]) -> StoredRaster:
    """Return a raster that was opened from `dataset`, reading its pixels through a `Jpeg2000Band`."""
    band = Jpeg2000Band(dataset, failure)

    def close() -> None:
        band.close()
        stored.close()

    return replace(stored, read_stored=band.read, quick_means=band.quick_means, close=close)


class Jpeg2000Band:
    """The pixels of an open file. `failure` gives the error to raise if they cannot be decoded."""

    def __init__(self, dataset: gdal.Dataset, failure: Callable[[], Exception]) -> None:
        band = dataset.GetRasterBand(1)
        # An .ovr file's overviews may have been made in any way.
        has_own_levels = not any(name.lower().endswith(".ovr") for name in files_of(dataset))
        is_large = band.XSize * band.YSize >= _FEWEST_PIXELS_FOR_LEVELS
        count = band.GetOverviewCount() if has_own_levels and is_large else 0
        coarser = [band.GetOverview(index) for index in range(count)]
        lock = threading.Lock()  # a dataset serves one thread at a time
        self._levels = [_Level(dataset, each, lock, failure) for each in (band, *coarser)]

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        """Return the stored numbers as float32 (band, row, column), exactly."""
        return self._levels[0].read(window)[None].repeat(len(bands), axis=0)

    def quick_means(self, band: int, row_edges: np.ndarray, column_edges: np.ndarray) -> np.ndarray | None:
        """Return the approximate mean of the stored numbers in each cell, as (row, column), from a coarser level.

        The cells' edges are given in pixels. The result is None near fill or saturation.
        """
        for edges, length in ((row_edges, self._levels[0].rows), (column_edges, self._levels[0].columns)):
            if edges[0] < -0.5 or edges[-1] > length + 0.5:  # beyond the image there is no data
                return None
        width = max(min(np.diff(row_edges).max(), np.diff(column_edges).max()), 1)
        level = min(int(math.log2(width) + 1e-6), len(self._levels) - 1)
        samples = self._levels[level]
        rows, row_weights = _weights(row_edges, level, samples.rows)
        columns, column_weights = _weights(column_edges, level, samples.columns)
        numbers = samples.read(Window(rows.start, columns.start, len(rows), len(columns)))
        if numbers.max() >= _LOWEST_CODE:
            return None
        if numbers.min() <= _FILL:
            if level == 0 or not _are_overshoots(numbers):
                return None
            numbers = np.maximum(numbers, _FILL + 1)
        return (column_weights @ (row_weights @ numbers).T).T

    def close(self) -> None:
        """Release the file and the decoded tiles."""
        for level in self._levels:
            level.close()


def _are_overshoots(numbers: np.ndarray) -> bool:
    """Whether all the zeros among a coarse level's samples come from its filter, and none from fill."""
    zeros = numbers <= _FILL
    if zeros.mean() > _MAX_OVERSHOOT_SHARE:
        return False
    return bool(dilate(numbers >= _BRIGHT_SAMPLE, 1)[zeros].all())


def _weights(edges: np.ndarray, level: int, length: int) -> tuple[range, sparse.csr_matrix]:
    """Return the samples to read along one axis, and each one's share (cell, sample) of the cells between `edges`."""
    # A level is not a plain mean: each sample is centred on the first of the pixels that it stands for.
    edges = (edges - 0.5) / 2**level + 0.5
    widths = np.diff(edges)
    first = np.floor(edges[:-1] - 0.5).astype(int)
    samples = first[:, None] + np.arange(math.ceil(widths.max()) + 2)
    # Cells that are wider than the samples meet them at changing places, and steps would show as a pattern.
    share_before = _share_of_tent if level and widths.max() > 1.01 else _share_of_box
    overlaps = share_before(edges[1:, None] - samples - 0.5) - share_before(edges[:-1, None] - samples - 0.5)
    shares = (overlaps / widths[:, None]).astype(np.float32)
    samples = samples.clip(0, length - 1)
    read = range(max(samples.min() - _SAFE_DISTANCE, 0), min(samples.max() + 1 + _SAFE_DISTANCE, length))
    starts = np.arange(len(edges)) * samples.shape[1]
    return read, sparse.csr_matrix((shares.ravel(), samples.ravel() - read.start, starts), (len(first), len(read)))


def _share_of_box(distance: np.ndarray) -> np.ndarray:
    """Return how much of a sample lies before a `distance` from its centre, if it is spread evenly over its width."""
    return np.clip(distance + 0.5, 0, 1)


def _share_of_tent(distance: np.ndarray) -> np.ndarray:
    """Return the same, if it is interpolated linearly to its neighbours."""
    distance = np.clip(distance, -1, 1)
    return 0.5 + distance - distance * np.abs(distance) / 2


class _Level:
    """One resolution level, with the tiles that were decoded last."""

    def __init__(
        self, dataset: gdal.Dataset, band: gdal.Band, lock: threading.Lock, failure: Callable[[], Exception]
    ) -> None:
        self.rows = band.YSize
        self.columns = band.XSize
        self._tile_columns, self._tile_rows = band.GetBlockSize()
        self._handles: tuple[gdal.Dataset, gdal.Band] | None = (dataset, band)  # a band dies with its dataset
        self._lock = lock
        self._failure = failure
        self._tile = functools.lru_cache(_CACHE_BYTES // (2 * self._tile_rows * self._tile_columns) + 1)(self._decode)

    def read(self, window: Window) -> np.ndarray:
        """Return float32 (row, column)."""
        numbers = np.empty((window.rows, window.columns), np.float32)
        for top, rows_in_tile, rows in _pieces(window.row, window.rows, self._tile_rows):
            for left, columns_in_tile, columns in _pieces(window.column, window.columns, self._tile_columns):
                with self._lock:
                    tile = self._tile(top, left)
                numbers[rows, columns] = tile[rows_in_tile, columns_in_tile]
        return numbers

    def close(self) -> None:
        with self._lock:
            self._handles = None
            self._tile.cache_clear()

    def _decode(self, top: int, left: int) -> np.ndarray:
        if self._handles is None:
            raise ValueError("The file is closed.")
        _, band = self._handles
        rows = min(self._tile_rows, self.rows - top)
        columns = min(self._tile_columns, self.columns - left)
        try:
            data = checked(band.ReadRaster, left, top, columns, rows)
        except GdalFailure:
            data = None
        if data is None:
            raise self._failure()
        band.FlushCache()
        return np.frombuffer(data, np.uint16).reshape(rows, columns)


def _pieces(start: int, length: int, tile: int) -> list[tuple[int, slice, slice]]:
    """Cut a span at the tiles' edges. Return each tile's start, and the piece's place in the tile and in the span."""
    pieces = []
    for corner in range(start - start % tile, start + length, tile):
        first = max(corner, start)
        end = min(corner + tile, start + length)
        pieces.append((corner, slice(first - corner, end - corner), slice(first - start, end - start)))
    return pieces
