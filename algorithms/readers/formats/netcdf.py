"""The variables of a netCDF file, classic or netCDF-4, through GDAL's multidimensional API."""

from __future__ import annotations

import os
import threading
from functools import partial
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from ...core.errors import InputError
from ...rasters.confinement import close_with_archive
from ...rasters.gdal_access import GdalFailure, checked
from .hdf5 import is_hdf5
from .variables import Variable

_CLASSIC_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_SUFFIXES = (".nc", ".nc4")


def is_netcdf(path: str) -> bool:
    """Whether a file is classic netCDF, or is HDF5 with the name of a netCDF file."""
    try:
        with open(path, "rb") as file:
            return file.read(4) in _CLASSIC_SIGNATURES or (path.lower().endswith(_SUFFIXES) and is_hdf5(path))
    except OSError:
        return False


class NetcdfFile:
    """The `variables` and `attributes` at a file's root. Safe to read from several threads."""

    def __init__(self, path: str) -> None:
        self._name = os.path.basename(path)
        self._lock = threading.Lock()
        if gdal.GetDriverByName("netCDF") is None:
            raise InputError(f"{self._name} is a netCDF file, and this QGIS reads none; install GDAL's netCDF driver.")
        try:
            self._dataset = checked(gdal.OpenEx, path, gdal.OF_MULTIDIM_RASTER, allowed_drivers=["netCDF"])
            root = self._dataset.GetRootGroup()
            self._arrays = {
                name: checked(root.OpenMDArray, name) for name in root.GetMDArrayNames(["SHOW_ALL=YES"]) or ()
            }
            self.attributes = _attributes(root)
            self.variables = {name: checked(self._variable, name) for name, array in self._arrays.items() if array}
        except (GdalFailure, AttributeError, UnicodeError):
            raise self._damaged() from None
        close_with_archive(path, self.close)
        self._require_length(path)

    def close(self) -> None:
        """Release the file."""
        with self._lock:
            self._arrays = {}
            self._dataset = None

    def _variable(self, name: str) -> Variable:
        array = self._arrays[name]
        data_type = array.GetDataType()
        is_numeric = data_type.GetClass() == gdal.GEDTC_NUMERIC
        crs = array.GetSpatialRef()
        # GDAL takes these out of the attributes.
        known = {
            "scale_factor": array.GetScale(),
            "add_offset": array.GetOffset(),
            "_FillValue": array.GetNoDataValueAsDouble() if is_numeric else None,
            "units": array.GetUnit() or None,
            "crs_wkt": crs.ExportToWkt() if crs else None,
        }
        chunks = tuple(array.GetBlockSize())
        return Variable(
            name=name,
            axes=tuple(axis.GetName() for axis in array.GetDimensions()),
            shape=tuple(axis.GetSize() for axis in array.GetDimensions()),
            dtype=np.dtype(
                gdal_array.GDALTypeCodeToNumericTypeCode(data_type.GetNumericDataType()) if is_numeric else object
            ),
            read=partial(self._read, name),
            attributes={**_attributes(array), **{key: value for key, value in known.items() if value is not None}},
            chunks=chunks if all(chunks) else (),
        )

    def _read(self, name: str, slices: tuple[slice, ...]) -> np.ndarray:
        starts = [int(part.start) for part in slices]
        counts = [int(part.stop - part.start) for part in slices]
        with self._lock:
            try:
                array = self._arrays[name]
                is_text = array.GetDataType().GetClass() == gdal.GEDTC_STRING
                values = checked(array.Read if is_text else array.ReadAsArray, starts or None, counts or None)
            except (GdalFailure, KeyError):
                values = None
        if values is None:
            raise self._damaged()
        return np.asarray(values)

    def _require_length(self, path: str) -> None:
        """The library pads a classic file that was cut short with zeros."""
        if is_hdf5(path):
            return
        numeric = [each for each in self.variables.values() if each.dtype != object]
        if os.path.getsize(path) < sum(np.prod(each.shape, dtype=float) * each.dtype.itemsize for each in numeric):
            self.close()
            raise self._damaged()

    def _damaged(self) -> InputError:
        return InputError(f"{self._name} is cut short or damaged; copy or download it again.")


def _attributes(owner: Any) -> dict[str, Any]:
    return {each.GetName(): each.Read() for each in owner.GetAttributes() or ()}
