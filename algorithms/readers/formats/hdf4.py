"""The index of an HDF4 file, which is read here since the library can crash on a file that is cut short."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

from ...core.errors import InputError

_SIGNATURE = b"\x0e\x03\x13\x01"
_SPECIAL_TAG = 0x4000
_EXTERNAL = b"\x00\x02"  # the start of a special element whose data are in another file
_TABLE_HEADER_TAG = 1962  # each of the file's attributes has one, with its name
_LONGEST_HEADER_BYTES = 200


class _Part(NamedTuple):
    tag: int
    offset: int
    length: int


def is_hdf4(path: str) -> bool:
    """Whether a file starts with HDF4's signature."""
    try:
        with open(path, "rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def require_complete(path: str) -> None:
    """Raise an InputError unless all the parts in a file's index lie within it."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        if any(part.offset + part.length > size for part in _parts(file, path)):
            raise _damaged(path)


def is_hdf_eos(path: str) -> bool:
    """Whether an HDF4 file has the attribute in which HDF-EOS describes its grids and swaths."""
    with open(path, "rb") as file:
        headers = (part for part in _parts(file, path) if part.tag == _TABLE_HEADER_TAG)
        return any(b"StructMetadata" in _start_of(file, part, _LONGEST_HEADER_BYTES) for part in headers)


def has_external_data(path: str) -> bool:
    """Whether an HDF4 file keeps some of its data in another file."""
    with open(path, "rb") as file:
        special = (part for part in _parts(file, path) if part.tag & _SPECIAL_TAG)
        return any(_start_of(file, part, len(_EXTERNAL)) == _EXTERNAL for part in special)


def _parts(file: IO[bytes], path: str) -> Iterator[_Part]:
    block = len(_SIGNATURE)
    seen = set()
    while block > 0 and block not in seen:
        seen.add(block)
        file.seek(block)
        try:
            count, block = struct.unpack(">Hi", file.read(6))
            entries = list(struct.iter_unpack(">HHii", file.read(12 * count)))
        except struct.error:
            raise _damaged(path) from None
        yield from (_Part(tag, offset, length) for tag, _, offset, length in entries)


def _start_of(file: IO[bytes], part: _Part, most_bytes: int) -> bytes:
    if part.offset < 0 or part.length < 0:
        return b""
    file.seek(part.offset)
    return file.read(min(part.length, most_bytes))


def _damaged(path: str) -> InputError:
    return InputError(f"{os.path.basename(path)} is cut short or damaged; copy or download it again.")
