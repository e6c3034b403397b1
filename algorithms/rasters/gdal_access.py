"""Calls into GDAL that behave the same whether or not the host has turned its exceptions on."""

from __future__ import annotations

import math
import os
import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from typing import Any, Callable

import numpy as np
from osgeo import gdal, gdal_array

from ..core.errors import InputError
from ..core.grid import ControlPoint, Grid, crs_of_epsg
from ..core.links import is_link, name_of, web_address
from ..core.reads import note_read
from ..network.connection import Connection, is_network_thread
from ..network.failures import RequestFailed
from ..network.gdal_settings import gdal_path
from ..network.requests import Request, explained, fetch_once
from . import confinement
from .hdf5_references import ReadAt, UnreadableStructure, refers_to_other_files

_RASTER_NAME = re.compile(r"\.(tiff?|jp2|img|vrt|nc|h5|he5|hdf5?)$", re.IGNORECASE)
_JPEG_2000_NAME = re.compile(r"\.(jp2|j2k|jpx)$", re.IGNORECASE)
_NO_RANGES = "Range downloading not supported"  # GDAL's words
_LARGEST_DOWNLOAD_BYTES = 1_000_000_000
_LARGEST_VRT_BYTES = 32_000_000
_MOST_LINKED_FILES = 200  # behind a VRT on a server; each costs a request
_LINKED_HDF5_DRIVERS = ("netCDF", "HDF5", "HDF5Image")
_SUBDATASET = re.compile(r'(?:HDF5|NETCDF):"(?P<file>[^"]+)"', re.IGNORECASE)
_RPC_NUMBERS = ("LINE_OFF", "LINE_SCALE", "SAMP_OFF", "SAMP_SCALE", "HEIGHT_OFF")
_RPC_POINTS = 11  # along each side
_NO_GEOTRANSFORM = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


class GdalFailure(Exception):
    """GDAL reported a failure. Callers turn it into an error that names the file and the remedy."""


def checked(call: Callable, *arguments: Any, **options: Any) -> Any:
    """Return the result of a GDAL call, with its messages silenced. Any kind of failure raises GdalFailure."""
    failures: list[str] = []

    def collect(level: int, _number: int, message: object) -> None:
        if level >= gdal.CE_Failure:
            failures.append(as_text(message))

    gdal.PushErrorHandler(collect)  # for this thread only
    try:
        result = call(*arguments, **options)
    except RuntimeError as error:
        raise GdalFailure(str(error)) from None
    except (SystemError, UnicodeDecodeError):  # the bindings cannot pass such a message to the handler
        raise GdalFailure("it holds text that is not UTF-8") from None
    finally:
        gdal.PopErrorHandler()
    # Some drivers complain and then succeed; an object or an array proves success, and a status code does not.
    if failures and (result is None or isinstance(result, int)):
        raise GdalFailure(failures[0].strip().rstrip("."))
    return result


def read_multidimensional(array: Any, slices: Sequence[slice]) -> np.ndarray:
    """Return the numbers of one of GDAL's MDArrays: all, or a slice for each axis. A failure raises GdalFailure.

    The bindings' own ReadAsArray returns whatever was in memory if a chunk cannot be decoded.
    """
    starts = [int(part.start) for part in slices]
    counts = [int(part.stop - part.start) for part in slices]
    data = checked(array.Read, starts or None, counts or None)
    if data is None:
        raise GdalFailure("its data cannot be read")
    dtype = gdal_array.GDALTypeCodeToNumericTypeCode(array.GetDataType().GetNumericDataType())
    shape = counts or [axis.GetSize() for axis in array.GetDimensions()]
    return np.require(np.frombuffer(data, dtype), requirements="W").reshape(shape)


def as_text(value: object) -> str:
    """Return GDAL's text as a clean string; it hands over anything but UTF-8 as bytes or with surrogates."""
    data = value if isinstance(value, bytes) else str(value or "").encode("utf-8", "surrogateescape")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def open_raster(path: str, drivers: Sequence[str] = ()) -> gdal.Dataset:
    """Open a raster for reading, in any format or in one of the `drivers`.

    A file in an archive or on a server may have only the formats that cannot lead elsewhere.
    """
    note_read(path)
    if is_link(path) and not is_network_thread():
        with closing(Connection(path)) as connection:
            return connection.call(lambda: open_raster(path, drivers))
    if archive := confinement.archive_of(path):
        return _open_confined(path, archive, drivers, set())
    if is_link(path):
        return _open_link(gdal_path(path), drivers, set())
    return _open(path, drivers)


