"""Unpacking a zip or tar, compressed or not, into a temporary folder, within limits that make a bomb harmless."""

from __future__ import annotations

import os
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Collection, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...core.machine import map_in_threads
from ...core.progress import Progress
from ...core.scene import SourceWrapper
from ...rasters import confinement
from ...rasters.archive_checks import CHUNK_BYTES, members, naming_failures
from ...rasters.hdf5_references import UnreadableStructure, refers_to_other_files
from ...rasters.member_paths import Parts, safe_parts, short_names
from ...rasters.temporary_folder import TemporaryFolder
from . import hdf4

SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_LARGEST_READ_IN_PLACE = 20_000_000  # bytes


def is_archive(path: str) -> bool:
    """Whether a path is an existing zip or tar file, going by its name."""
    return path.lower().endswith(SUFFIXES) and os.path.isfile(path)


def is_worth_unpacking(path: str, names: Collection[str]) -> bool:
    """Whether some files of a zip are large and compressed, and there is room for them.

    GDAL can read them in place, but must then inflate the same parts again and again to reach a tile.
    """
    if not (path.lower().endswith(".zip") and os.path.isfile(path)):
        return False
    with zipfile.ZipFile(path) as zipped:
        entries = [zipped.getinfo(name) for name in names]
    compressed = sum(entry.file_size for entry in entries if entry.compress_type != zipfile.ZIP_STORED)
    has_room = sum(entry.file_size for entry in entries) < shutil.disk_usage(tempfile.gettempdir()).free / 2
    return compressed > _LARGEST_READ_IN_PLACE and has_room


class Unpacked:
    """An archive's files, unpacked into a temporary `folder`. It has the archive's name, if that is short enough.

    The folder lasts until `remove` is called, or this object is dropped. `only` chooses some members of a zip, which
    are then unpacked on all cores.
    """

    def __init__(self, path: str, progress: Progress, *, only: Collection[str] | None = None) -> None:
        self._path = path
        self._top = safe_parts(os.path.basename(path))
        self._short_names: dict[Parts, str] = {}
        with naming_failures(path):
            self._temporary = TemporaryFolder()
        self._remove = weakref.finalize(self, self._temporary.remove)
        try:
            with naming_failures(path):
                self._arrange(self._extract_all(only, progress))
        except BaseException:
            self.remove()
            raise

    def remove(self) -> None:
        """Close the files that were opened in the folder, and delete it."""
        self._remove()

    @property
    def folder(self) -> Path:
        """The folder that stands for the archive."""
        return self.path_of("")

    def path_of(self, name: str) -> Path:
        """Return where a file or folder of the archive lies."""
        parts = self._top + safe_parts(name)
        names = (self._short_names.get(parts[:depth], part) for depth, part in enumerate(parts, 1))
        return self._temporary.path.joinpath(*names)

    def _extract_all(self, only: Collection[str] | None, progress: Progress) -> dict[str, Path]:
        if only is None:
            return self._extract(None, "", progress)
        in_worker = progress.in_worker()
        jobs = [([name], f"{number}-") for number, name in enumerate(only)]
        extracted = map_in_threads(lambda job: self._extract(job[0], job[1], in_worker), jobs, in_worker)
        return {name: file for each in extracted for name, file in each.items()}

    def _extract(self, only: Collection[str] | None, prefix: str, progress: Progress) -> dict[str, Path]:
        """Write members to numbered files, and return those by name. A tar's names are known only at its end."""
        free = shutil.disk_usage(self._temporary.path).free
        total = 0
        files = {}
        with closing(members(self._path, only)) as found:
            for number, member in enumerate(found):
                total += member.size
                if total > 0.9 * free:
                    raise InputError(
                        f"{os.path.basename(self._path)} needs more than the {free / 1e9:.1f} GB that are free in "
                        "the temporary folder; unpack it elsewhere, and choose that folder."
                    )
                files[member.name] = self._temporary.path / f"{prefix}{number}"
                with open(files[member.name], "wb") as copy:
                    while chunk := member.content.read(CHUNK_BYTES):
                        progress.check()
                        copy.write(chunk)
        return files

    def _arrange(self, files: Mapping[str, Path]) -> None:
        """Move the numbered files to their places."""
        named = {name: file for name, file in files.items() if safe_parts(name)}
        self._short_names = short_names({self._top + safe_parts(name) for name in named}, str(self._temporary.path))
        self.folder.mkdir()
        for name, file in named.items():
            _require_self_contained(str(file), name)
            target = self.path_of(name)
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(file, target)


def _require_self_contained(path: str, name: str) -> None:
    """Refuse a file of HDF4, HDF5 or netCDF-4 that takes some of its data from other files. `name` is for messages."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:

        def read_at(offset: int, count: int) -> bytes:
            file.seek(min(offset, size))
            return file.read(count)

        try:
            leads_elsewhere = (hdf4.is_hdf4(path) and hdf4.has_external_data(path)) or refers_to_other_files(read_at)
        except (InputError, UnreadableStructure):
            raise InputError(f"{os.path.basename(name)} is cut short or damaged; copy or download it again.") from None
    if leads_elsewhere:
        raise confinement.refusal(name)


@dataclass(frozen=True, eq=False)
class UnpackedSource(SourceWrapper):
    """A BandSource that removes its unpacked files when it is closed."""

    unpacked: Unpacked

    def close(self) -> None:
        """See `BandSource`."""
        self.source.close()
        self.unpacked.remove()
