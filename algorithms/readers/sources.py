"""The files behind the source of a QGIS layer, which may name one part of a file."""

from __future__ import annotations

import os
import re

# QGIS opens one cube of a PRISMA product, or one resolution of a Sentinel-2 one, and a reader needs all of it.
_SUBDATASETS = (
    re.compile(r'(?:HDF5|NETCDF):"([^"]+)"', re.IGNORECASE),
    re.compile(r"(?:HDF5|NETCDF):(.+\.(?:he5|hdf5|h5|nc4?)):", re.IGNORECASE),
    re.compile(r'ZARR:"([^"]+)"', re.IGNORECASE),
    re.compile(r'HDF4_EOS:EOS_GRID:"(.+)":.*(?:sur_refl_b\d|Reflectance.Band)'),
    re.compile(r'HDF4_SDS:\w+:"(.+)":\d'),
    re.compile(r"SENTINEL2_L\w+:/vsizip/\{?(.+?\.zip)\}?/", re.IGNORECASE),
    re.compile(r"SENTINEL2_L\w+:(.+\.xml):", re.IGNORECASE),
)


def without_options(source: str) -> str:
    """Return a source without the open options that QGIS adds after a bar."""
    return source if os.path.exists(source) else re.sub(r"\|(option|credential|layername|layerid)\b.*", "", source)


def file_of_part(source: str) -> str | None:
    """Return the file that a source such as NETCDF:"a.nc":B04 names a part of; None for any other source."""
    return next((match[1] for pattern in _SUBDATASETS if (match := pattern.match(source))), None)
