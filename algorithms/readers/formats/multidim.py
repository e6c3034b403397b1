"""The groups and variables of a netCDF file or a Zarr store, through GDAL's multidimensional API."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from ...core.errors import InputError
from ...rasters.confinement import close_with_archive
from ...rasters.gdal_access import GdalFailure, checked, read_multidimensional
from .variable import Variable

ROOT = "/"

_MOST_GROUPS = 500
_EVERYTHING = ["SHOW_ALL=YES"]
_FAILURES = (GdalFailure, AttributeError, UnicodeError, KeyError, TypeError, ValueError)


class MultidimFile:
    """A file that a `driver` opens, with the `variables` and `attributes` of its root. Safe for several threads."""

    def __init__(self, path: str, driver: str) -> None:
        self.name = os.path.basename(path)
        self._lock = threading.Lock()
        self._arrays: dict[tuple[str, str], Any] = {}
        if gdal.GetDriverByName(driver) is None:
            raise InputError(
                f"{self.name} is in {driver}, which this QGIS cannot read; install GDAL's {driver} driver."
            )
        try:
            self._dataset = checked(gdal.OpenEx, path, gdal.OF_MULTIDIM_RASTER, allowed_drivers=[driver])
            close_with_archive(path, self.close)
            self.attributes = checked(lambda: _attributes(self._group(ROOT)))
        except _FAILURES:
            raise self.damaged() from None
        self.variables = self.variables_of(ROOT)

    def groups_in(self, top: str = ROOT) -> list[str]:
        """Return the full names of a group and of all those below it; none if there is no such group."""
        found: list[str] = []
        waiting = [top]
        while waiting and len(found) < _MOST_GROUPS:
            name = waiting.pop(0)
            with suppress(*_FAILURES):
                inner = checked(self._group(name).GetGroupNames) or ()
                found.append(name)
                waiting += [f"{name.rstrip('/')}/{each}" for each in inner]
        return found

    def variables_of(self, group_name: str) -> dict[str, Variable]:
        """Return the variables of one group, by their names in it."""
        try:
            group = self._group(group_name)
            names = checked(group.GetMDArrayNames, _EVERYTHING) or ()
            arrays = {(group_name, name): checked(group.OpenMDArray, name) for name in names}
            self._arrays.update(arrays)
            return {key[1]: checked(self._variable, key) for key, array in arrays.items() if array}
        except _FAILURES:
            raise self.damaged() from None

    def close(self) -> None:
        """Release the file."""
        with self._lock:
            self._arrays = {}
            self._dataset = None

    def damaged(self) -> InputError:
        """Return the error for a file that cannot be read."""
        return InputError(f"{self.name} is cut short or damaged; copy or download it again.")

    def _group(self, name: str) -> Any:
        root = self._dataset.GetRootGroup()
        return root if name == ROOT else checked(root.OpenGroupFromFullname, name)

    def _variable(self, key: tuple[str, str]) -> Variable:
        array = self._arrays[key]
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
            name=key[1],
            axes=tuple(axis.GetName() for axis in array.GetDimensions()),
            shape=tuple(axis.GetSize() for axis in array.GetDimensions()),
            dtype=np.dtype(
                gdal_array.GDALTypeCodeToNumericTypeCode(data_type.GetNumericDataType()) if is_numeric else object
            ),
            read=partial(self._read, key),
            attributes={**_attributes(array), **{name: value for name, value in known.items() if value is not None}},
            chunks=chunks if all(chunks) else (),
        )

    def _read(self, key: tuple[str, str], slices: tuple[slice, ...]) -> np.ndarray:
        with self._lock:
            try:
                array = self._arrays[key]
                if array.GetDataType().GetClass() != gdal.GEDTC_STRING:
                    return read_multidimensional(array, slices)
                return np.reshape(checked(array.Read), [axis.GetSize() for axis in array.GetDimensions()])[slices]
            except _FAILURES:
                raise self.damaged() from None


def _attributes(owner: Any) -> dict[str, Any]:
    """GDAL shows `missing_value` only if it is asked for all. EOPF nests some attributes in one of its own."""
    attributes = {each.GetName(): each.Read() for each in owner.GetAttributes(_EVERYTHING) or ()}
    return {**as_mapping(attributes.get("_eopf_attrs")), **attributes}


def as_mapping(value: object) -> Mapping[str, Any]:
    """Return an attribute that is a JSON object, which older versions of GDAL give as text; empty for any other."""
    if isinstance(value, str):
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    return value if isinstance(value, dict) else {}
