"""Temporary folders for unpacked files, which a later run clears if their own run was killed.

Each holds a file that its run keeps locked. The system lifts the lock when the process ends, however it ends.
"""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO

from . import confinement

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_PREFIX = "cloudsieve-"
_LOCK_NAME = ".lock"


class TemporaryFolder:
    """A new folder at `path`. Whatever is opened in it is confined to it."""

    def __init__(self) -> None:
        remove_abandoned()
        self.path = Path(tempfile.mkdtemp(prefix=_PREFIX))
        confinement.confine(str(self.path))
        self._lock = open(self.path / _LOCK_NAME, "wb", buffering=0)  # noqa: SIM115, it is held until `remove`
        if _try_lock(self._lock):
            self._lock.write(b"1")  # until now, another run could not tell this folder from an abandoned one

    def remove(self) -> None:
        """Close the files that were opened in the folder, and delete it."""
        try:
            confinement.release(str(self.path))
        finally:
            self._lock.close()
            _delete(self.path)


def remove_abandoned() -> None:
    """Delete the folders of runs that have ended without doing so."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):  # another user's, or not one of these folders
            if _is_abandoned(folder):
                _delete(folder)


def _is_abandoned(folder: Path) -> bool:
    if folder.is_symlink() or confinement.archive_of(str(folder)):  # on NFS, a process's own lock does not stop it
        return False
    with open(folder / _LOCK_NAME, "r+b", buffering=0) as lock:
        return os.fstat(lock.fileno()).st_size > 0 and _try_lock(lock)


def _delete(folder: Path) -> None:
    """The lock goes last, so that a folder which cannot be emptied now is still found later."""
    with suppress(OSError):
        for inner in folder.iterdir():
            if inner.is_dir():
                shutil.rmtree(inner)
            elif inner.name != _LOCK_NAME:
                inner.unlink()
        shutil.rmtree(folder)


def _try_lock(file: IO[bytes]) -> bool:
    try:
        if sys.platform == "win32":
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