def _open(path: str, drivers: Sequence[str]) -> gdal.Dataset:
    allowed = _with_one_jpeg2000_driver(drivers) if _JPEG_2000_NAME.search(name_of(path)) else drivers
    options = {"allowed_drivers": list(allowed)} if allowed else {}
    try:
        dataset = checked(gdal.OpenEx, path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, **options)
    except GdalFailure as failure:
        address = web_address(path)
        if address and _NO_RANGES in str(failure):
            return _open_downloaded(address, allowed)
        raise _why_not_opened(path, str(failure)) from None
    if dataset is None:
        raise _why_not_opened(path, "")
    # GDAL reads a maker's metadata beside the file at the first need. If that is faulty, any call might raise.
    with suppress(GdalFailure):
        checked(dataset.GetMetadata, "RPC")
    return dataset


def _open_downloaded(address: str, drivers: Sequence[str]) -> gdal.Dataset:
    """Fetch the whole of a file into memory, from a server that cannot send parts of it."""
    data = fetch_once(Request(address), _LARGEST_DOWNLOAD_BYTES, seconds=math.inf)
    if len(data) == _LARGEST_DOWNLOAD_BYTES:
        raise RequestFailed("it sends no parts of this large file", "download it first", may_pass=False)
    with memory_folder() as folder:  # an open file outlives its name
        copy = f"{folder}/{name_of(address)}"
        gdal.FileFromMemBuffer(copy, data)
        return _self_contained(_open(copy, drivers), copy)


def _installed_drivers() -> list[str]:
    return [gdal.GetDriver(index).ShortName for index in range(gdal.GetDriverCount())]


def _with_one_jpeg2000_driver(drivers: Sequence[str]) -> list[str]:
    """On Windows, JP2ECW comes before OpenJPEG, on whose resolution levels the quick reading of Sentinel-2 relies."""
    installed = _installed_drivers()
    preferred, *others = confinement.JPEG_2000_DRIVERS
    return [name for name in drivers or installed if name not in others or preferred not in installed]


def _open_confined(path: str, archive: str, drivers: Sequence[str], seen: set[str]) -> gdal.Dataset:
    """Open a file of an archive, once all that it leads GDAL to is known to lie there too. `seen` are checked files."""
    seen.add(os.path.normpath(path))
    is_unpacked = not archive.startswith("/vsi")
    safe = [*confinement.SELF_CONTAINED_DRIVERS, "VRT", *(confinement.HDF_DRIVERS if is_unpacked else ())]
    driver = _identified_driver(path)
    sources = sources_of_vrt(path) if driver == "VRT" else []
    if sources is None or (driver and driver not in safe):
        raise confinement.refusal(path)
    for other in (*sources, *confinement.side_rasters(path)):
        if not confinement.is_within(other, archive):
            raise confinement.refusal(path)
        if os.path.normpath(other) not in seen and gdal.VSIStatL(other):
            _require_harmless(other, archive, seen)
    dataset = _open(path, [name for name in safe if name in (drivers or safe)])
    # Listing its files would already open the overviews that its metadata names.
    names_overviews = dataset.GetMetadataItem("OVERVIEW_FILE", "OVERVIEWS")
    if names_overviews or not all(confinement.is_within(file, archive) for file in dataset.GetFileList() or ()):
        close_dataset(dataset)
        raise confinement.refusal(path)
    return dataset


def _require_harmless(path: str, archive: str, seen: set[str]) -> None:
    """Many programs write .aux files, and GDAL leaves alone those that are no rasters."""
    if not path.lower().endswith(".aux") or _identified_driver(path):
        close_dataset(_open_confined(path, archive, (), seen))


def _identified_driver(path: str) -> str:
    """Return the driver to which GDAL would give a file; empty if none claims it."""
    try:
        driver = checked(gdal.IdentifyDriver, path)
    except GdalFailure:
        return ""
    return driver.ShortName if driver else ""


@contextmanager
def _reading_bytes(path: str) -> Iterator[ReadAt]:
    """Yield a function that reads a file at any of GDAL's paths. A failure raises GdalFailure."""
    file = checked(gdal.VSIFOpenL, path, "rb")
    if file is None:
        raise GdalFailure("it cannot be opened")
    status = gdal.VSIStatL(path)

    def read_at(offset: int, count: int) -> bytes:
        if status:  # the bindings would set aside all the bytes that are asked for
            count = min(count, status.size - offset)
        if count <= 0:
            return b""
        gdal.VSIFSeekL(file, offset, os.SEEK_SET)
        data = bytes(checked(gdal.VSIFReadL, 1, count, file) or b"")
        if status and len(data) < count:
            raise GdalFailure("it cannot be read whole")
        return data

    try:
        yield read_at
    finally:
        gdal.VSIFCloseL(file)


def start_of(path: str, most_bytes: int) -> bytes:
    """Return the first bytes of a file at any of GDAL's paths. A failure raises GdalFailure."""
    with _reading_bytes(path) as read_at:
        return read_at(0, most_bytes)


