"""The place that a catalogue is asked about, in longitude and latitude."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from osgeo import ogr

from ...core.errors import InputError
from ...core.grid import METRES_PER_DEGREE, crs_of_epsg
from ...rasters.area import Area
from ...rasters.polygons import crs_transformation, transformed

Bounds = tuple[float, float, float, float]  # west, south, east and north
_PARTS_OF_A_SIDE = 16
_WIDEST_GAP = 10_000.0  # m; across a smaller one, two margins and their whole tiles would meet anyway


@dataclass(frozen=True, eq=False)
class Region:
    """`areas` are the user's, each with a CRS. `shape` is what they have in common, with each polygon as its box."""

    areas: tuple[Area, ...]
    shape: ogr.Geometry

    @classmethod
    def of(cls, areas: Sequence[Area]) -> Region:
        """Return the ground that lies in every one of the areas."""
        shape = reduce(ogr.Geometry.Intersection, map(_shape_in_degrees, areas))
        if not shape.GetArea():
            names = " and ".join(area.name for area in areas)
            raise InputError(f"{names} have no ground in common; leave one of them unset, or check their CRS.")
        return cls(tuple(areas), shape)

    @property
    def bounds(self) -> Bounds:
        return bounds_of(self.shape)

    @cached_property
    def parts(self) -> list[Region]:
        """The groups of its polygons that lie far apart. The ground between them is not fetched."""
        pieces = _pieces_of(self.shape)
        reaches = _union([_with_margin(bounds_of(piece), _WIDEST_GAP / 2) for piece in pieces])
        groups = [_union([piece for piece in pieces if reach.Intersects(piece)]) for reach in _pieces_of(reaches)]
        if len(groups) == 1:
            return [self]
        boxes = [_boxes_in_degrees(area) for area in self.areas]
        return [Region(tuple(_near(*each, group) for each in zip(self.areas, boxes)), group) for group in groups]

    @property
    def description(self) -> str:
        """Its middle, such as '46.21° N, 8.40° E'."""
        west, south, east, north = self.bounds
        longitude = (west + east) / 2
        latitude = (south + north) / 2
        return f"{abs(latitude):.2f}° {'NS'[latitude < 0]}, {abs(longitude):.2f}° {'EW'[longitude < 0]}"

    def box_with_margin(self, metres: float) -> ogr.Geometry:
        """Return the box around it, with a margin on each side."""
        return _with_margin(self.bounds, metres)

    def meets(self, footprint: ogr.Geometry | None) -> bool:
        """Whether it has ground in common with a footprint. An unknown one may lie anywhere."""
        return footprint is None or bool(self.shape.Intersects(footprint))


def box(bounds: Bounds) -> ogr.Geometry:
    """Return a rectangle as a polygon."""
    west, south, east, north = bounds
    ring = ogr.Geometry(ogr.wkbLinearRing)
    for corner in ((west, south), (east, south), (east, north), (west, north), (west, south)):
        ring.AddPoint_2D(*corner)
    polygon = ogr.Geometry(ogr.wkbPolygon)
    polygon.AddGeometry(ring)
    return polygon


def bounds_of(shape: ogr.Geometry) -> Bounds:
    """Return the west, south, east and north of a shape."""
    west, east, south, north = shape.GetEnvelope()
    return west, south, east, north


def size_in_metres(bounds: Bounds) -> tuple[float, float]:
    """Return the height and the width of a box of degrees."""
    west, south, east, north = bounds
    return (north - south) * METRES_PER_DEGREE, (east - west) * _metres_per_degree_east(bounds)


def _metres_per_degree_east(bounds: Bounds) -> float:
    latitude = (bounds[1] + bounds[3]) / 2
    return METRES_PER_DEGREE * max(math.cos(math.radians(latitude)), 0.01)


def _with_margin(bounds: Bounds, metres: float) -> ogr.Geometry:
    west, south, east, north = bounds
    up = metres / METRES_PER_DEGREE
    across = metres / _metres_per_degree_east(bounds)
    return box((west - across, south - up, east + across, north + up))


def _pieces_of(shape: ogr.Geometry) -> list[ogr.Geometry]:
    if shape.GetGeometryType() == ogr.wkbPolygon:
        return [shape]
    members = (shape.GetGeometryRef(index) for index in range(shape.GetGeometryCount()))
    return [member.Clone() for member in members if member.GetGeometryType() == ogr.wkbPolygon]


def _union(polygons: Iterable[ogr.Geometry]) -> ogr.Geometry:
    together = ogr.Geometry(ogr.wkbMultiPolygon)
    for polygon in polygons:
        together.AddGeometry(polygon)
    return together.UnionCascaded()


def _is_in_degrees(shape: ogr.Geometry) -> bool:
    west, south, east, north = bounds_of(shape)
    return -180 <= west < east <= 180 and -90 <= south < north <= 90


def _boxes_in_degrees(area: Area) -> dict[str, ogr.Geometry]:
    """Return the box of each of an area's polygons, by its WKT. Boxes are valid, which users' shapes often are not."""
    transformation = crs_transformation(area.crs, crs_of_epsg(4326), area.name)
    boxes = {}
    for text in area.polygons:
        for polygon in _pieces_of(ogr.ForceToMultiPolygon(_flat(text))):
            moved = transformed(polygon, transformation, parts_of_a_side=_PARTS_OF_A_SIDE)
            if moved is not None and _is_in_degrees(moved):
                boxes[polygon.ExportToWkt()] = box(bounds_of(moved))
    return boxes


def _flat(text: str) -> ogr.Geometry:
    shape = ogr.CreateGeometryFromWkt(text).GetLinearGeometry()
    shape.FlattenTo2D()
    return shape


def _shape_in_degrees(area: Area) -> ogr.Geometry:
    boxes = _boxes_in_degrees(area)
    if not boxes:
        raise InputError(f"{area.name} lies nowhere on the Earth; check its CRS.")
    shape = _union(boxes.values())
    west, _, east, _ = bounds_of(shape)
    if east - west > 180:
        raise InputError(f"{area.name} crosses the 180th meridian, or spans half the Earth; run each part by itself.")
    return shape


def _near(area: Area, boxes: Mapping[str, ogr.Geometry], shape: ogr.Geometry) -> Area:
    return replace(area, polygons=tuple(polygon for polygon, around in boxes.items() if around.Intersects(shape)))
