"""The directory of a TIFF file's first image: where its blocks lie, and a copy of the file with only some of them."""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ...arrays.lists import as_list
from ...core.grid import Window

# The first four bytes: the byte order, and whether it is a BigTIFF.
SIGNATURES = {b"II*\0": ("<", False), b"MM\0*": (">", False), b"II+\0": ("<", True), b"MM\0+": (">", True)}

_WIDTH, _HEIGHT, _ROWS_PER_STRIP, _TILE_WIDTH, _TILE_HEIGHT = 256, 257, 278, 322, 323
_BAND_COUNT = 277
_STRIP_TAGS = (273, 279)  # offsets and byte counts
_TILE_TAGS = (324, 325)
_POINTER_TAGS = (330, 34665, 34853)  # to further directories, which a copy does not have
_LONG8 = 16
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, _LONG8: 8, 17: 8}
_MOST_TAGS = 1000
_MOST_BANDS = 1000
_LARGEST_DIRECTORY_BYTES = 32_000_000
_LARGEST_BLOCK_BYTES = 500_000_000
_LARGEST_BLOCK_PIXELS = 130_000_000  # a whole Sentinel-2 band in one strip


class Tag(NamedTuple):
    """`data` holds `length` values of one of TIFF's types, in the file's byte order."""

    type: int
    length: int
    data: bytes


@dataclass(frozen=True, eq=False)
class TiffDirectory:
    """`blocks` are the tiles or strips: an array (plane, row, column, 2) of where each starts and stops in the file."""

    byte_order: str
    tags: Mapping[int, Tag]
    block_shape: tuple[int, int]
    blocks: np.ndarray

    @classmethod
    def read(cls, read: Callable[[int, int], bytes]) -> TiffDirectory:
        """Parse a file, whose bytes `read` gives from a start up to a stop. A damaged one raises ValueError."""
        try:
            order, is_big = SIGNATURES[read(0, 4)]
            return cls._of_tags(order, _tags(read, order, is_big))
        except (KeyError, IndexError, TypeError, ZeroDivisionError, OverflowError, struct.error) as error:
            raise ValueError("The directory is damaged.") from error

    @classmethod
    def _of_tags(cls, order: str, tags: Mapping[int, Tag]) -> TiffDirectory:
        def numbers(code: int) -> np.ndarray:
            return np.frombuffer(tags[code].data, f"{order}u{_TYPE_BYTES[tags[code].type]}").astype(np.int64)

        rows, columns = (int(numbers(code)[0]) for code in (_HEIGHT, _WIDTH))
        if _TILE_WIDTH in tags:
            height, width = (int(numbers(code)[0]) for code in (_TILE_HEIGHT, _TILE_WIDTH))
        else:
            height = min(int(numbers(_ROWS_PER_STRIP)[0]), rows) if _ROWS_PER_STRIP in tags else rows
            width = columns
        bands = int(numbers(_BAND_COUNT)[0]) if _BAND_COUNT in tags else 1
        if bands > _MOST_BANDS or height * width > _LARGEST_BLOCK_PIXELS:
            raise ValueError("A block would not fit in memory.")
        starts, sizes = map(numbers, _block_tags(tags))
        if starts.min() < 0 or sizes.min() < 0 or sizes.max() > _LARGEST_BLOCK_BYTES:
            raise ValueError("A block cannot lie where it is said to.")
        blocks = np.c_[starts, starts + sizes].reshape(-1, math.ceil(rows / height), math.ceil(columns / width), 2)
        return cls(order, tags, (height, width), blocks)

    def spans_under(self, window: Window) -> set[tuple[int, int]]:
        """Return where the blocks that a window touches start and stop in the file, except for empty ones."""
        rows, columns = (
            slice(part.start // side, math.ceil(part.stop / side))
            for part, side in zip(window.slices, self.block_shape)
        )
        return {(start, stop) for start, stop in as_list(self.blocks[:, rows, columns].reshape(-1, 2)) if start < stop}

    def file_with(self, blocks: Mapping[tuple[int, int], bytes]) -> bytes:
        """Return a BigTIFF of this image that holds only some blocks, given by their spans. The rest are empty."""
        order = self.byte_order
        content = bytearray(16)  # the header is filled in last
        moved = {}
        for span, data in blocks.items():
            moved[span] = (len(content), len(data))
            content += data
        places = np.array(
            [moved.get(tuple(span), (0, 0)) for span in as_list(self.blocks.reshape(-1, 2))], f"{order}u8"
        )
        tags = dict(self.tags)
        for code, values in zip(_block_tags(tags), places.T):
            tags[code] = Tag(_LONG8, len(values), values.tobytes())
        entries = []
        for code, tag in sorted(tags.items()):
            value = tag.data
            if len(value) > 8:
                value = struct.pack(f"{order}Q", len(content))
                content += tag.data
            entries.append(struct.pack(f"{order}HHQ8s", code, tag.type, tag.length, value))
        content[:16] = struct.pack(f"{order}2sHHHQ", b"II" if order == "<" else b"MM", 43, 8, 0, len(content))
        return b"".join([content, struct.pack(f"{order}Q", len(entries)), *entries, bytes(8)])


def _block_tags(tags: Mapping[int, Tag]) -> tuple[int, int]:
    return _TILE_TAGS if _TILE_TAGS[0] in tags else _STRIP_TAGS


def _tags(read: Callable[[int, int], bytes], order: str, is_big: bool) -> dict[int, Tag]:
    offset = struct.Struct(order + ("Q" if is_big else "I"))
    counter = struct.Struct(order + ("Q" if is_big else "H"))
    entry = struct.Struct(order + ("HHQ8s" if is_big else "HHI4s"))
    (start,) = offset.unpack(read(offset.size, 2 * offset.size))
    (count,) = counter.unpack(read(start, start + counter.size))
    if count > _MOST_TAGS:
        raise ValueError("The directory has too many tags.")
    first = start + counter.size
    entries = [
        (code, kind, length, length * _TYPE_BYTES[kind], value)
        for code, kind, length, value in entry.iter_unpack(read(first, first + count * entry.size))
        if kind in _TYPE_BYTES and code not in _POINTER_TAGS
    ]
    if sum(size for *_, size, _ in entries) > _LARGEST_DIRECTORY_BYTES:
        raise ValueError("The directory is too large.")
    tags = {}
    for code, kind, length, size, value in entries:
        (place,) = offset.unpack(value)
        tags[code] = Tag(kind, length, value[:size] if size <= offset.size else read(place, place + size))
    return tags
