"""Temporary storage of arrays on disk."""

from __future__ import annotations

import errno
import os
from collections.abc import Hashable
from typing import IO, NamedTuple

import numpy as np

_ALL = slice(None)


class _Place(NamedTuple):
    start: int
    shape: tuple[int, ...]
    dtype: np.dtype


class Scratch:
    """Keeps arrays by key in one unbuffered file. Unlike a memory map, it adds nothing to the process's memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._places: dict[Hashable, _Place] = {}
        self._end = 0

    def __contains__(self, key: Hashable) -> bool:
        return key in self._places

    def put(self, key: Hashable, array: np.ndarray) -> None:
        """Store an array. One that replaces another must have its shape and type."""
        if key not in self._places:
            self._places[key] = _Place(self._end, array.shape, array.dtype)
            self._end += array.nbytes
        self._file.seek(self._places[key].start)
        if self._file.write(np.ascontiguousarray(array).data) < array.nbytes:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def get(self, key: Hashable, rows: slice = _ALL) -> np.ndarray:
        """Return an array, or a run of its first axis."""
        place = self._places[key]
        first, end, _ = rows.indices(place.shape[0])
        array = np.empty((end - first, *place.shape[1:]), place.dtype)
        self._file.seek(place.start + first * array.strides[0])
        self._file.readinto(array.data)  # type: ignore[attr-defined]
        return array
