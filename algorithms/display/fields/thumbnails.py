"""A small true-colour picture of each field on each date. They shrink as they grow in number, to limit the page."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from osgeo import ogr

from ...arrays.lists import as_list
from ...core.grid import Grid, Window, reprojected, spatial_reference
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ...masks.regrid import in_pixels, overlap
from ...masks.zones import Zone, frames_of
from ..colour import AUTOMATIC, colour_bands, read_colours, stretch_limits
from ..quicklook import picture_bytes

COLUMNS = 12  # dates in a row
# Multiples of JPEG's block of 8 pixels, so that one date does not bleed into the next.
_SIDES = (96, 64, 48, 32, 24)
_MOST_PIXELS = 36_000_000  # of all the thumbnails together
_READ_SIDE = 1024  # pixels; the frames whose corners lie in one such block are read together
_MOST_PIXELS_READ = 4_000_000  # a larger window is averaged first
# One stretch for all the dates, so that haze and shadow show. Above the atmosphere, black is the air's own light.
_WHITE = 0.27
_BLACK_ABOVE_THE_AIR = np.array([0.02, 0.04, 0.06])
_LEVELS_TO_WHITE = 1000
# The byte of each level, from 1 up. It approaches white and never reaches it, so that a cloud keeps its shape.
_TONES = (1 + 243 * (-np.expm1(-np.arange(4 * _LEVELS_TO_WHITE) / _LEVELS_TO_WHITE)) ** 0.6).astype(np.uint8)
_OUTLINE_TOLERANCE = 0.004  # of the frame


class Thumbnails:
    """The pictures of zones, which are in the coordinates of `crs`. Only the first `count` zones get them."""

    def __init__(self, zones: Sequence[Zone], crs: str, date_count: int) -> None:
        places = COLUMNS * math.ceil(date_count / COLUMNS)
        self.side = next((side for side in _SIDES if len(zones) * places * side**2 <= _MOST_PIXELS), _SIDES[-1])
        self.count = min(len(zones), _MOST_PIXELS // (places * self.side**2))
        self._zones = zones[: self.count]
        self._crs = crs
        self._frames = frames_of(self._zones, crs)
        self._pixels = np.zeros((date_count, 3, self.count, self.side, self.side), np.uint8)

    def add(self, date: int, scene: Scene, zones: Sequence[int], progress: Progress) -> None:
        """Take the pictures of some zones, by their numbers, from a scene of the `date`th date."""
        numbers = [number for number in zones if number < self.count and self._zones[number]]
        corners = self._corners(numbers, scene.grid) if numbers else None
        if corners is None:
            return
        _, blocks = np.unique(corners[:, 0] // _READ_SIDE, axis=0, return_inverse=True)
        for block in range(blocks.max() + 1):
            members = blocks.ravel() == block
            if window := _window_under(corners[members], scene.grid):
                within = corners[members] - (window.column, window.row)
                self._add_from(scene.cropped(window), date, np.array(numbers)[members], within, progress)

    def _add_from(self, scene: Scene, date: int, numbers: np.ndarray, corners: np.ndarray, progress: Progress) -> None:
        cell = math.ceil(math.sqrt(math.prod(scene.grid.shape) / _MOST_PIXELS_READ))
        values, is_reflectance = read_colours(scene, colour_bands(scene), cell, progress)
        if not is_reflectance:
            black, white = stretch_limits(values, False, AUTOMATIC)
        else:
            black = np.zeros(3) if scene.quantity is Quantity.SURFACE_REFLECTANCE else _BLACK_ABOVE_THE_AIR
            white = _WHITE
        levels = _sampled(values, corners / cell, self.side)
        levels -= black[:, None, None, None].astype(np.float32)
        levels *= _LEVELS_TO_WHITE / white
        is_unknown = np.isnan(levels).any(axis=0)
        levels[:, is_unknown] = 0
        picture = _TONES.take(levels.clip(0, len(_TONES) - 1).astype(np.intp))
        picture[:, is_unknown] = 0
        self._pixels[date][:, numbers] = picture

    def _corners(self, numbers: Sequence[int], grid: Grid) -> np.ndarray | None:
        """Return (zone, corner, 2): the column and row of each frame's top left, top right and bottom left."""
        points: np.ndarray = self._frames[numbers][:, [0, 3, 2, 3, 0, 1]].reshape(-1, 2)
        if self._crs and grid.crs and self._crs != grid.crs:
            moved = reprojected(points, spatial_reference(self._crs), spatial_reference(grid.crs))
            if moved is None:
                return None
            points = np.array(moved)
        return in_pixels(points, grid).reshape(-1, 3, 2)

    def sheet(self, zone: int) -> bytes | None:
        """Return a JPEG of a zone's dates, in rows of COLUMNS; None if no date shows it."""
        if zone >= self.count or not self._pixels[:, :, zone].any():
            return None
        dates = self._pixels[:, :, zone]
        rows = math.ceil(len(dates) / COLUMNS)
        padded = np.full((rows * COLUMNS, *dates.shape[1:]), 255, np.uint8)
        padded[: len(dates)] = np.where(dates > 0, dates, 128)
        tiled = padded.reshape(rows, COLUMNS, *dates.shape[1:]).transpose(2, 0, 3, 1, 4)
        return picture_bytes(tiled.reshape(3, rows * self.side, COLUMNS * self.side), "JPEG")

    def outline(self, zone: int) -> list[np.ndarray]:
        """Return a zone's rings (point, 2), simplified, from 0 to 1 across and down its frame."""
        west, south, east, north = self._frames[zone]
        rings = [(ring - (west, north)) / (east - west, south - north) for part in self._zones[zone] for ring in part]
        return [_simplified(ring) for ring in rings]


def _sampled(values: np.ndarray, corners: np.ndarray, side: int) -> np.ndarray:
    """Return (band, frame, side, side): the nearest pixels of `values` (band, row, column), or NaN beyond them."""
    padded = np.pad(values, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
    _, height, width = padded.shape
    steps = (np.arange(side, dtype=np.float32) + 0.5) / side
    origin, right, below = (corners[:, corner].T[:, :, None, None].astype(np.float32) + 1 for corner in range(3))
    columns, rows = origin + (right - origin) * steps + (below - origin) * steps[:, None]
    places = rows.clip(0, height - 1).astype(np.intp) * width + columns.clip(0, width - 1).astype(np.intp)
    return padded.reshape(len(padded), -1).take(places, axis=1)


def _window_under(corners: np.ndarray, grid: Grid) -> Window | None:
    """Return the pixels of a grid that frames touch, given three corners of each."""
    fourth = corners[:, 1] + corners[:, 2] - corners[:, 0]
    points = np.concatenate([corners.reshape(-1, 2), fourth])
    left, top = map(math.floor, points.min(axis=0))
    right, bottom = map(math.ceil, points.max(axis=0))
    return overlap(Window(top, left, bottom - top, right - left), Window(0, 0, *grid.shape))


def _simplified(ring: np.ndarray) -> np.ndarray:
    line = ogr.Geometry(ogr.wkbLineString)
    for x, y in as_list(ring):
        line.AddPoint_2D(x, y)
    return np.array(line.SimplifyPreserveTopology(_OUTLINE_TOLERANCE).GetPoints())
