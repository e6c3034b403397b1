"""Whether an HDF file takes some of its data from other files, as both versions of the format allow."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import IO, Any

from ...core.dependencies import optional_module

HDF4_SIGNATURE = b"\x0e\x03\x13\x01"

_HDF4_SPECIAL_TAG = 0x4000
_HDF4_EXTERNAL = b"\x00\x02"  # the start of a special element whose data are in another file


def refers_to_other_files(path: str) -> bool:
    """Whether a file is HDF4, HDF5 or netCDF-4, and has such a reference. HDF5 can be examined only with h5py."""
    try:
        with open(path, "rb") as file:
            if file.read(len(HDF4_SIGNATURE)) == HDF4_SIGNATURE:
                return _has_external_element(file)
        h5py = optional_module("h5py")
        return bool(h5py and h5py.is_hdf5(path) and _has_external_data(h5py, path))
    except (OSError, RuntimeError, KeyError, ValueError, struct.error):
        return False  # it is damaged, and its reader will say so


def hdf4_index(file: IO[bytes]) -> Iterator[tuple[int, int, int]]:
    """Yield the tag, offset and length of each part of an HDF4 file."""
    block = len(HDF4_SIGNATURE)
    seen = set()
    while block > 0 and block not in seen:
        seen.add(block)
        file.seek(block)
        count, block = struct.unpack(">Hi", file.read(6))
        for tag, _, offset, length in struct.iter_unpack(">HHii", file.read(12 * count)):
            yield tag, offset, length


def _has_external_element(file: IO[bytes]) -> bool:
    for tag, offset, _ in hdf4_index(file):
        if tag & _HDF4_SPECIAL_TAG and offset >= 0:
            file.seek(offset)
            if file.read(len(_HDF4_EXTERNAL)) == _HDF4_EXTERNAL:
                return True
    return False


def _has_external_data(h5py: Any, path: str) -> bool:
    # Each visit ends at the first result that is not None.
    def is_external_link(_: bytes, link: Any) -> bool | None:
        return link.type == h5py.h5l.TYPE_EXTERNAL or None

    def is_stored_elsewhere(_: str, member: Any) -> bool | None:
        return (isinstance(member, h5py.Dataset) and bool(member.external or member.is_virtual)) or None

    with h5py.File(path, "r") as file:
        return bool(file.id.links.visit(is_external_link, info=True) or file.visititems(is_stored_elsewhere))
