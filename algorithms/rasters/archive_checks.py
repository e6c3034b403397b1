"""Walking the files of a zip or a tar, and noticing damage that neither GDAL nor tarfile reports."""

from __future__ import annotations

import os
import re
import tarfile
import zipfile
from collections.abc import Collection, Generator, Iterator
from contextlib import closing, contextmanager
from typing import IO, Any, NamedTuple

from ..core.errors import Cancelled, InputError
from ..core.progress import SILENT, Progress
from .member_paths import safe_parts

CHUNK_BYTES = 4_000_000

_MOST_MEMBERS = 20_000
_ALWAYS_ALLOWED_BYTES = 100_000_000
_HIGHEST_RATIO = 100  # of the unpacked size to the packed one; images reach 2 or 3, and mostly empty ones 20
_MOST_PADDING_BYTES = 64_000_000
_MOST_REMEMBERED = 1000
_IN_ARCHIVE = re.compile(r"/vsi(?:zip|tar)/\{?", re.IGNORECASE)
_ARCHIVE_END = re.compile(r"(\.(?:zip|tar|tar\.gz|tgz))\}?(?:[/\\]|$)", re.IGNORECASE)

_undamaged: set[tuple[str, str, int, int]] = set()  # an archive, a member, and the archive's size and time


class Member(NamedTuple):
    """A plain file in an archive. Its `content` can be read until the next one is asked for."""

    name: str
    size: int
    content: IO[bytes]


def members(path: str, only: Collection[str] | None = None) -> Generator[Member, None, None]:
    """Yield the plain files of an archive, or `only` some of a zip, within limits that make a bomb harmless.

    A zip's checksum is checked when a member has been read to its end, and a tar's after its last member.
    """
    allowed = _ALWAYS_ALLOWED_BYTES + _HIGHEST_RATIO * os.path.getsize(path)
    total = 0
    found = _zip_members(path, only) if path.lower().endswith(".zip") else _tar_members(path)
    with closing(found):
        for count, member in enumerate(found, 1):
            total += member.size
            if total > allowed or count > _MOST_MEMBERS:
                name = os.path.basename(path)
                raise InputError(f"{name} unpacks to far more than any product; unpack it yourself if you trust it.")
            yield member


@contextmanager
def naming_failures(path: str) -> Iterator[None]:
    """Turn whatever goes wrong while an archive is read or unpacked into an InputError."""
    name = os.path.basename(path)
    try:
        yield
    except (InputError, Cancelled):
        raise
    except (NotImplementedError, RuntimeError):  # zipfile's, for these two causes
        raise InputError(f"{name} has a password or an unusual compression; unpack it first.") from None
    except Exception as error:  # zipfile, tarfile and the decompressors raise many kinds
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"{name} cannot be unpacked ({error.strerror}); unpack it yourself.") from None
        raise InputError(f"{name} is cut short or damaged; copy or download it again.") from None


def archive_and_member(source: str) -> tuple[str, str] | None:
    """Split a source such as /vsizip/a.zip/B04.tif; None for any other, or if the archive is not a file here."""
    start = _IN_ARCHIVE.match(source)
    if start is None:
        return None
    # A folder may be named like an archive.
    splits = ((source[start.end() : end.end(1)], source[end.end() :]) for end in _ARCHIVE_END.finditer(source))
    return next(((archive, member) for archive, member in splits if os.path.isfile(archive)), None)


def require_undamaged(source: str, progress: Progress = SILENT) -> None:
    """Check a file that GDAL will read inside its archive, such as /vsizip/a.zip/B04.tif. GDAL ignores checksums."""
    inside = archive_and_member(source)
    if inside is None:
        return
    path, name = inside
    is_zip = path.lower().endswith(".zip")
    status = os.stat(path)
    key = (os.path.abspath(path), name if is_zip else "", status.st_size, status.st_mtime_ns)
    if key in _undamaged:
        return
    with naming_failures(path), closing(members(path, only=[name] if name else None)) as found:
        for member in found:
            progress.check()
            while is_zip and member.content.read(CHUNK_BYTES):
                progress.check()
    if len(_undamaged) > _MOST_REMEMBERED:
        _undamaged.clear()
    _undamaged.add(key)


def _zip_members(path: str, only: Collection[str] | None) -> Generator[Member, None, None]:
    wanted = None if only is None else set(map(safe_parts, only))
    with zipfile.ZipFile(path) as zipped:
        for entry in zipped.infolist():
            if not entry.is_dir() and (wanted is None or safe_parts(entry.filename) in wanted):
                with zipped.open(entry) as content:
                    yield Member(entry.filename, entry.file_size, content)


def _tar_members(path: str) -> Generator[Member, None, None]:
    with tarfile.open(path, "r:*") as tarred:
        for member in tarred:
            if member.isfile() and (content := tarred.extractfile(member)):
                yield Member(member.name, member.size, content)
        _require_end(tarred)


def _require_end(tarred: tarfile.TarFile) -> None:
    """tarfile takes a missing or garbled header for the end, where a whole tar has a block of zeros and no more files.

    Reading on to the very end also makes the decompressor compare its checksum.
    """
    stream: Any = tarred.fileobj
    has_last_block = stream.tell() == tarred.offset + tarfile.BLOCKSIZE
    if not has_last_block or stream.read(_MOST_PADDING_BYTES).strip(b"\0"):
        raise tarfile.ReadError("The tar does not end as it should.")
