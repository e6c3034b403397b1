"""HDF5 files through h5py, or through GDAL's multidimensional API where h5py is missing or broken."""

from __future__ import annotations

import math
import os
import re
import threading
from contextlib import closing
from typing import Any, Callable, TypeVar

import numpy as np
from osgeo import gdal

from ...core.dependencies import optional_module
from ...core.errors import InputError
from ...core.machine import require_memory
from ...rasters.confinement import close_with_archive
from ...rasters.gdal_access import GdalFailure, as_text, checked, read_multidimensional
from .text_values import number_in

Opened = TypeVar("Opened")

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BYTES_PER_VALUE = 16
_UNCHECKED_BYTES = 500_000_000
_MOST_TEXTS = 100_000
_READ_FAILURES = (OSError, KeyError, AttributeError, TypeError, RuntimeError, ValueError, GdalFailure)


def is_hdf5(path: str) -> bool:
    """Whether a file starts with HDF5's signature, as netCDF-4 files do too."""
    try:
        with open(path, "rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


class Hdf5File:
    """Attributes and datasets of one file. Safe to read from several threads."""

    def __init__(self, path: str) -> None:
        self.name = os.path.basename(path)
        self._lock = threading.Lock()
        h5py = _import_h5py()
        try:
            self._backend = _H5py(h5py, path) if h5py else _Gdal(path, self.name)
        except _READ_FAILURES as error:
            if re.search("unable to lock|already open", str(error)) or _is_locked(path):
                raise InputError(
                    f"{self.name} is locked by a program that is writing it; close it there first."
                ) from None
            raise self._damaged() from None
        close_with_archive(path, self.close)

    def attribute(self, name: str, dataset: str = "") -> np.ndarray | None:
        """Return an attribute of a dataset, or of the root, as a flat array; None if absent."""
        try:
            with self._lock:
                value = self._backend.attribute(name, dataset)
        except _READ_FAILURES:
            raise self._damaged() from None
        return None if value is None else np.ravel(value)

    def text(self, name: str, dataset: str = "") -> str:
        """Return an attribute as text, a list's entries with spaces between; empty if absent."""
        value = self.attribute(name, dataset)
        return "" if value is None else " ".join(as_text(entry).strip("\0 ") for entry in value.tolist())

    def number(self, name: str, dataset: str = "") -> float | None:
        """Return the first number of an attribute; None if it is absent or has none."""
        value = self.attribute(name, dataset)
        return None if value is None or not value.size else number_in(as_text(value.tolist()[0]) or "0")

    def texts(self, dataset: str) -> list[str]:
        """Return the entries of a small dataset as texts; none if it is absent."""
        try:
            with self._lock:
                if math.prod(self._backend.layout(dataset)[0]) > _MOST_TEXTS:
                    return []
                return [as_text(entry).strip("\0 ") for entry in np.ravel(self._backend.texts(dataset)).tolist()]
        except _READ_FAILURES:
            return []

    def groups(self, parent: str = "") -> list[str]:
        """Return the names of the groups in a group, or at the file's root; none if there is no such group."""
        try:
            return self._backend.groups(parent)
        except _READ_FAILURES:
            if parent:
                return []
            raise self._damaged() from None

    def shape(self, dataset: str) -> tuple[int, ...] | None:
        """Return a dataset's shape, or None if the file has no such dataset."""
        try:
            return self._backend.layout(dataset)[0]
        except _READ_FAILURES:
            return None

    def chunks(self, dataset: str) -> tuple[int, ...] | None:
        """Return the shape of a dataset's chunks, or None if it is stored in one piece."""
        return self._backend.layout(dataset)[1]

    def read(self, dataset: str, *slices: slice) -> np.ndarray:
        """Return a dataset, or the part given by one slice (start and stop set) for each axis."""
        sizes = [part.stop - part.start for part in slices] or self.shape(dataset) or ()
        if (needed := _BYTES_PER_VALUE * math.prod(sizes)) > _UNCHECKED_BYTES:
            require_memory(needed, self.name)
        with self._lock:
            try:
                return self._backend.read(dataset, slices)
            except _READ_FAILURES:
                raise self._damaged() from None

    def close(self) -> None:
        """Release the file."""
        with self._lock:
            self._backend.close()

    def _damaged(self) -> InputError:
        return InputError(f"{self.name} is cut short or damaged; copy or download it again.")


def claim_hdf5(path: str, suits: Callable[[Hdf5File], object]) -> str | None:
    """Return `path` if it is an HDF5 file whose contents pass a test. Names prove nothing, as users rename files."""
    if not is_hdf5(path):
        return None
    with closing(Hdf5File(path)) as file:
        return path if suits(file) else None


def open_hdf5(path: str, read: Callable[[Hdf5File, str], Opened]) -> Opened:
    """Return what `read` makes of a file and its path. The file stays open, unless that fails."""
    file = Hdf5File(path)
    try:
        return read(file, path)
    except BaseException:
        file.close()
        raise


def _is_locked(path: str) -> bool:
    """Whether another program holds the lock that HDF5 takes for writing."""
    fcntl = optional_module("fcntl")  # Windows has none, and there the library's own message tells
    try:
        with open(path, "rb") as file:
            if fcntl:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _import_h5py() -> Any:
    return optional_module("h5py")


class _H5py:
    def __init__(self, h5py: Any, path: str) -> None:
        self._file = h5py.File(path, "r")

    def attribute(self, name: str, dataset: str) -> Any:
        return self._file[dataset or "/"].attrs.get(name)

    def layout(self, dataset: str) -> tuple[tuple[int, ...], tuple[int, ...] | None]:
        return self._file[dataset].shape, self._file[dataset].chunks

    def read(self, dataset: str, slices: tuple[slice, ...]) -> np.ndarray:
        return self._file[dataset][slices]

    def texts(self, dataset: str) -> Any:
        return self._file[dataset][()]

    def groups(self, parent: str) -> list[str]:
        return [name for name, member in self._file[parent or "/"].items() if hasattr(member, "keys")]

    def close(self) -> None:
        self._file.close()


class _Gdal:
    def __init__(self, source: str, name: str) -> None:
        if gdal.GetDriverByName("HDF5") is None:
            raise InputError(f"{name} is an HDF5 file, and this QGIS reads none; install h5py or GDAL's HDF5 driver.")
        # Without the prefix, the driver leaves a .nc file to the netCDF one.
        self._dataset = checked(gdal.OpenEx, f"HDF5:{source}", gdal.OF_MULTIDIM_RASTER, allowed_drivers=["HDF5"])
        if self._dataset is None:
            raise OSError(source)
        self._root = self._dataset.GetRootGroup()

    def attribute(self, name: str, dataset: str) -> Any:
        try:
            owner = self._array(dataset) if dataset else self._root
        except _READ_FAILURES:
            owner = checked(self._root.OpenGroupFromFullname, dataset)
        return next((found.Read() for found in owner.GetAttributes() if found.GetName() == name), None)

    def layout(self, dataset: str) -> tuple[tuple[int, ...], tuple[int, ...] | None]:
        array = self._array(dataset)
        chunks = tuple(array.GetBlockSize())
        return tuple(dimension.GetSize() for dimension in array.GetDimensions()), chunks if all(chunks) else None

    def read(self, dataset: str, slices: tuple[slice, ...]) -> np.ndarray:
        return read_multidimensional(self._array(dataset), slices)

    def texts(self, dataset: str) -> Any:
        array = self._array(dataset)
        return array.Read() if array.GetDataType().GetClass() == gdal.GEDTC_STRING else self.read(dataset, ())

    def groups(self, parent: str) -> list[str]:
        group = checked(self._root.OpenGroupFromFullname, parent) if parent else self._root
        return list(group.GetGroupNames() or ())

    def close(self) -> None:
        self._root = self._dataset = None

    def _array(self, dataset: str) -> Any:
        array = checked(self._root.OpenMDArrayFromFullname, dataset)
        if array is None:
            raise KeyError(dataset)
        return array
