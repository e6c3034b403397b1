"""Reading polygons, and rasterising them."""

from __future__ import annotations

import os
from collections.abc import Iterable

import numpy as np
from osgeo import gdal, ogr

from ..core.errors import InputError
from ..core.grid import Grid, Window
from ..core.scene import Scene
from .gdal_access import GdalFailure, checked, create_dataset

_CLASS_FIELDS = ("class", "label", "cloud", "dn")
_CLASS_NAMES = {"clear": 0, "cloud": 1, "thin cloud": 2, "haze": 2, "snow": 3, "thin snow": 4, "shadow": 5}


def is_vector(path: str) -> bool:
    """Whether GDAL opens a path as a layer with geometries."""
    return _vector(path) is not None


def class_field(path: str) -> str | None:
    """Return the name of the first field that is called class, label, cloud or dn; None if there is none."""
    source = _vector(path)
    return next((each.name for each in source.GetLayer(0).schema if each.name.lower() in _CLASS_FIELDS), None)


def readable_features(path: str) -> int:
    """Return how many of a file's features can be read with their geometry.

    A QGIS layer would keep the file open, and Windows could then not move it.
    """

    def count() -> int:
        source = gdal.OpenEx(path, gdal.OF_VECTOR)
        layer = source.GetLayer(0) if source is not None and source.GetLayerCount() else None
        is_table = layer is not None and layer.GetGeomType() == ogr.wkbNone
        return 0 if layer is None else sum(is_table or feature.GetGeometryRef() is not None for feature in layer)

    return checked(count)


def burn(path: str, scene: Scene, window: Window, field: str | None) -> np.ndarray:
    """Return a vector file's first layer in a window, as float32: each polygon's `field`, or 1; NaN outside them."""
    source = _vector(path)
    name = os.path.basename(path)
    grid = scene.grid
    layer = source.GetLayer(0)
    if field and layer.GetLayerDefn().GetFieldIndex(field) < 0:
        raise InputError(f"{name} has no field {field!r}; choose the field that holds the classes.")
    if layer.GetSpatialRef() is not None and not grid.crs and grid.geotransform is None:
        raise InputError(f"{scene.name} has no georeferencing to place {name} by; give a raster of the same size.")
    copy = memory_source()
    shapes = copy.CreateLayer("shapes", layer.GetSpatialRef() if grid.crs else None)
    shapes.CreateField(ogr.FieldDefn("value", ogr.OFTReal))
    for feature in layer:
        value = _class_of(feature.GetField(field), name) if field else 1
        if value is not None and feature.GetGeometryRef() is not None:
            shape = ogr.Feature(shapes.GetLayerDefn())
            shape.SetGeometry(feature.GetGeometryRef())
            shape.SetField(0, value)
            shapes.CreateFeature(shape)
    part = grid.cropped(window)
    dataset = create_dataset(np.full(part.shape, np.nan, np.float32), part)
    try:
        checked(gdal.RasterizeLayer, dataset, [1], shapes, options=["ATTRIBUTE=value"])
    except GdalFailure as failure:
        raise InputError(f"{name} cannot be placed on {scene.name} ({failure}); check its CRS.") from None
    return dataset.ReadAsArray()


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


def _vector(path: str) -> gdal.Dataset:
    try:
        source = checked(gdal.OpenEx, path, gdal.OF_VECTOR)
    except GdalFailure:
        return None
    has_shapes = source is not None and source.GetLayerCount() and source.GetLayer(0).GetGeomType() != ogr.wkbNone
    return source if has_shapes else None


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
