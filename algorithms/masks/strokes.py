"""Turning a brush's path, or a click on a region, into a correction that follows the pixels' edges."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from osgeo import gdal, ogr
from scipy import ndimage

from ..core.dependencies import optional_module
from ..core.errors import InputError
from ..core.grid import Grid, Window
from ..core.mask import MaskClass, in_classes
from ..rasters.gdal_access import checked, create_dataset, set_grid
from ..rasters.polygons import memory_source
from .correct import Correction

# Classes that count as one region for a flip.
_KINDS = ((MaskClass.CLOUD, MaskClass.THIN_CLOUD), (MaskClass.SNOW, MaskClass.THIN_SNOW))
# A snapped stroke keeps this share of the brush's radius, and grows to at most that many times the radius.
_CORE_SHARE = 0.35
_MAX_SNAP_RADII = 2.5
# Clear ground is a hole if at least this share of its rim is cloud, shadow or snow.
_MIN_CLOSED_RIM = 0.9


def can_snap() -> bool:
    """Whether scikit-image is here, which snapping a stroke to edges needs."""
    return optional_module("skimage.segmentation") is not None


def brush_stroke(
    grid: Grid, path: Sequence[tuple[float, float]], radius: float, value: int, snap_to: np.ndarray | None = None
) -> Correction | None:
    """Return the pixels within `radius` pixels of a path of (row, column), or None if it misses the grid.

    With a picture (row, column, 3) to `snap_to`, the stroke's edge moves to the strongest edge of the image near it.
    """
    reach = math.ceil(_MAX_SNAP_RADII * radius) + 2
    on_path = _pixels_along(path)
    on_path = on_path[((on_path > -reach) & (on_path < np.add(grid.shape, reach))).all(axis=1)]
    if not len(on_path):
        return None
    # The patch may reach beyond the grid, as the brush may.
    corner = on_path.min(axis=0) - reach
    off_path = np.ones(on_path.max(axis=0) + reach + 1 - corner, bool)
    off_path[tuple((on_path - corner).T)] = False
    top, left = np.maximum(corner, 0).tolist()
    distance = ndimage.distance_transform_edt(off_path)
    distance = distance[top - corner[0] : grid.rows - corner[0], left - corner[1] : grid.columns - corner[1]]
    window = Window(top, left, *distance.shape)
    covered = distance <= radius
    if snap_to is not None and covered.any():
        covered = _snapped(distance, radius, snap_to[window.slices])
    return _outlined(covered, window, grid, value)


def flipped_region(grid: Grid, classes: np.ndarray, pixel: tuple[int, int], value: int) -> Correction | None:
    """Return the connected region around a pixel as clear; or a clear hole as `value`. None for no data."""
    own = int(classes[pixel])
    if own == MaskClass.NO_DATA:
        return None
    kind = next((kind for kind in _KINDS if own in kind), (own,))
    # Clear ground must not leak out of a hole between two cloud pixels that touch at a corner.
    neighbours = ndimage.generate_binary_structure(2, 1 if own == MaskClass.CLEAR else 2)
    labels, _ = ndimage.label(in_classes(classes, kind), neighbours)
    region = labels == labels[pixel]
    if own == MaskClass.CLEAR and not _is_hole(region, classes):
        raise InputError("This is open ground, and Flip fills only the holes in a cloud; paint it with the brush.")
    rows, columns = ndimage.find_objects(region.view(np.uint8))[0]
    window = Window(rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start)
    new = (value or MaskClass.CLOUD) if own == MaskClass.CLEAR else MaskClass.CLEAR
    return _outlined(region[window.slices], window, grid, int(new))


def in_pixels(correction: Correction, grid: Grid) -> ogr.Geometry:
    """Return a correction that is in the grid's CRS as a multipolygon whose x and y are columns and rows."""
    shape = ogr.ForceToMultiPolygon(ogr.CreateGeometryFromWkb(correction.polygon))
    transformer = _transformer(grid)
    for polygon in shape:
        for ring in polygon:
            _transform_ring(ring, transformer, to_pixels=True)
    return shape


