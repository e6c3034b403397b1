"""The files of a product that comes as a folder, a zip or a tar."""

from __future__ import annotations

import os
import re
import tarfile
import zipfile
from pathlib import Path

from ...core.errors import InputError
from ...core.text import decode_lines
from ...rasters.archive_checks import members

_LARGEST_METADATA_BYTES = 4_000_000


class Container:
    """A folder, zip or tar. `names` are the paths within it, down to `depth` levels of a folder."""

    def __init__(self, path: str, depth: int = 6) -> None:
        self._path = os.path.abspath(path)
        self._kind = "" if os.path.isdir(path) else "tar" if path.lower().endswith(".tar") else "zip"
        try:
            self.names = sorted(name for name in self._list(depth) if not name.rpartition("/")[2].startswith("."))
        except InputError:
            raise
        except Exception:  # zipfile and tarfile raise many kinds
            raise self._damaged() from None

    def _list(self, depth: int) -> list[str]:
        if self._kind == "zip":
            with zipfile.ZipFile(self._path) as zipped:
                return zipped.namelist()
        if self._kind == "tar":
            return [member.name for member in members(self._path)]
        if depth == 1:
            return os.listdir(self._path)
        found = (file for level in range(depth) for file in Path(self._path).glob("*/" * level + "*"))
        return [file.relative_to(self._path).as_posix() for file in found]

    def find(self, pattern: re.Pattern) -> list[str]:
        """Return the `names` in which a pattern is found."""
        return [name for name in self.names if pattern.search(name)]

    def text(self, name: str) -> str:
        """Return the start of a metadata file. Reading no more than that makes a zip bomb harmless."""
        try:
            if self._kind == "zip":
                with zipfile.ZipFile(self._path) as zipped, zipped.open(name) as member:
                    return decode_lines(member.read(_LARGEST_METADATA_BYTES))
            if self._kind == "tar":
                with tarfile.open(self._path, "r:") as tarred:
                    file = tarred.extractfile(name)
                    return decode_lines(file.read(_LARGEST_METADATA_BYTES) if file else b"")
            with open(self.gdal_path(name), "rb") as file:
                return decode_lines(file.read(_LARGEST_METADATA_BYTES))
        except Exception:  # zlib raises its own kinds too
            raise self._damaged() from None

    def gdal_path(self, name: str) -> str:
        """Return the path by which GDAL opens one of the `names`."""
        return (
            f"/vsi{self._kind}/{self._path}/{name.removeprefix('./')}" if self._kind else os.path.join(self._path, name)
        )

    def _damaged(self) -> InputError:
        return InputError(f"{Path(self._path).name} is cut short or damaged; copy or download it again.")
