"""Polygons on a grid: which pixels each one covers, and how much of each. They may overlap, and be of any size."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from osgeo import ogr

from ..core.grid import METRES_PER_DEGREE, Grid, Window, spatial_reference
from ..core.progress import SILENT, Progress
from ..rasters.features import VectorLayer, polygonal_part, polygons_in
from ..rasters.gdal_access import GdalFailure, checked
from ..rasters.polygons import crs_transformation, transformed
from .pixel_areas import Outline, covered_areas
from .regrid import in_pixels, overlap, relative

# The polygons of one feature. Each is a list of closed rings (point, 2), the outer one first.
Zone = list[list[np.ndarray]]

BLOCK_SIDE = 1024  # pixels
_PARTS_OF_A_SIDE = 16
_SMALLEST_WEIGHT = 1e-11  # a smaller share of a pixel is left by rounding
_MOST_KEPT_ENTRIES = 10_000_000  # of 16 bytes each
_FRAME = 1.6  # times a zone's longer side
_SMALLEST_FRAME = 300  # m


class Block(NamedTuple):
    """The zones within a window. The arrays have an entry for each pair of a zone and a pixel that it touches.

    `pixels` index the flattened window, and `weights` are the shares of those pixels that lie in the `zones`.
    """

    window: Window
    zones: np.ndarray
    pixels: np.ndarray
    weights: np.ndarray


def zones_in(layer: VectorLayer, crs: str, progress: Progress = SILENT) -> list[Zone]:
    """Return each feature of a layer as valid polygons in a CRS; as none if it has no area, or no place there."""
    transformation = crs_transformation(layer.crs, crs, "ZONES")
    zones = []
    for feature in layer.features:
        progress.check()
        shape = polygonal_part(feature.shape)
        if shape is not None:
            shape = transformed(shape, transformation, parts_of_a_side=_PARTS_OF_A_SIDE)
        zones.append([] if shape is None else _valid_polygons(shape))
    return zones


def frames_of(zones: Sequence[Zone], crs: str) -> np.ndarray:
    """Return (zone, 4): west, south, east and north of a square on the ground around each zone; NaN if it is empty."""
    is_geographic = bool(crs) and spatial_reference(crs).IsGeographic()
    smallest = _SMALLEST_FRAME * map_units_per_metre(crs) if crs else 0
    frames = np.full((len(zones), 4), np.nan)
    for number, zone in enumerate(zones):
        if zone:
            points = np.concatenate([polygon[0] for polygon in zone])
            centre = (points.min(axis=0) + points.max(axis=0)) / 2
            scales = np.array([max(math.cos(math.radians(centre[1])), 0.01) if is_geographic else 1, 1])
            half = max(_FRAME * (np.ptp(points, axis=0) * scales).max(), smallest) / 2 / scales
            frames[number] = (*(centre - half), *(centre + half))
    return frames


def map_units_per_metre(crs: str) -> float:
    """Return the length of a metre northward in a CRS's own unit; 1 if there is no CRS."""
    if not crs:
        return 1.0
    reference = spatial_reference(crs)
    return 1 / (METRES_PER_DEGREE if reference.IsGeographic() else reference.GetLinearUnits())


