"""Calls into GDAL that behave the same whether or not the host has turned its exceptions on."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Callable

import numpy as np
from osgeo import gdal, gdal_array

from ..core.errors import InputError
from ..core.grid import ControlPoint, Grid
from ..core.reads import note_read

_RASTER_NAME = re.compile(r"\.(tiff?|jp2|img|vrt|nc|h5|he5|hdf5?)$", re.IGNORECASE)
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


def as_text(value: object) -> str:
    """Return GDAL's text as a clean string; it hands over anything but UTF-8 as bytes or with surrogates."""
    data = value if isinstance(value, bytes) else str(value or "").encode("utf-8", "surrogateescape")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def is_link(path: str) -> bool:
    """Whether a path is the address of a file on a server."""
    return bool(re.match(r"https?://|/vsi(curl|s3|gs|az)", path, re.IGNORECASE))


def open_raster(path: str, drivers: Sequence[str] = ()) -> gdal.Dataset:
    """Open a raster for reading, in any format or in one of the `drivers`."""
    note_read(path)
    try:
        if drivers:
            dataset = checked(gdal.OpenEx, path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, allowed_drivers=list(drivers))
        else:
            dataset = checked(gdal.Open, path)
    except GdalFailure as failure:
        raise _why_not_opened(path, str(failure)) from None
    if dataset is None:
        raise _why_not_opened(path, "")
    return dataset


def _why_not_opened(path: str, reason: str) -> InputError:
    """Return the error that names the cause. `reason` is GDAL's."""
    name = os.path.basename(path)
    if is_link(path):
        return InputError(
            f"{name.partition('?')[0]} cannot be fetched from its server ({reason[:80] or 'no reply'}); check the "
            "connection and whether the link needs signing, or download the file."
        )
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


def grid_of(dataset: gdal.Dataset) -> Grid:
    """Return a dataset's size and georeferencing."""
    size = dataset.RasterYSize, dataset.RasterXSize
    geotransform = tuple(dataset.GetGeoTransform())
    if geotransform != _NO_GEOTRANSFORM:
        return Grid(*size, geotransform, as_text(dataset.GetProjection()))
    points = tuple(ControlPoint(p.GCPPixel, p.GCPLine, p.GCPX, p.GCPY) for p in dataset.GetGCPs())
    return Grid(*size, None, as_text(dataset.GetGCPProjection()), points)


def set_grid(dataset: gdal.Dataset, grid: Grid) -> None:
    """Give a dataset the georeferencing of `grid`."""
    if grid.geotransform is not None:
        dataset.SetGeoTransform(grid.geotransform)
        dataset.SetProjection(grid.crs)
    elif grid.control_points:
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
