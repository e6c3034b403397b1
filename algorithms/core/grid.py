"""Where a raster's pixels lie on the ground."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from osgeo import gdal, osr

METRES_PER_DEGREE = 111_320.0
_CONTROL_POINTS_PER_SIDE = 11
_EARTH_RADIUS = 6_371_000.0  # m
_SCALE_SAMPLES = 9  # rows at which a projection's scale is measured
_SCALE_STEP = 100  # m over which a projection's scale is measured
_SCALE_TOLERANCE = 0.02
_SMALLEST_PIXEL_WITHOUT_CRS = 0.05  # smaller steps are more likely degrees than metres


class Window(NamedTuple):
    """A rectangle of pixels: its top `row` and left `column`, counted from 0, and its size."""

    row: int
    column: int
    rows: int
    columns: int

    @property
    def slices(self) -> tuple[slice, slice]:
        """The row and column slices that cut this window out of an array."""
        return slice(self.row, self.row + self.rows), slice(self.column, self.column + self.columns)

    def within(self, outer: Window) -> Window:
        """Return this window, which is relative to the corner of `outer`, relative to the whole raster."""
        return self._replace(row=self.row + outer.row, column=self.column + outer.column)


class ControlPoint(NamedTuple):
    """A position in the image, counted from its outer corner, and its map coordinates."""

    column: float
    row: float
    x: float
    y: float


class Lookup(NamedTuple):
    """A product's own map grid, with the swath's row and column for each of its cells; -1 where there is none."""

    grid: Grid
    rows: np.ndarray
    columns: np.ndarray


@dataclass(frozen=True, eq=False)
class Grid:
    """A raster's size and georeferencing: a geotransform (GDAL's six terms), control points, or neither.

    A swath has control points, and also keeps the `longitude` and `latitude` of each pixel's centre.
    An image that is not yet orthorectified has `rpc`, GDAL's items for its rational polynomials. Unless it has a
    geotransform too, its control points are computed from them.
    """

    rows: int
    columns: int
    geotransform: tuple[float, ...] | None = None
    crs: str = ""
    control_points: tuple[ControlPoint, ...] = ()
    longitude: np.ndarray | None = None
    latitude: np.ndarray | None = None
    lookup: Lookup | None = None
    rpc: Mapping[str, str] | None = None

    @classmethod
    def of_swath(cls, longitude: np.ndarray, latitude: np.ndarray) -> Grid:
        """Return the grid of a swath from each pixel's position, as (row, column) in degrees. Fill becomes NaN."""
        rows, columns = longitude.shape
        known = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360) & ((latitude != 0) | (longitude != 0))
        if not known.any():
            return cls(rows, columns)
        longitude = np.where(known, longitude, np.nan)
        latitude = np.where(known, latitude, np.nan)
        if np.nanmax(longitude) - np.nanmin(longitude) > 180:  # across the antimeridian
            longitude = longitude % 360
        points = tuple(
            ControlPoint(column + 0.5, row + 0.5, float(longitude[row, column]), float(latitude[row, column]))
            for row in spread_indices(rows, _CONTROL_POINTS_PER_SIDE)
            for column in spread_indices(columns, _CONTROL_POINTS_PER_SIDE)
            if known[row, column]
        )
        return cls(rows, columns, None, crs_of_epsg(4326), points, longitude, latitude)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self.rows, self.columns

    @property
    def is_located(self) -> bool:
        """Whether the pixels can be placed on the Earth."""
        return bool(self.crs) and self.affine() is not None

    def affine(self) -> tuple[float, ...] | None:
        """Return the geotransform, or else the least-squares fit to the control points; None if there is neither."""
        if self.geotransform is not None or not self.control_points:
            return self.geotransform
        points = np.array(self.control_points)
        terms, _, rank, _ = np.linalg.lstsq(np.c_[np.ones(len(points)), points[:, :2]], points[:, 2:], rcond=None)
        return tuple(terms.T.ravel().tolist()) if rank == 3 else None

    def resized(self, rows: int, columns: int) -> Grid:
        """Return a grid with the same extent and another number of pixels."""
        across = self.columns / columns
        down = self.rows / rows
        geotransform = self.geotransform and tuple(map(float, np.multiply(self.geotransform, (1, across, down) * 2)))
        points = tuple(ControlPoint(p.column / across, p.row / down, p.x, p.y) for p in self.control_points)
        return Grid(rows, columns, geotransform, self.crs, points, rpc=self._moved_rpc((0, 0), (down, across)))

    def placement(self) -> tuple[float, ...]:
        """Return the geotransform with which QGIS draws the raster, even if it has none."""
        return self.affine() or (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)

    def window_over(self, west: float, south: float, east: float, north: float) -> Window | None:
        """Return the pixels that a rectangle in the grid's coordinates touches; None if it misses them all."""
        terms = np.reshape(self.placement(), (2, 3))
        corners = np.array([(x, y) for x in (west, east) for y in (south, north)]) - terms[:, 0]
        positions = np.linalg.lstsq(terms[:, 1:], corners.T, rcond=None)[0][::-1]
        first = np.clip(np.floor(positions.min(axis=1) + 1e-6), 0, self.shape).astype(int)
        size = np.clip(np.ceil(positions.max(axis=1) - 1e-6), 0, self.shape).astype(int) - first
        return Window(int(first[0]), int(first[1]), int(size[0]), int(size[1])) if (size > 0).all() else None

    def cropped(self, window: Window) -> Grid:
        """Return the grid of a window."""
        if self.longitude is not None and self.latitude is not None:
            return Grid.of_swath(self.longitude[window.slices], self.latitude[window.slices])
        points = tuple(p._replace(column=p.column - window.column, row=p.row - window.row) for p in self.control_points)
        terms = np.array(self.placement(), float).reshape(2, 3)
        terms[:, 0] = terms @ (1, window.column, window.row)
        geotransform = None if points else tuple(map(float, terms.flat))
        rpc = self._moved_rpc((window.row, window.column), (1, 1))
        return Grid(window.rows, window.columns, geotransform, self.crs, points, rpc=rpc)

    def _moved_rpc(self, corner: tuple[int, int], pixel: tuple[float, float]) -> dict[str, str] | None:
        """Return the `rpc` for a grid with another corner and size of pixel, both as rows and columns of this one."""
        if self.rpc is None:
            return None
        moved = dict(self.rpc)
        for axis, start, size in zip(("LINE", "SAMP"), corner, pixel):
            offset, scale = (float(self.rpc[f"{axis}_{term}"].split()[0]) for term in ("OFF", "SCALE"))
            moved[f"{axis}_OFF"] = repr((offset + 0.5 - float(start)) / size - 0.5)  # they count from a pixel's centre
            moved[f"{axis}_SCALE"] = repr(scale / size)
        return moved

    def centre(self) -> tuple[float, float] | None:
        """Return the map coordinates of the raster's middle."""
        affine = self.affine()
        if affine is None:
            return None
        x, y = np.reshape(affine, (2, 3)) @ (1, self.columns / 2, self.rows / 2)
        return float(x), float(y)

    def centre_in_degrees(self) -> tuple[float, float] | None:
        """Return the longitude and latitude of the raster's middle."""
        centre = self.centre()
        own = spatial_reference(self.crs)
        if centre is None or not (own.IsGeographic() or own.IsProjected()):
            return None
        places = reprojected([centre], own, _geographic_crs(own))
        return places[0] if places else None

    def pixel_size(self) -> float | None:
        """Return the side, in metres, of a square with the area of one pixel; None if unknown."""
        affine = self.affine()
        centre = self.centre()
        if affine is None or centre is None:
            return None
        side = math.sqrt(abs(affine[1] * affine[5] - affine[2] * affine[4]))
        if not self.crs:
            return side if side > _SMALLEST_PIXEL_WITHOUT_CRS else None
        reference = spatial_reference(self.crs)
        if reference.IsGeographic():
            side *= METRES_PER_DEGREE * math.sqrt(abs(math.cos(math.radians(centre[1]))))
        else:
            side *= reference.GetLinearUnits() * math.sqrt(math.prod(_ground_per_map_metre(self.crs, *centre)))
        return side or None

    def pixel_steps(self) -> np.ndarray | None:
        """Return (2, row): the metres from a pixel to the one below it and to the one beside it; None if unknown."""
        if self.pixel_size() is None:
            return None
        terms = np.reshape(self.placement(), (2, 3))
        y = terms[1, 0] + terms[1, 1] * self.columns / 2 + terms[1, 2] * (np.arange(self.rows) + 0.5)
        east, north = self._metres_per_unit(y)
        return np.array([np.hypot(terms[0, axis] * east, terms[1, axis] * north) for axis in (2, 1)])

    def direction_of(self, azimuth: float) -> np.ndarray | None:
        """Return the unit vector (rows, columns) towards an azimuth in degrees; None without georeferencing."""
        centre = self.centre()
        if centre is None or self.pixel_size() is None:
            return None
        bearing = math.radians(azimuth) + self._meridian_convergence(centre)
        metres_per_unit = np.ravel(self._metres_per_unit(np.array([centre[1]])))
        on_map = np.array([math.sin(bearing), math.cos(bearing)]) / metres_per_unit
        step = np.linalg.solve(np.reshape(self.placement(), (2, 3))[:, 1:], on_map)[::-1]
        return step / np.hypot(*step)

    def _meridian_convergence(self, centre: tuple[float, float]) -> float:
        """Return the radians by which true north lies clockwise of the map's north. Near a pole it can be any angle."""
        reference = spatial_reference(self.crs)
        if not reference.IsProjected() or not (here := self.centre_in_degrees()):
            return 0.0
        south = reprojected([(here[0], here[1] - 0.01)], _geographic_crs(reference), reference)
        return math.atan2(centre[0] - south[0][0], centre[1] - south[0][1]) if south else 0.0

    def _metres_per_unit(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the metres on the ground in one map unit, eastward and northward, at each map coordinate `y`."""
        reference = spatial_reference(self.crs)
        ones = np.ones(len(y))
        if self.crs and reference.IsGeographic():
            return METRES_PER_DEGREE * np.maximum(np.cos(np.radians(y)), 1e-6), METRES_PER_DEGREE * ones
        if not self.crs:
            return ones, ones
        x = (self.centre() or (0.0, 0.0))[0]
        places = np.linspace(y.min(), y.max(), min(len(y), _SCALE_SAMPLES))
        factors = np.array([_ground_per_map_metre(self.crs, x, float(place)) for place in places])
        east, north = (np.interp(y, places, each) * reference.GetLinearUnits() for each in factors.T)
        return east, north


@lru_cache(maxsize=256)
def _ground_per_map_metre(crs: str, x: float, y: float) -> tuple[float, float]:
    """Return the metres on the ground in one metre of the map, along x and along y: 0.45 in Web Mercator at 63°.

    A projection that is true to within 2 %, as UTM and national grids are, counts as true. So does an equal-area one
    that only shears its pixels, as MODIS's does.
    """
    reference = spatial_reference(crs)
    if not reference.IsProjected():
        return 1.0, 1.0
    step = _SCALE_STEP / reference.GetLinearUnits()
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        places = reprojected([(x, y), (x + step, y), (x, y + step)], reference, _geographic_crs(reference))
    finally:
        gdal.PopErrorHandler()
    if places is None:
        return 1.0, 1.0
    longitude, latitude = np.radians(places).T
    points = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]).T
    along_x, along_y = (points[1:] - points[0]) * _EARTH_RADIUS / _SCALE_STEP
    across = float(np.linalg.norm(along_x))
    area = float(np.linalg.norm(np.cross(along_x, along_y)))
    if not across or not area or max(abs(across - 1), abs(area / across - 1)) < _SCALE_TOLERANCE:
        return 1.0, 1.0
    return across, area / across


def spread_indices(length: int, count: int) -> list[int]:
    """Return up to `count` indices spread evenly from the first to the last."""
    return np.unique(np.linspace(0, length - 1, count).round().astype(int)).tolist()


def spatial_reference(crs: str) -> osr.SpatialReference:
    """Return the CRS of a WKT text, with its axes in x, y order."""
    reference = osr.SpatialReference(crs)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def _geographic_crs(reference: osr.SpatialReference) -> osr.SpatialReference:
    return spatial_reference(reference.CloneGeogCS().ExportToWkt())


def reprojected(
    points: Sequence[Sequence[float]] | np.ndarray, source: osr.SpatialReference, target: osr.SpatialReference
) -> list[tuple[float, float]] | None:
    """Return points (x, y) in another CRS; None if any of them cannot be transformed."""
    try:
        moved = osr.CoordinateTransformation(source, target).TransformPoints(np.asarray(points, float).tolist())
    except RuntimeError:  # with GDAL's exceptions off, the points come back infinite instead
        return None
    return [(x, y) for x, y, _ in moved] if np.isfinite(moved).all() else None


def crs_of_epsg(code: int) -> str:
    """Return the WKT of an EPSG code, or an empty text for an unknown code."""
    reference = osr.SpatialReference()
    try:
        return "" if reference.ImportFromEPSG(code) else reference.ExportToWkt()
    except RuntimeError:
        return ""


def crs_of_text(text: str) -> str:
    """Return the WKT of a CRS that is given as WKT or as 'EPSG:32632'; an empty text for anything else."""
    if match := re.fullmatch(r"(?:\+init=)?epsg:(\d{4,6})", text.strip(), re.IGNORECASE):
        return crs_of_epsg(int(match[1]))
    if not re.match(r"\s*(PROJ|GEOG|GEOD|COMPD|COMPOUND|BOUND)\w*\[", text):
        return ""
    reference = osr.SpatialReference()
    try:
        return "" if reference.ImportFromWkt(text) else reference.ExportToWkt()
    except RuntimeError:
        return ""
