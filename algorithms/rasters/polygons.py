"""Polygons as pixels."""

from __future__ import annotations

import os
from collections.abc import Iterable

import numpy as np
from osgeo import gdal, ogr

from ..errors import InputError
from ..grid import Grid
from .gdal_access import GdalFailure, checked, create_dataset


def is_vector(path: str) -> bool:
    return _vector(path) is not None


def burn(path: str, grid: Grid, field: str | None, scene_name: str) -> np.ndarray:
    """Return the polygons of a vector file's first layer as float32: their `field`, or 1; NaN outside them."""
    source, name = _vector(path), os.path.basename(path)
    layer = source.GetLayer(0)
    if field and layer.GetLayerDefn().GetFieldIndex(field) < 0:
        raise InputError(f"{name} has no field {field!r}; choose the field that holds the classes.")
    if layer.GetSpatialRef() is not None and not grid.crs and grid.geotransform is None:
        raise InputError(f"{scene_name} has no georeferencing to place {name} by; give a raster of the same size.")
    dataset = create_dataset(np.full(grid.shape, np.nan, np.float32), Grid(*grid.shape, grid.placement(), grid.crs))
    how: dict[str, list] = {"options": [f"ATTRIBUTE={field}"]} if field else {"burn_values": [1]}
    try:
        checked(gdal.RasterizeLayer, dataset, [1], layer, **how)
    except GdalFailure as failure:
        raise InputError(f"{name} cannot be placed on {scene_name} ({failure}); check its CRS.") from None
    return dataset.ReadAsArray()


def _vector(path: str) -> gdal.Dataset:
    try:
        source = checked(gdal.OpenEx, path, gdal.OF_VECTOR)
    except GdalFailure:
        return None
    has_shapes = source is not None and source.GetLayerCount() and source.GetLayer(0).GetGeomType() != ogr.wkbNone
    return source if has_shapes else None


def rasterise(polygons: Iterable[str], grid: Grid) -> np.ndarray:
    """Return the pixels whose centres lie in any of `polygons`, given as WKT in the grid's own coordinates."""
    source = gdal.GetDriverByName("Memory").Create("", 0, 0, 0, gdal.GDT_Unknown)
    layer = source.CreateLayer("polygons")
    for polygon in polygons:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(polygon))
        layer.CreateFeature(feature)
    dataset = create_dataset(np.zeros(grid.shape, np.uint8), Grid(*grid.shape, grid.placement()))
    checked(gdal.RasterizeLayer, dataset, [1], layer, burn_values=[1])
    return dataset.ReadAsArray().view(bool)