def sources_of_vrt(path: str) -> list[str] | None:
    """Return `confinement.vrt_sources` for a file; None also if it cannot be read whole."""
    try:
        data = start_of(path, _LARGEST_VRT_BYTES)
        is_whole = len(data) < _LARGEST_VRT_BYTES
        return checked(confinement.vrt_sources, path, as_text(data)) if is_whole else None
    except (GdalFailure, ValueError, TypeError):
        return None


def _open_link(path: str, drivers: Sequence[str], seen: set[str]) -> gdal.Dataset:
    """Open a file on a server, once it is known to lead to no local file. `seen` are the checked links.

    A VRT is read only if its name says that it is one, and if its sources are links that pass the same check.
    """
    seen.add(path)
    if drivers or not name_of(path).lower().endswith(".vrt"):
        dataset = _open(path, drivers or (*confinement.SELF_CONTAINED_DRIVERS, *_LINKED_HDF5_DRIVERS))
        is_downloaded = not is_link(as_text(dataset.GetDescription()))  # and so checked already
        return dataset if is_downloaded else _self_contained(dataset, path)
    sources = sources_of_vrt(path)
    if sources is None or not all(map(confinement.is_plain_link, sources)):
        raise _why_not_opened(path, "")
    links = dict.fromkeys(map(gdal_path, sources))
    if len(seen.union(links)) > _MOST_LINKED_FILES:
        remedy = "download the VRT itself if you trust it"
        raise RequestFailed(f"it refers to over {_MOST_LINKED_FILES} files, too many to check", remedy, may_pass=False)
    for link in links:
        if link not in seen:
            close_dataset(_open_link(link, (), seen))
    return _open(path, ["VRT"])


def _self_contained(dataset: gdal.Dataset, path: str) -> gdal.Dataset:
    """Return a dataset from a server, unless its metadata names overviews or its HDF5 structure names other files."""
    try:
        if dataset.GetMetadataItem("OVERVIEW_FILE", "OVERVIEWS") or _is_hdf5_with_references(dataset, path):
            raise RequestFailed("it refers to other files", "download it if you trust it", may_pass=False)
    except BaseException:
        close_dataset(dataset)
        raise
    return dataset


def _is_hdf5_with_references(dataset: gdal.Dataset, path: str) -> bool:
    if dataset.GetDriver().ShortName not in _LINKED_HDF5_DRIVERS:
        return False
    subdataset = _SUBDATASET.match(path)
    try:
        with _reading_bytes(subdataset["file"] if subdataset else path) as read_at:
            return refers_to_other_files(read_at)
    except (GdalFailure, UnreadableStructure):
        raise RequestFailed("it does not send the whole file") from None


def _why_not_opened(path: str, reason: str) -> Exception:
    """Return the error that names the cause. `reason` is GDAL's."""
    name = name_of(path)
    if _JPEG_2000_NAME.search(name) and not set(confinement.JPEG_2000_DRIVERS) & set(_installed_drivers()):
        return InputError(f"{name} is a JPEG 2000 file, and this QGIS reads none; install GDAL's JP2OpenJPEG driver.")
    if is_link(path):
        unreadable = RequestFailed("it sends no image that can be read from a link", "download the file first")
        return explained(path, reason, otherwise=unreadable)
    try:
        if not path.startswith("/vsi"):
            with open(path, "rb") as file:
                is_empty = not file.read(1)
        elif status := gdal.VSIStatL(path):
            is_empty = not status.size
        else:
            raise FileNotFoundError
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return InputError(f"{path} does not exist; check the path.")
    except OSError as error:
        return InputError(f"{name} cannot be read ({error.strerror}); check its permissions, and close it elsewhere.")
    if is_empty:
        return InputError(f"{name} is empty, with a size of 0 bytes; copy or download it again.")
    if re.search(r"not recognized as|plugin .* is not available", reason) and not _RASTER_NAME.search(name):
        return InputError(
            f"{name} is not a raster or a product that Cloudsieve reads; choose the image, or convert it to GeoTIFF."
        )
    return InputError(
        f"{name} is damaged, or is not a raster that Cloudsieve reads; download it again, or convert it to GeoTIFF."
    )


def close_dataset(dataset: gdal.Dataset) -> None:
    """Finish a file now. Dropping the reference is not enough: a profiler, as on a Dask worker, may hold another."""
    checked(gdal.Dataset.Close if int(gdal.VersionInfo()) >= 3_080_000 else gdal.Dataset.__swig_destroy__, dataset)


def files_of(dataset: gdal.Dataset) -> list[str]:
    """Return the local files that a dataset is read from. For a link, GDAL would ask the server for side files."""
    return [] if is_link(as_text(dataset.GetDescription())) else list(dataset.GetFileList() or ())


