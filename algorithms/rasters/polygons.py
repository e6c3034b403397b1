"""Polygons as pixels."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from osgeo import gdal, ogr

from ..grid import Grid
from .gdal_access import checked, create_dataset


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
