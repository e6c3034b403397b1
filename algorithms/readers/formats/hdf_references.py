"""Whether an HDF file takes some of its data from other files, as both versions of the format allow."""

from __future__ import annotations

from typing import Any

from ...core.dependencies import optional_module
from ...core.errors import InputError
from . import hdf4


def refers_to_other_files(path: str) -> bool:
    """Whether a file is HDF4, HDF5 or netCDF-4, and has such a reference. HDF5 can be examined only with h5py."""
    try:
        if hdf4.is_hdf4(path):
            return hdf4.has_external_data(path)
        h5py = optional_module("h5py")
        return bool(h5py and h5py.is_hdf5(path) and _has_external_data(h5py, path))
    except (InputError, OSError, RuntimeError, KeyError, ValueError):
        return False  # it is damaged, and its reader will say so


def _has_external_data(h5py: Any, path: str) -> bool:
    # Each visit ends at the first result that is not None.
    def is_external_link(_: bytes, link: Any) -> bool | None:
        return link.type == h5py.h5l.TYPE_EXTERNAL or None

    def is_stored_elsewhere(_: str, member: Any) -> bool | None:
        return (isinstance(member, h5py.Dataset) and bool(member.external or member.is_virtual)) or None

    with h5py.File(path, "r") as file:
        return bool(file.id.links.visit(is_external_link, info=True) or file.visititems(is_stored_elsewhere))
