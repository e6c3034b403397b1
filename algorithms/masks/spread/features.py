"""What makes two cells of an image similar: their spectra, and those of their surroundings."""

from __future__ import annotations

import math
from collections import OrderedDict
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...arrays.cells import cell_means, cell_shape
from ...arrays.lists import as_list
from ...atmosphere.sun import as_reflectance
from ...core.bands import OPAQUE_RANGES, nearest_band, usable_bands
from ...core.grid import Window
from ...core.progress import SILENT
from ...core.scene import Scene, quick_cells

_WAVELENGTHS = (480, 560, 660, 860, 1610)  # nm
_USUAL_PIXEL = 30.0  # m, for an image that does not say
_LARGEST_CELL = 60.0  # m
_FEWEST_CELLS_ACROSS = 256
_MOST_CELLS = 16_000_000
_TILE_CELLS = 256
_LARGEST_TILE_PIXELS = 2048
_CACHED_CELLS = 3_000_000  # about 160 MB

# Added before the logarithm is taken, so that noise in black pixels does not count.
_REFLECTANCE_FLOOR = 0.02
_COUNT_FLOOR = 1.0
# The mean spectrum of a square of this many cells is compared too. It counts for little, since the rim of a small
# cloud is to follow a stroke in its middle.
_SURROUNDINGS_WIDTH = 3
SURROUNDINGS_WEIGHT = 0.33
# A difference in colour counts this many times as much as one in brightness.
COLOUR_WEIGHT = 2.0
# Cells whose features lie this far apart are half similar.
HALF_DISTANCE = 0.85
# The squared distance of a cell without data from any other.
_UNKNOWN = 1e12


class Features(NamedTuple):
    """Some cells, along the last axes of each array.

    `vectors` (feature, ...) are scaled so that a distance of 1 means half similar, and `norms` are their squared
    lengths. `blue` and `brightness` are the logarithms of the shortest band and of all bands.
    """

    vectors: np.ndarray
    norms: np.ndarray
    blue: np.ndarray
    brightness: np.ndarray

    @property
    def has_data(self) -> np.ndarray:
        """Whether each cell has any."""
        return self.norms < _UNKNOWN

    def picked(self, *index: np.ndarray | slice) -> Features:
        """Return the cells at an index of the last axes."""
        return Features(*(each[(..., *index)] for each in self))

    def similarity_to(self, others: Features) -> np.ndarray:
        """Return float32 (own cell, other cell), from 0 to 1. Its own cells lie along one axis."""
        similarity = (-2 * self.vectors.T) @ others.vectors.reshape(len(others.vectors), -1)
        similarity += others.norms.ravel()
        similarity += self.norms[:, None] + 1
        return np.reciprocal(similarity, out=similarity)


