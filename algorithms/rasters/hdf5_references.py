"""Whether an HDF5 or netCDF-4 file takes some of its data from other files.

The format has three ways to do so: a link to another file, storage in other files, and a virtual dataset. GDAL follows
them without a word, and most installations of QGIS lack h5py. So every object's header is visited here, as the HDF5
File Format Specification (version 3) lays them out.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

# Takes an offset and a number of bytes, and returns fewer at the file's end.
ReadAt = Callable[[int, int], bytes]

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_FIRST_USER_BLOCK_BYTES = 512
_MOST_READS = 2_000_000  # a product needs some thousands; a garbled file could lead round and round

# The types of a header's messages.
_LINK_INFO = 0x02
_LINK = 0x06
_EXTERNAL_STORAGE = 0x07
_LAYOUT = 0x08
_CONTINUATION = 0x10
_SYMBOL_TABLE = 0x11

_HARD_LINK = 0
_SOFT_LINK = 1
_VIRTUAL_LAYOUT = 3
_CHECKSUM_BYTES = 4
_NODE_OVERHEAD_BYTES = 10  # a B-tree node's signature, version, type and checksum
_DEEPEST_TREE = 32


class UnreadableStructure(Exception):
    """The file is cut short or garbled, or is built in a way that cannot be checked."""


class _RefersElsewhere(Exception):
    """Ends the search."""


def refers_to_other_files(read_at: ReadAt) -> bool:
    """Whether a file is HDF5 and has such a reference. If that cannot be told, UnreadableStructure is raised."""
    base = _superblock_offset(read_at)
    if base is None:
        return False
    file = _File(read_at, base)
    waiting = [_root_header(file)]
    seen = set()
    try:
        while waiting:
            header = waiting.pop()
            if header not in seen and file.is_defined(header):
                seen.add(header)
                waiting += _members(file, header)
    except _RefersElsewhere:
        return True
    return False


def _superblock_offset(read_at: ReadAt) -> int | None:
    """A file may start with a block of its maker's own, of 512 bytes times a power of two."""
    offset = 0
    while start := read_at(offset, len(_SIGNATURE)):
        if start == _SIGNATURE:
            return offset
        offset = max(2 * offset, _FIRST_USER_BLOCK_BYTES)
    return None


class _File:
    """Addresses count from `base`. The superblock gives the sizes of addresses and lengths."""

    def __init__(self, read_at: ReadAt, base: int) -> None:
        self._read_at = read_at
        self._base = base
        self._reads = 0
        self.address_bytes = 8
        self.length_bytes = 8

    def read(self, address: int, size: int) -> bytes:
        self._reads += 1
        if self._reads > _MOST_READS or self._base + address >= 1 << 62:
            raise UnreadableStructure
        data = self._read_at(self._base + address, size)
        if len(data) < size:
            raise UnreadableStructure
        return data

    def is_defined(self, address: int) -> bool:
        return address != (1 << 8 * self.address_bytes) - 1


class _Cursor:
    """Reads fields one after another, from a structure that may start with a `signature`."""

    def __init__(self, file: _File, position: int, signature: bytes = b"") -> None:
        self._file = file
        self.position = position + len(signature)
        if signature and file.read(position, len(signature)) != signature:
            raise UnreadableStructure

    def skip(self, size: int) -> None:
        self.position += size

    def number(self, size: int) -> int:
        self.position += size
        return int.from_bytes(self._file.read(self.position - size, size), "little")

    def address(self) -> int:
        return self.number(self._file.address_bytes)

    def length(self) -> int:
        return self.number(self._file.length_bytes)


def _root_header(file: _File) -> int:
    cursor = _Cursor(file, len(_SIGNATURE))
    version = cursor.number(1)
    cursor.skip(4 if version < 2 else 0)
    file.address_bytes = cursor.number(1)
    file.length_bytes = cursor.number(1)
    if version < 2:  # further settings, four addresses, and the offset of the root's name
        cursor.skip(9 + 4 * version + 4 * file.address_bytes + file.length_bytes)
    else:  # flags and three addresses
        cursor.skip(1 + 3 * file.address_bytes)
    return cursor.address()


