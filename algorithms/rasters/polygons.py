"""Rasterising polygons, and bringing them into another CRS."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from osgeo import gdal, ogr, osr

from ..core.errors import InputError
from ..core.grid import Grid, Window, spatial_reference
from ..core.scene import Scene
from .features import VectorLayer
from .gdal_access import GdalFailure, checked, create_dataset

_CLASS_FIELDS = ("class", "label", "cloud", "dn")
_CLASS_NAMES = {"clear": 0, "cloud": 1, "thin cloud": 2, "haze": 2, "snow": 3, "thin snow": 4, "shadow": 5}


def class_field(layer: VectorLayer) -> str | None:
    """Return the name of the first field that is called class, label, cloud or dn; None if there is none."""
    return next((field.name for field in layer.fields if field.name.lower() in _CLASS_FIELDS), None)


def burn(layer: VectorLayer, scene: Scene, windows: Sequence[Window], field: str | None) -> Iterator[np.ndarray]:
    """Yield float32 (row, column) for each window of a scene: each shape's `field`, or 1; NaN outside the shapes."""
    name = layer.name
    grid = scene.grid
    column = layer.field_index(field) if field else None
    if field and column is None:
        raise InputError(f"{name} has no field {field!r}; choose the field that holds the classes.")
    if layer.crs and not grid.crs and grid.geotransform is None:
        raise InputError(f"{scene.name} has no georeferencing to place {name} by; give a raster of the same size.")
    copy = memory_source()
    shapes = copy.CreateLayer("shapes", spatial_reference(layer.crs) if layer.crs and grid.crs else None)
    shapes.CreateField(ogr.FieldDefn("value", ogr.OFTReal))
    for feature in layer.features:
        value = 1 if column is None else _class_of(feature.values[column], name)
        if value is not None and feature.shape:
            shape = ogr.Feature(shapes.GetLayerDefn())
            shape.SetGeometry(ogr.CreateGeometryFromWkb(feature.shape).GetLinearGeometry())
            shape.SetField(0, value)
            shapes.CreateFeature(shape)
    for window in windows:
        part = grid.cropped(window)
        dataset = create_dataset(np.full(part.shape, np.nan, np.float32), part)
        try:
            checked(gdal.RasterizeLayer, dataset, [1], shapes, options=["ATTRIBUTE=value"])
        except GdalFailure as failure:
            raise InputError(f"{name} cannot be placed on {scene.name} ({failure}); check its CRS.") from None
        yield dataset.ReadAsArray()


def crs_transformation(source: str, target: str, name: str) -> osr.CoordinateTransformation | None:
    """Return the way from one CRS (WKT) to another; None if they are the same, or if either is unknown.

    `name` is that of the shapes to be moved, for the error.
    """
    if not source or not target or spatial_reference(source).IsSame(spatial_reference(target)):
        return None
    try:
        transformation = checked(osr.CreateCoordinateTransformation, *map(spatial_reference, (source, target)))
    except GdalFailure:
        transformation = None
    if transformation is None:
        raise InputError(f"{name} is in a CRS that cannot be turned into the image's; check both.")
    return transformation


def transformed(
    shape: ogr.Geometry, transformation: osr.CoordinateTransformation | None, *, parts_of_a_side: int
) -> ogr.Geometry | None:
    """Return a shape in another CRS; None if it has no place there.

    A straight edge may become a curve, so no edge is left longer than the shape's size over `parts_of_a_side`.
    """
    if transformation is None:
        return shape
    west, east, south, north = shape.GetEnvelope()
    moved = shape.Clone()
    moved.Segmentize(max(east - west, north - south, 1e-9) / parts_of_a_side)
    try:
        return moved if checked(moved.Transform, transformation) == ogr.OGRERR_NONE else None
    except GdalFailure:
        return None


def _class_of(value: object, name: str) -> float | None:
    text = "" if value is None else str(value).strip().lower().replace("_", " ")
    try:
        return float(_CLASS_NAMES.get(text, text)) if text else None
    except ValueError:
        raise InputError(
            f"{name} has the class {text[:40]!r}; use numbers, or one of: {', '.join(_CLASS_NAMES)}."
        ) from None


def memory_source() -> gdal.Dataset:
    """Return an empty vector dataset in memory."""
    driver = "MEM" if int(gdal.VersionInfo()) >= 3_110_000 else "Memory"
    return gdal.GetDriverByName(driver).Create("", 0, 0, 0, gdal.GDT_Unknown)


def rasterise(polygons: Iterable[str], grid: Grid, *, all_touched: bool = False) -> np.ndarray:
    """Return bool (row, column): the pixels whose centres lie in `polygons`, or with `all_touched` that touch them.

    The polygons are WKT, in the grid's own coordinates.
    """
    source = memory_source()
    layer = source.CreateLayer("polygons")
    for polygon in polygons:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(polygon))
        layer.CreateFeature(feature)
    dataset = create_dataset(np.zeros(grid.shape, np.uint8), Grid(*grid.shape, grid.placement()))
    checked(gdal.RasterizeLayer, dataset, [1], layer, burn_values=[1], options=[f"ALL_TOUCHED={all_touched}"])
    return dataset.ReadAsArray().view(bool)