def grid_of(dataset: gdal.Dataset) -> Grid:
    """Return a dataset's size and georeferencing."""
    size = dataset.RasterYSize, dataset.RasterXSize
    geotransform = tuple(dataset.GetGeoTransform())
    by_rpc = _grid_of_rpc(*size, dataset.GetMetadata("RPC") or {})
    if geotransform != _NO_GEOTRANSFORM:
        return Grid(*size, geotransform, as_text(dataset.GetProjection()), rpc=by_rpc.rpc if by_rpc else None)
    points = tuple(ControlPoint(p.GCPPixel, p.GCPLine, p.GCPX, p.GCPY) for p in dataset.GetGCPs())
    return by_rpc or Grid(*size, None, as_text(dataset.GetGCPProjection()), points)


def extended_grid(grid: Grid, rows: int, columns: int) -> Grid:
    """Return the grid of a larger image, of which `grid` is the top left part."""
    by_rpc = _grid_of_rpc(rows, columns, grid.rpc) if grid.rpc and grid.geotransform is None else None
    return by_rpc or replace(grid, rows=rows, columns=columns)


def _grid_of_rpc(rows: int, columns: int, rpc: Mapping[str, str]) -> Grid | None:
    """Return the grid that rational polynomials give at their own mean height, as in QGIS; None if they give none."""
    if not rpc:
        return None
    pixels = [(x, y, 0) for y in np.linspace(0, rows, _RPC_POINTS) for x in np.linspace(0, columns, _RPC_POINTS)]
    try:
        *_, height = (float(rpc[key].split()[0]) for key in _RPC_NUMBERS)
        carrier = gdal.GetDriverByName("MEM").Create("", 1, 1)
        carrier.SetMetadata(dict(rpc), "RPC")
        options = ["METHOD=RPC", f"RPC_HEIGHT={height}", "RPC_PIXEL_ERROR_THRESHOLD=0.01"]
        places, are_found = checked(checked(gdal.Transformer, carrier, None, options).TransformPoints, 0, pixels)
    except (GdalFailure, KeyError, IndexError, ValueError, TypeError, AttributeError):
        return None
    if not (all(are_found) and np.isfinite(places).all()):
        return None
    points = tuple(ControlPoint(float(pixel[0]), float(pixel[1]), *place[:2]) for pixel, place in zip(pixels, places))
    return Grid(rows, columns, None, crs_of_epsg(4326), points, rpc=dict(rpc))


def set_grid(dataset: gdal.Dataset, grid: Grid) -> None:
    """Give a dataset the georeferencing of `grid`.

    A file gets rational polynomials in place of their control points, so that it is drawn and orthorectified just as
    its image is. A dataset in memory gets the points, with which it is resampled here.
    """
    keeps_rpc = grid.rpc is not None and dataset.GetDriver().ShortName != "MEM"
    if grid.rpc and keeps_rpc:
        dataset.SetMetadata(dict(grid.rpc), "RPC")
    if grid.geotransform is not None:
        dataset.SetGeoTransform(grid.geotransform)
        dataset.SetProjection(grid.crs)
    elif grid.control_points and not keeps_rpc:
        dataset.SetGCPs([gdal.GCP(p.x, p.y, 0, p.column, p.row) for p in grid.control_points], grid.crs)


def empty_dataset(
    grid: Grid, bands: int, dtype: np.dtype, no_data: float | None, driver: str, path: str, options: Sequence[str] = ()
) -> gdal.Dataset:
    """Return a new dataset with the grid's georeferencing."""
    data_type = gdal_array.NumericTypeCodeToGDALTypeCode(dtype.type)
    create = gdal.GetDriverByName(driver).Create
    dataset = checked(create, path, grid.columns, grid.rows, bands, data_type, list(options))
    set_grid(dataset, grid)
    if no_data is not None:
        for number in range(1, bands + 1):
            dataset.GetRasterBand(number).SetNoDataValue(float(no_data))
    return dataset


def create_dataset(
    values: np.ndarray, grid: Grid, no_data: float | None = None, *, driver: str = "MEM", path: str = ""
) -> gdal.Dataset:
    """Return a new dataset that holds one band (row, column) or several (band, row, column)."""
    bands = values.reshape(-1, *grid.shape)
    dataset = empty_dataset(grid, len(bands), values.dtype, no_data, driver, path)
    for number, band in enumerate(bands, 1):
        checked(dataset.GetRasterBand(number).WriteArray, band)
    return dataset


@contextmanager
def memory_folder() -> Iterator[str]:
    """Give a folder in GDAL's in-memory file system, and empty it afterwards."""
    folder = f"/vsimem/cloudsieve-{uuid.uuid4().hex}"
    try:
        yield folder
    finally:
        for name in gdal.ReadDir(folder) or ():
            gdal.Unlink(f"{folder}/{name}")
