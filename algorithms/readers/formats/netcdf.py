"""netCDF files, classic or netCDF-4."""

from __future__ import annotations

import os

import numpy as np

from .hdf5 import is_hdf5
from .multidim import MultidimFile

_CLASSIC_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_SUFFIXES = (".nc", ".nc4")


def is_netcdf(path: str) -> bool:
    """Whether a file is classic netCDF, or is HDF5 with the name of a netCDF file."""
    try:
        with open(path, "rb") as file:
            return file.read(4) in _CLASSIC_SIGNATURES or (path.lower().endswith(_SUFFIXES) and is_hdf5(path))
    except OSError:
        return False


class NetcdfFile(MultidimFile):
    """A netCDF file that is known to be whole."""

    def __init__(self, path: str) -> None:
        super().__init__(path, "netCDF")
        numeric = [each for each in self.variables.values() if each.dtype != object]
        needed = sum(np.prod(each.shape, dtype=float) * each.dtype.itemsize for each in numeric)
        if not is_hdf5(path) and os.path.getsize(path) < needed:  # the library would pad a classic file with zeros
            self.close()
            raise self.damaged()
