"""Opening a vector file. One from an archive or a server must not lead to other files or servers."""

from __future__ import annotations

import json
import math
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http import HTTPStatus
from urllib.parse import urlsplit

from osgeo import gdal

from ..core.errors import InputError
from ..core.links import is_link, name_of
from ..core.progress import Progress
from ..network.connection import Connection
from ..network.failures import FetchError
from ..network.requests import Request, fetch_once
from . import confinement
from .archive_checks import naming_failures, require_undamaged
from .gdal_access import GdalFailure, as_text, checked, close_dataset, start_of
from .member_paths import safe_parts
from .temporary_folder import TemporaryFolder

ENDINGS = (".geojson", ".gpkg", ".fgb", ".kml", ".shp", ".gdb")

# GDAL knows a format by its content, and some can name other files. From an archive or a server, only these open.
_SELF_CONTAINED_DRIVERS = ("GeoJSON", "ESRI Shapefile", "GPKG", "FlatGeobuf", "KML", "CSV", "OpenFileGDB")
_IMAGE_ENDINGS = (".tif", ".tiff", ".jp2", ".img", ".hdr", ".nc", ".h5", ".he5", ".hdf", ".hdf5", ".zarray")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_LARGEST_BYTES = 200_000_000
# Such a table takes its rows from elsewhere, unless it is a spatial index.
_VIRTUAL_TABLES = "SELECT sql FROM sqlite_master WHERE type = 'table' AND NOT ifnull(rootpage, 0)"
_SPATIAL_INDEX = re.compile(r'CREATE VIRTUAL TABLE ("[^"]+"|\w+) USING rtree ?\([\w, ]+\)', re.IGNORECASE)
_LINK_TYPE = object()


def open_vectors(file: str, progress: Progress) -> gdal.Dataset | None:
    """Open a file, or the one vector file in a zip; None if GDAL cannot."""
    if is_zip(file):
        file = _only_vector_file(file)
    if not _is_guarded(file):
        return _open(file)
    _require_undamaged_parts(file, progress)
    if _identified_driver(file) == "GeoJSON" and _links_to_its_crs(file):
        raise _refusal(file)
    source = _open(file, allowed_drivers=list(_SELF_CONTAINED_DRIVERS))
    if source is not None and source.GetDriver().ShortName == "GPKG" and _has_virtual_tables(source):
        close_dataset(source)
        raise _refusal(file)
    return source


def why_not_opened(file: str) -> InputError:
    """Return the error for a file that `open_vectors` cannot open."""
    if is_zip(file) or _is_guarded(file):
        return InputError(
            f"{name_of(file)} cannot be opened as polygons; check its path, and unpack or download it first unless it "
            "is a shapefile, GeoPackage, GeoJSON, FlatGeobuf, KML or geodatabase."
        )
    return InputError(f"{name_of(file)} cannot be opened as polygons; check its path and its format.")


def _is_guarded(file: str) -> bool:
    return is_link(file) or confinement.archive_of(file) is not None


def is_zip(file: str) -> bool:
    """Whether a path is an existing zip, going by its name."""
    return file.lower().endswith(".zip") and os.path.isfile(file)


def is_zip_of_vectors(path: str) -> bool:
    """Whether a zip has vector files and no image. A product may come with its footprint."""
    names = _names_in(path)
    return bool(_vector_files(names)) and not any(name.lower().endswith(_IMAGE_ENDINGS) for name in names)


@contextmanager
def downloaded(address: str, progress: Progress) -> Iterator[str]:
    """Yield the path of a temporary copy of a vector file on a web server. All of it would be read anyway."""
    folder = TemporaryFolder()
    try:
        copy = folder.path / "_".join(safe_parts(name_of(address)) or ["polygons"])[-100:]
        with closing(Connection(address, progress)) as connection:
            copy.write_bytes(_fetched(address, connection))
            for ending in _SHAPEFILE_PARTS if copy.suffix.lower() == ".shp" else ():
                in_same_case = ending.upper() if copy.suffix.isupper() else ending
                if data := _shapefile_part(address, in_same_case, connection):
                    copy.with_suffix(in_same_case).write_bytes(data)
        yield str(copy)
    finally:
        folder.remove()


def _fetched(address: str, connection: Connection) -> bytes:
    data = connection.call(lambda: fetch_once(Request(address), _LARGEST_BYTES, seconds=math.inf))
    if len(data) == _LARGEST_BYTES:
        raise _too_large(address)
    return data


