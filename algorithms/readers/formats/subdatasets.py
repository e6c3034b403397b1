"""The named layers of a netCDF or HDF4 file, as GDAL offers them."""

from __future__ import annotations

import os

from osgeo import gdal

from ...core.errors import InputError
from ...rasters.gdal_access import close_dataset, open_raster
from . import hdf4


def subdatasets(path: str) -> dict[str, str]:
    """Return the source of each layer, under the layer's own name."""
    if hdf4.is_hdf4(path):
        hdf4.require_complete(path)
        if gdal.GetDriverByName("HDF4") is None:
            name = os.path.basename(path)
            raise InputError(f"{name} is an HDF4 file, and this QGIS reads none; install GDAL's HDF4 driver.")
    dataset = open_raster(path)
    sources = [source for source, _ in dataset.GetSubDatasets()]
    close_dataset(dataset)
    return {source.rpartition(":")[2].strip('"').rpartition("/")[2]: source for source in sources}