class ZonePixels:
    """Zones, in the coordinates of a map grid, rasterised a block at a time.

    `areas` has each zone's whole area in pixels, including what lies beyond the grid.
    """

    def __init__(self, zones: Sequence[Zone], grid: Grid, *, block_side: int = BLOCK_SIDE) -> None:
        self.areas = np.zeros(len(zones))
        self._side = block_side
        self._kept: list[Block] | None = None
        self._by_block: dict[Window, list[tuple[int, Outline, Window]]] = defaultdict(list)
        for number, zone in enumerate(zones):
            for polygon in zone:  # one at a time, since the parts may lie far apart
                outline = Outline.of([in_pixels(ring, grid) for ring in polygon])
                self.areas[number] += outline.area
                for block, part in _blocks_under(outline, grid.shape, block_side):
                    self._by_block[block].append((number, outline, part))

    def blocks(self, progress: Progress = SILENT) -> Iterator[Block]:
        """Yield the blocks that hold any zone. Unless they are very large, they are kept for the next call."""
        if self._kept is not None:
            for done, block in enumerate(self._kept):
                progress.report(done / len(self._kept))
                yield block
            return
        kept = []
        entries = 0
        for block in self._rasterised(progress):
            entries += len(block.pixels)
            if entries <= _MOST_KEPT_ENTRIES:
                kept.append(block)
            yield block
        if entries <= _MOST_KEPT_ENTRIES:
            self._kept = kept

    def _rasterised(self, progress: Progress) -> Iterator[Block]:
        for done, (_, members) in enumerate(sorted(self._by_block.items())):
            progress.report(done / len(self._by_block))
            waiting: list[Block] = []
            entries = 0
            for number, outline, part in members:
                progress.check()
                shares = covered_areas(outline, part).ravel()
                pixels = np.flatnonzero(shares > _SMALLEST_WEIGHT)
                waiting.append(Block(part, np.full(len(pixels), number, np.int32), pixels, shares[pixels]))
                entries += len(pixels)
                if entries > 2 * self._side**2:  # many zones lie on top of each other
                    yield _joined(waiting)
                    waiting = []
                    entries = 0
            if entries:
                yield _joined(waiting)


def _blocks_under(outline: Outline, shape: tuple[int, int], side: int) -> Iterator[tuple[Window, Window]]:
    """Yield each block of a grid that an outline's bounding box touches, and the part of that box within it."""
    left, top = map(math.floor, outline.starts.min(axis=0))
    right, bottom = map(math.ceil, outline.starts.max(axis=0))
    box = overlap(Window(top, left, bottom - top, right - left), Window(0, 0, *shape))
    if box is None:
        return
    for row in range(box.row // side * side, box.row + box.rows, side):
        for column in range(box.column // side * side, box.column + box.columns, side):
            block = Window(row, column, side, side)
            if part := overlap(box, block):
                yield block, part


def _joined(blocks: Sequence[Block]) -> Block:
    """Return several blocks as one, in the smallest window that holds them."""
    windows = [block.window for block in blocks]
    top = min(each.row for each in windows)
    left = min(each.column for each in windows)
    bottom = max(each.row + each.rows for each in windows)
    right = max(each.column + each.columns for each in windows)
    window = Window(top, left, bottom - top, right - left)
    pixels = []
    for block in blocks:
        inner = relative(block.window, window)
        rows, columns = np.divmod(block.pixels, inner.columns)
        pixels.append((rows + inner.row) * window.columns + columns + inner.column)
    return Block(
        window=window,
        zones=np.concatenate([block.zones for block in blocks]),
        pixels=np.concatenate(pixels).astype(np.int32),
        weights=np.concatenate([block.weights for block in blocks]),
    )


def _valid_polygons(shape: ogr.Geometry) -> Zone:
    """Return a shape as polygons that neither cross themselves nor overlap; as none if it has no area."""
    try:
        shape.CloseRings()
        if not checked(shape.IsValid):
            # Mended together, parts that overlap would cancel each other out.
            parts = [piece for part in polygons_in(shape) for piece in polygons_in(checked(part.MakeValid))]
            shape = ogr.Geometry(ogr.wkbMultiPolygon)
            for part in parts:
                shape.AddGeometry(part)
            shape = checked(shape.UnionCascaded) if parts else shape
    except GdalFailure:
        return []
    polygons = [
        [np.array(ring.GetPoints())[:, :2] for ring in polygon if not ring.IsEmpty()] for polygon in polygons_in(shape)
    ]
    return [rings for rings in polygons if all(np.isfinite(ring).all() for ring in rings)]