def _shapefile_part(address: str, ending: str, connection: Connection) -> bytes:
    """Return nothing for a part that is missing. Object stores say that such a file is forbidden."""
    parts = urlsplit(address)
    try:
        return _fetched(parts._replace(path=os.path.splitext(parts.path)[0] + ending).geturl(), connection)
    except FetchError as error:
        if error.status in (HTTPStatus.NOT_FOUND, HTTPStatus.FORBIDDEN):
            return b""
        raise


def _open(file: str, **options: list[str]) -> gdal.Dataset | None:
    try:
        return checked(gdal.OpenEx, file, gdal.OF_VECTOR, **options)
    except GdalFailure:
        return None


def _names_in(path: str) -> list[str]:
    with naming_failures(path), zipfile.ZipFile(path) as zipped:
        return zipped.namelist()


def _vector_files(names: list[str]) -> list[str]:
    """A geodatabase is a folder. macOS adds a hidden twin of each file."""
    files_and_folders = {*names, *(name.rpartition("/")[0] for name in names)}
    visible = (name for name in files_and_folders if not name.rpartition("/")[2].startswith("."))
    return sorted(name for name in visible if name.lower().endswith(ENDINGS))


def _only_vector_file(path: str) -> str:
    files = _vector_files(_names_in(path))
    if not files:
        raise InputError(f"{name_of(path)} has no shapefile, GeoPackage, GeoJSON or KML; unpack it and choose a file.")
    if len(files) > 1:
        raise InputError(f"{name_of(path)} has {files[0]} and {files[1]}; unpack it and choose one.")
    return f"/vsizip/{os.path.abspath(path)}/{files[0]}"


def _require_undamaged_parts(file: str, progress: Progress) -> None:
    """A shapefile is several files of one name, and a geodatabase is a folder."""
    if is_link(file):
        return
    folder, name = os.path.split(file)
    stem = os.path.splitext(name)[0]
    beside = [f"{folder}/{each}" for each in gdal.ReadDir(folder) or () if os.path.splitext(each)[0] == stem]
    within = [f"{file}/{each}" for each in gdal.ReadDir(file) or ()]
    for part in (file, *beside, *within):
        require_undamaged(part, progress)


def _identified_driver(file: str) -> str:
    try:
        driver = checked(gdal.IdentifyDriverEx, file, gdal.OF_VECTOR, list(_SELF_CONTAINED_DRIVERS))
    except GdalFailure:
        return ""
    return driver.ShortName if driver else ""


def _links_to_its_crs(file: str) -> bool:
    """Whether a GeoJSON file gives a CRS as an address, which GDAL would fetch."""
    found: list[str] = []

    def inspect(members: list[tuple[str, object]]) -> object:
        """Of each object, only whether its type is that of a link is kept."""
        found.extend(key for key, value in members if key.lower().startswith("crs") and value is _LINK_TYPE)
        types = (str(value) for key, value in members if key.lower().startswith("type"))
        return _LINK_TYPE if any(each.lower().startswith(("link", "url")) for each in types) else None

    try:
        data = start_of(file, _LARGEST_BYTES)
        if len(data) == _LARGEST_BYTES:
            raise _too_large(file)
        json.loads(as_text(data).lstrip("\ufeff"), object_pairs_hook=inspect, strict=False)
    except (GdalFailure, ValueError, RecursionError):
        raise InputError(f"{name_of(file)} is cut short or damaged; copy or download it again.") from None
    return bool(found)


def _has_virtual_tables(source: gdal.Dataset) -> bool:
    try:
        rows = checked(source.ExecuteSQL, _VIRTUAL_TABLES)
    except GdalFailure:
        return True
    statements = [as_text(row.GetField(0)) for row in rows]
    source.ReleaseResultSet(rows)
    return not all(_SPATIAL_INDEX.fullmatch(statement) for statement in statements)


def _refusal(file: str) -> InputError:
    return InputError(
        f"{name_of(file)} refers to other files or servers, which are not read for a file from an archive or a link; "
        "unpack or download it yourself if you trust it."
    )


def _too_large(file: str) -> InputError:
    return InputError(
        f"{name_of(file)} is over {_LARGEST_BYTES / 1e6:.0f} MB, which is too much for polygons from an archive or a "
        "link; unpack or download it first."
    )