def _members(file: _File, header: int) -> Iterator[int]:
    """Yield the header of each object that an object links to."""
    for kind, message in _messages(file, header):
        if kind == _EXTERNAL_STORAGE or (kind == _LAYOUT and _is_virtual(message)):
            raise _RefersElsewhere
        if kind == _LINK:
            yield from _link_target(message)
        elif kind == _LINK_INFO:
            yield from _members_in_heap(file, message)
        elif kind == _SYMBOL_TABLE:
            yield from _members_in_symbol_table(file, message.address())


def _messages(file: _File, header: int) -> Iterator[tuple[int, _Cursor]]:
    """Yield the type of each message in an object's header, and a cursor at its content."""
    is_version_2 = file.read(header, 4) == b"OHDR"
    if is_version_2:
        cursor = _Cursor(file, header + 5)
        flags = cursor.number(1)
        has_times = bool(flags & 0x20)
        has_attribute_limits = bool(flags & 0x10)
        has_creation_order = bool(flags & 0x04)
        cursor.skip(16 * has_times + 4 * has_attribute_limits)
        size = cursor.number(1 << (flags & 0x03))
        blocks = [(cursor.position, size)]
        type_bytes = 1
        prefix_bytes = 4 + 2 * has_creation_order
    else:
        blocks = [(header + 16, _Cursor(file, header + 8).number(4))]
        type_bytes = 2
        prefix_bytes = 8
    while blocks:
        position, size = blocks.pop()
        end = position + size
        while position + prefix_bytes <= end:
            cursor = _Cursor(file, position)
            kind = cursor.number(type_bytes)
            message = _Cursor(file, position + prefix_bytes)
            position += prefix_bytes + cursor.number(2)
            if kind != _CONTINUATION:
                yield kind, message
            elif is_version_2:  # such a block has a signature and a checksum
                blocks.append((message.address() + 4, message.length() - 4 - _CHECKSUM_BYTES))
            else:
                blocks.append((message.address(), message.length()))


def _is_virtual(layout: _Cursor) -> bool:
    version = layout.number(1)
    return version >= 3 and layout.number(1) == _VIRTUAL_LAYOUT


def _link_target(link: _Cursor) -> Iterator[int]:
    """Yield the header that a hard link leads to. A soft link is a path in the same file."""
    link.skip(1)
    flags = link.number(1)
    kind = link.number(1) if flags & 0x08 else _HARD_LINK
    if kind not in (_HARD_LINK, _SOFT_LINK):
        raise _RefersElsewhere
    has_creation_order = bool(flags & 0x04)
    has_character_set = bool(flags & 0x10)
    link.skip(8 * has_creation_order + has_character_set)
    link.skip(link.number(1 << (flags & 0x03)))  # the name
    if kind == _HARD_LINK:
        yield link.address()


def _members_in_symbol_table(file: _File, root: int) -> Iterator[int]:
    """An older group keeps its members in the leaves of a version-1 B-tree."""
    waiting = [root]
    while waiting:
        node = _Cursor(file, waiting.pop(), b"TREE")
        node.skip(1)
        level = node.number(1)
        count = node.number(2)
        node.skip(2 * file.address_bytes)  # its siblings
        for _ in range(count):
            node.skip(file.length_bytes)  # the key
            if level:
                waiting.append(node.address())
            else:
                yield from _members_in_symbol_node(file, node.address())


def _members_in_symbol_node(file: _File, address: int) -> Iterator[int]:
    node = _Cursor(file, address, b"SNOD")
    node.skip(2)
    for _ in range(node.number(2)):
        node.skip(file.length_bytes)  # the name
        yield node.address()
        node.skip(24)  # a cache