class FeatureReader:
    """The features of a whole image, in cells of `cell` pixels, which are read a tile at a time.

    The tiles are fixed, and nothing is scaled by the image's statistics. So a cell has the same features whichever
    part of the image is worked on.
    """

    def __init__(self, scene: Scene) -> None:
        self._bands = _bands(scene)
        self._scene = as_reflectance(scene, SILENT) if usable_bands(scene.bands) else scene
        self.cell = cell_size(scene)
        self.cell_metres = self.cell * (scene.grid.pixel_size() or _USUAL_PIXEL)
        self.shape = cell_shape(scene.grid.shape, self.cell)
        self._side = max(min(_TILE_CELLS, _LARGEST_TILE_PIXELS // self.cell), _SURROUNDINGS_WIDTH)
        self._cache: OrderedDict[Window, Features] = OrderedDict()

    def tiles_over(self, cells: Window) -> list[Window]:
        """Return the tiles that hold a window of cells."""
        rows = range(cells.row // self._side * self._side, cells.row + cells.rows, self._side)
        columns = range(cells.column // self._side * self._side, cells.column + cells.columns, self._side)
        return [self._tile_at(row, column) for row in rows for column in columns]

    def of_tile(self, tile: Window) -> Features:
        """Return a tile's features, by row and column. The last tiles are kept."""
        features = self._cache.pop(tile, None) or _features(self._logarithms(tile))
        self._cache[tile] = features
        if len(self._cache) * self._side**2 > _CACHED_CELLS:
            self._cache.popitem(last=False)
        return features

    def of_cells(self, rows: np.ndarray, columns: np.ndarray) -> Features:
        """Return the features of a few cells, along one axis."""
        cells = []
        for row, column in zip(as_list(rows), as_list(columns)):
            tile = self._tile_at(row, column)
            cells.append(self.of_tile(tile).picked(np.array([row - tile.row]), np.array([column - tile.column])))
        return Features(*(np.concatenate(each, axis=-1) for each in zip(*cells)))

    def _tile_at(self, row: int, column: int) -> Window:
        top = row // self._side * self._side
        left = column // self._side * self._side
        return Window(top, left, min(self._side, self.shape[0] - top), min(self._side, self.shape[1] - left))

    def _logarithms(self, tile: Window) -> np.ndarray:
        """Return (band, row, column), NaN where there is no data."""
        scene = self._scene
        top, left, rows, columns = (self.cell * each for each in tile)
        window = Window(top, left, min(rows, scene.grid.rows - top), min(columns, scene.grid.columns - left))
        values = quick_cells(scene.source, self._bands, window, self.cell)
        if values is None:
            values = cell_means(scene.read(self._bands, window), self.cell)
        floor = _REFLECTANCE_FLOOR if scene.is_reflectance else _COUNT_FLOOR
        return np.log(np.maximum(values, 0) + np.float32(floor), dtype=np.float32, order="C")


def cell_size(scene: Scene) -> int:
    """Return the width of a whole image's cells in pixels. It is a power of 2, which JPEG 2000 reads quickest."""
    pixels = _LARGEST_CELL / (scene.grid.pixel_size() or _USUAL_PIXEL)
    widest = min(1.05 * pixels, max(scene.grid.shape) / _FEWEST_CELLS_ACROSS)  # a pixel may be a little over 30 m
    to_fit_in_memory = math.sqrt(math.prod(scene.grid.shape) / _MOST_CELLS)
    return 2 ** max(math.floor(math.log2(widest)), math.ceil(math.log2(to_fit_in_memory)), 0)


def _bands(scene: Scene) -> list[int]:
    """Return the bands nearest to the usual five, short to long; or the first ones, if no wavelength is known."""
    wavelengths = usable_bands(scene.bands, OPAQUE_RANGES)
    nearest = (nearest_band(wavelengths, target, math.inf) for target in _WAVELENGTHS)
    known = list(dict.fromkeys(band for band in nearest if band is not None))
    return known or list(range(min(len(scene.bands), len(_WAVELENGTHS))))


def _features(logarithms: np.ndarray) -> Features:
    """Describe cells by their `logarithms` (band, row, column). Means stop at no-data and at the array's edge."""
    known = np.isfinite(logarithms)
    has_data = known.any(axis=0)
    if not known.all():  # a band that is missing takes the mean of the others, and a cell with none is 0
        mean = np.where(known, logarithms, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        logarithms = np.where(known, logarithms, mean).astype(np.float32)
    share = np.maximum(ndimage.uniform_filter(has_data.astype(np.float32), _SURROUNDINGS_WIDTH), np.float32(1e-3))
    surroundings = ndimage.uniform_filter(logarithms, (1, _SURROUNDINGS_WIDTH, _SURROUNDINGS_WIDTH)) / share
    vectors = np.concatenate([_weighted(logarithms), np.float32(SURROUNDINGS_WEIGHT) * _weighted(surroundings)])
    vectors /= np.float32(HALF_DISTANCE)
    norms = np.where(has_data, np.einsum("fij,fij->ij", vectors, vectors), np.float32(2 * _UNKNOWN))
    return Features(vectors=vectors, norms=norms, blue=logarithms[0].copy(), brightness=logarithms.mean(axis=0))


def _weighted(spectra: np.ndarray) -> np.ndarray:
    """Return spectra (band, row, column) in which colour counts more, and a few bands as much as five."""
    level = spectra.mean(axis=0)
    weight = np.float32(math.sqrt(len(_WAVELENGTHS) / len(spectra)))
    return weight * (level + np.float32(COLOUR_WEIGHT) * (spectra - level))
