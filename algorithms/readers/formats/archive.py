"""Unpacking a zip or tar, compressed or not, into a temporary folder, within limits that make a bomb harmless."""

from __future__ import annotations

import os
import re
import shutil
import tarfile
import tempfile
import weakref
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO

from ...core.errors import Cancelled, InputError
from ...core.machine import map_in_threads
from ...core.progress import Progress

SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_MOST_MEMBERS = 20_000
_ALWAYS_ALLOWED_BYTES = 100_000_000
_HIGHEST_RATIO = 100  # of the unpacked size to the packed one; images reach 2 or 3, and mostly empty ones 20
_CHUNK_BYTES = 4_000_000
_LARGEST_READ_IN_PLACE = 20_000_000  # bytes


def is_archive(path: str) -> bool:
    """Whether a path is an existing zip or tar file, going by its name."""
    return path.lower().endswith(SUFFIXES) and os.path.isfile(path)


def is_worth_unpacking(path: str, members: Collection[str]) -> bool:
    """Whether some files of a zip are large and compressed, and there is room for them.

    GDAL can read them in place, but must then inflate the same parts again and again to reach a tile.
    """
    if not (path.lower().endswith(".zip") and os.path.isfile(path)):
        return False
    with zipfile.ZipFile(path) as zipped:
        entries = [zipped.getinfo(member) for member in members]
    compressed = sum(entry.file_size for entry in entries if entry.compress_type != zipfile.ZIP_STORED)
    has_room = sum(entry.file_size for entry in entries) < shutil.disk_usage(tempfile.gettempdir()).free / 2
    return compressed > _LARGEST_READ_IN_PLACE and has_room


class Unpacked:
    """An archive's files, unpacked into a temporary `folder` that has the archive's name.

    The folder lasts until `remove` is called, or this object is dropped. `only` chooses some members of a zip, which
    are then unpacked on all cores.
    """

    def __init__(self, path: str, progress: Progress, *, only: Collection[str] | None = None) -> None:
        self._name = os.path.basename(path)
        temporary = tempfile.mkdtemp(prefix="cloudsieve-")
        self.remove = weakref.finalize(self, shutil.rmtree, temporary, ignore_errors=True)
        self.folder = Path(temporary) / self._name
        try:
            self.folder.mkdir()
            if only is None:
                self._unpack(path, progress)
            else:
                in_worker = progress.in_worker()
                map_in_threads(lambda member: self._unpack(path, in_worker, member), list(only), in_worker)
        except BaseException:
            self.remove()
            raise

    def path_of(self, name: str) -> Path:
        """Return where a member lies. No name can lead out of the folder, since the parts that would are dropped."""
        return self.folder.joinpath(*(part.replace(":", "_") for part in re.split(r"[/\\]", name) if part.strip(". ")))

    def _unpack(self, path: str, progress: Progress, only: str | None = None) -> None:
        allowed = _ALWAYS_ALLOWED_BYTES + _HIGHEST_RATIO * os.path.getsize(path)
        free = shutil.disk_usage(self.folder).free
        total = 0
        try:
            for count, (name, size, file) in enumerate(_members(path), 1):
                if only not in (None, name):
                    continue
                total += size
                if total > allowed or count > _MOST_MEMBERS:
                    raise InputError(
                        f"{self._name} unpacks to far more than any product; unpack it yourself if you trust it."
                    )
                if total > 0.9 * free:
                    raise InputError(
                        f"{self._name} needs more than the {free / 1e9:.1f} GB that are free in "
                        f"{self.folder.parents[1]}; "
                        "unpack it elsewhere, and choose that folder."
                    )
                self._write(name, file, progress)
        except (InputError, Cancelled):
            raise
        except (NotImplementedError, RuntimeError):  # zipfile's, for these two causes
            raise InputError(f"{self._name} has a password or an unusual compression; unpack it first.") from None
        except Exception as error:  # zipfile, tarfile and the decompressors raise many kinds
            if isinstance(error, OSError) and error.errno:
                raise InputError(f"{self._name} cannot be unpacked ({error.strerror}); unpack it yourself.") from None
            raise InputError(f"{self._name} is cut short or damaged; copy or download it again.") from None

    def _write(self, name: str, file: IO[bytes], progress: Progress) -> None:
        target = self.path_of(name)
        if target == self.folder:
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(target, "wb") as copy:
            while chunk := file.read(_CHUNK_BYTES):
                progress.check()
                copy.write(chunk)


def _members(path: str) -> Iterator[tuple[str, int, IO[bytes]]]:
    """Yield the name, size and content of each plain file. Links and devices are left out."""
    if path.lower().endswith(".zip"):
        with zipfile.ZipFile(path) as zipped:
            for entry in zipped.infolist():
                if not entry.is_dir():
                    with zipped.open(entry) as content:
                        yield entry.filename, entry.file_size, content
        return
    with tarfile.open(path, "r:*") as tarred:
        for member in tarred:
            if member.isfile() and (file := tarred.extractfile(member)):
                yield member.name, member.size, file