def _members_in_heap(file: _File, info: _Cursor) -> Iterator[int]:
    """A newer group with many members keeps its links in a fractal heap, which a version-2 B-tree indexes."""
    info.skip(1)
    has_creation_order = bool(info.number(1) & 0x01)
    info.skip(8 * has_creation_order)
    heap_address = info.address()
    if not file.is_defined(heap_address):
        return
    heap = _Heap(file, heap_address)
    for record in _records(file, info.address()):
        record.skip(4)  # the hash of the name
        yield from _link_target(heap.object_of(record))


def _records(file: _File, address: int) -> Iterator[_Cursor]:
    """Yield a cursor at each record of a version-2 B-tree."""
    header = _Cursor(file, address, b"BTHD")
    header.skip(2)
    node_bytes = header.number(4)
    record_bytes = header.number(2)
    depth = header.number(2)
    header.skip(2)
    if not record_bytes or depth > _DEEPEST_TREE:
        raise UnreadableStructure
    # A node points to a child with its count of records and the total below it, each in as few bytes as always suffice.
    most_records = (node_bytes - _NODE_OVERHEAD_BYTES) // record_bytes
    count_bytes = _bytes_for(most_records)
    total_bytes = [0]
    for _ in range(depth):
        pointer_bytes = file.address_bytes + count_bytes + total_bytes[-1]
        most_in_node = (node_bytes - _NODE_OVERHEAD_BYTES - pointer_bytes) // (record_bytes + pointer_bytes)
        most_records = (most_in_node + 1) * most_records + most_in_node
        total_bytes.append(_bytes_for(most_records))

    waiting = [(header.address(), header.number(2), depth)]
    while waiting:
        address, count, depth = waiting.pop()
        if not file.is_defined(address):
            continue
        node = _Cursor(file, address, b"BTIN" if depth else b"BTLF")
        node.skip(2)
        for _ in range(count):
            yield _Cursor(file, node.position)
            node.skip(record_bytes)
        for _ in range(count + 1 if depth else 0):
            waiting.append((node.address(), node.number(count_bytes), depth - 1))
            node.skip(total_bytes[depth - 1])


def _bytes_for(number: int) -> int:
    return (number.bit_length() + 7) // 8


class _Heap:
    """A fractal heap: rows of `width` blocks, whose size doubles from the third row on. Large ones hold such tables."""

    def __init__(self, file: _File, address: int) -> None:
        self._file = file
        header = _Cursor(file, address, b"FRHP")
        header.skip(3)
        is_compressed = bool(header.number(2))
        header.skip(5 + 10 * file.length_bytes + 2 * file.address_bytes)  # limits and statistics
        self._width = header.number(2)
        self._first_block_bytes = header.length()
        self._largest_direct_bytes = header.length()
        self._offset_bytes = (header.number(2) + 7) // 8
        header.skip(2)
        self._root = header.address()
        self._is_root_direct = header.number(2) == 0
        if is_compressed or not self._width or not self._first_block_bytes or self._offset_bytes > 8:
            raise UnreadableStructure

    def object_of(self, identifier: _Cursor) -> _Cursor:
        """Return a cursor at the object that a heap ID stands for."""
        is_in_a_block = identifier.number(1) == 0
        if not is_in_a_block:
            raise UnreadableStructure
        offset = identifier.number(self._offset_bytes)
        block = self._root
        is_direct = self._is_root_direct
        while not is_direct:
            row = (offset // (self._width * self._first_block_bytes)).bit_length()
            block_bytes = self._first_block_bytes << max(row - 1, 0)
            row_start = self._width * block_bytes if row else 0
            column, offset = divmod(offset - row_start, block_bytes)
            table = _Cursor(self._file, block, b"FHIB")
            table.skip(1 + self._file.address_bytes + self._offset_bytes)
            table.skip((row * self._width + column) * self._file.address_bytes)
            block = table.address()
            is_direct = block_bytes <= self._largest_direct_bytes
        return _Cursor(self._file, block + offset)