def rings_in_pixels(correction: Correction, grid: Grid) -> Iterator[np.ndarray]:
    """Yield each ring of a correction that is in the grid's CRS, as (point, 2): column and row."""
    shape = in_pixels(correction, grid)
    for polygon in shape:
        for ring in polygon:
            yield np.array(ring.GetPoints() or np.empty((0, 2)))[:, :2]


def _is_hole(region: np.ndarray, classes: np.ndarray) -> bool:
    """Whether a clear region is closed in, and is smaller than all that the mask hides."""
    masked = (classes != MaskClass.CLEAR.value) & (classes != MaskClass.NO_DATA.value)
    inside = np.pad(region, 1)
    rim = ndimage.binary_dilation(inside) & ~inside
    is_closed = np.pad(masked, 1)[rim].mean() >= _MIN_CLOSED_RIM
    return is_closed and np.count_nonzero(region) < np.count_nonzero(masked)


def _pixels_along(path: Sequence[tuple[float, float]]) -> np.ndarray:
    """Return (pixel, 2): the row and column of each pixel that a path passes."""
    points = np.array(path, float)
    pieces = [
        np.linspace(start, end, math.ceil(np.abs(end - start).max()) + 1) for start, end in zip(points, points[1:])
    ]
    return np.floor(np.concatenate([points, *pieces])).astype(int)


def _snapped(distance: np.ndarray, radius: float, picture: np.ndarray) -> np.ndarray:
    """Return the stroke's pixels by a watershed of the image's gradient, seeded in its core and far outside it."""
    inside = 1
    outside = 2
    markers = np.zeros(distance.shape, np.int32)
    markers[distance > _MAX_SNAP_RADII * radius] = outside
    markers[distance <= _CORE_SHARE * radius] = inside
    if not (markers == inside).any() or not (markers == outside).any():
        return distance <= radius
    bands = picture.astype(np.float32).transpose(2, 0, 1)
    gradient = sum(ndimage.gaussian_gradient_magnitude(band, 0.8) for band in bands)
    # A low ridge along the brush's own rim holds the edge there, where the image has none.
    gradient += 6 * np.exp(-np.abs(distance - radius) / radius)
    return optional_module("skimage.segmentation").watershed(gradient, markers) == inside


def _outlined(covered: np.ndarray, window: Window, grid: Grid, value: int) -> Correction | None:
    """Return the `covered` pixels of a window as a correction in the grid's CRS."""
    if not covered.any():
        return None
    pixel_grid = Grid(window.rows, window.columns, (window.column, 1, 0, window.row, 0, 1))
    raster = create_dataset(covered.astype(np.uint8), pixel_grid)
    source = memory_source()
    layer = source.CreateLayer("outline")
    checked(gdal.Polygonize, raster.GetRasterBand(1), raster.GetRasterBand(1), layer, -1)
    transformer = _transformer(grid)
    shape = ogr.Geometry(ogr.wkbMultiPolygon)
    for feature in layer:
        polygon = feature.GetGeometryRef()
        for ring in polygon:
            _transform_ring(ring, transformer, to_pixels=False)
        shape.AddGeometry(polygon)
    return Correction(value=value, polygon=bytes(shape.ExportToWkb()), crs=grid.crs)


def _transform_ring(ring: ogr.Geometry, transformer: gdal.Transformer, *, to_pixels: bool) -> None:
    if ring.GetPointCount():
        points, _ = transformer.TransformPoints(int(to_pixels), ring.GetPoints())
        for index, (x, y, _) in enumerate(points):
            ring.SetPoint_2D(index, x, y)


def _transformer(grid: Grid) -> gdal.Transformer:
    """Return GDAL's own way between a grid's pixels and its map, which is the one that burns the polygons again."""
    dataset = gdal.GetDriverByName("MEM").Create("", grid.columns, grid.rows, 0)
    set_grid(dataset, grid if grid.control_points else Grid(*grid.shape, grid.placement()))
    return checked(gdal.Transformer, dataset, None, [])
