"""Zarr stores: folders with a file for each chunk of each array."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.errors import InputError
from ...core.text import read_text
from ...rasters import confinement
from .multidim import MultidimFile, as_mapping

EOPF_BANDS = "/measurements/reflectance"

_VERSION_3_FILE = "zarr.json"
_INDEX_FILES = (".zmetadata", _VERSION_3_FILE)
_GROUP_FILES = (".zgroup", *_INDEX_FILES)
_FIRST_GDAL_FOR_VERSION_3 = 3_080_000
_DEEPEST_FILE = 6  # conditions/mask/l2a_classification/r20m/scl/<chunk>
_LARGEST_INDEX_BYTES = 16_000_000
# An index that names a folder further up, or that is Kerchunk's, whose chunks lie in other files or on servers.
_LEADS_ELSEWHERE = re.compile(r"""["/\\]\.\.[/\\]|\\u002e|record_size|"refs"\s*:""", re.IGNORECASE)


def is_store(path: Path) -> bool:
    """Whether a path is the folder of a Zarr group."""
    return any(os.path.isfile(path / name) for name in _GROUP_FILES)


def store_of(path: str) -> str | None:
    """Return the store that a path is, or is an index of, or the EOPF product that it lies in; else None."""
    given = Path(os.path.abspath(path))
    if not os.path.exists(given):
        return None
    for folder in list(given.parents)[:_DEEPEST_FILE]:
        if os.path.isdir(f"{folder}{EOPF_BANDS}") and is_store(folder) and _is_stores_own(given):
            return str(folder)
    if given.name in _GROUP_FILES:
        return str(given.parent)
    return path if is_store(given) else None


def _is_stores_own(path: Path) -> bool:
    """A user's own raster in the product's folder is not."""
    return path.is_dir() or bool(re.fullmatch(r"\.z\w+|zarr\.json|[\d.]+", path.name))


class ZarrStore(MultidimFile):
    """An open store."""

    def __init__(self, path: str) -> None:
        folder = Path(path)
        if (folder / _VERSION_3_FILE).is_file() and int(gdal.VersionInfo()) < _FIRST_GDAL_FOR_VERSION_3:
            raise InputError(f"{folder.name} is in version 3 of Zarr, which needs GDAL 3.8; use a newer QGIS.")
        for index in (folder / name for name in _INDEX_FILES if (folder / name).is_file()):
            if index.stat().st_size > _LARGEST_INDEX_BYTES:
                raise InputError(f"{folder.name} has an index of over 16 MB; save one scene as a store of its own.")
            if confinement.archive_of(path) and _LEADS_ELSEWHERE.search(read_text(str(index), _LARGEST_INDEX_BYTES)):
                raise confinement.refusal(path)
        super().__init__(path, "Zarr")


def eopf_attributes(store: ZarrStore) -> dict[str, Any]:
    """Return what the root of an EOPF product says, under the names that plain rasters use."""
    item = as_mapping(store.attributes.get("stac_discovery"))
    properties = as_mapping(item.get("properties"))
    other = as_mapping(store.attributes.get("other_metadata"))
    level = re.search(r"MSI(L1C|L2A)", f"{properties.get('product:type')} {item.get('id')} {store.name}")
    stated = {
        "constellation": "Sentinel-2",
        "processing level": level and level[1],
        "acquisition date": properties.get("start_datetime") or properties.get("datetime"),
        "crs": other.get("horizontal_CRS_code") or properties.get("proj:code") or properties.get("proj:epsg"),
        "sun zenith": other.get("mean_sun_zenith_angle_in_deg_for_all_bands_all_detectors"),
        "sun azimuth": other.get("mean_sun_azimuth_angle_in_deg_for_all_bands_all_detectors"),
    }
    return {key: str(value) for key, value in stated.items() if value is not None}
