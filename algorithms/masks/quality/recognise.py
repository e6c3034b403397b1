"""Whether a reference is a product's quality band, and not labels in a mask's own codes."""

from __future__ import annotations

import os
from contextlib import closing

from ...core.progress import Progress
from ...readers.formats.archive import is_archive
from ...readers.formats.gdal_raster import open_stored
from ...readers.formats.hdf4 import is_hdf4
from ...readers.formats.hdf5 import is_hdf5
from ...readers.formats.netcdf import is_netcdf
from ...readers.formats.subdatasets import subdatasets
from .find import is_our_mask
from .guess import kind_by_values, looks_like_udm2
from .kinds import KINDS
from .layers import is_emit_raster
from .sampling import sampled_codes, sampled_numbers

_METADATA_SUFFIXES = (".xml", ".txt", ".safe")
_BINARY_VALUES = {0, 1, 255}
_HIGHEST_BYTE = 255


def is_quality_band(path: str, progress: Progress) -> bool:
    """Whether a path is a product, or a raster that has the name or the values of a quality band."""
    if os.path.isdir(path) or is_archive(path) or path.lower().endswith(_METADATA_SUFFIXES):
        return True
    if (is_hdf4(path) or is_hdf5(path) or is_netcdf(path)) and subdatasets(path):
        return True
    with closing(open_stored(path, progress=progress)) as raster:
        if is_our_mask(raster):
            return False
        names = [raster.name, *(band.name for band in raster.bands)]
        is_named = any(kind.found_in(name) for kind in KINDS.values() for name in names) or "probability" in names
        if len(raster.bands) > 1:
            return is_named or looks_like_udm2(raster) or is_emit_raster(raster, by_name_only=True)
        # Labels of 0 and 1 are often named after the band that they were made from.
        if set(sampled_numbers(raster, 0).tolist()) <= _BINARY_VALUES:
            return bool(KINDS["enmap"].found_in(raster.name) or KINDS["sentinel2_cldprb"].found_in(raster.name))
        codes = sampled_codes(raster, 0)
        may_be_labels = 1 in codes and codes.max() <= _HIGHEST_BYTE
        return is_named or (not may_be_labels and kind_by_values(codes) is not None)
