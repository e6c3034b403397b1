"""Atomic outputs: each is written in a hidden folder, and moved to its target only when the run succeeds."""

from __future__ import annotations

import hashlib
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import OutputError
from . import geotiff
from .gdal_access import GdalFailure

# The names are short, since Windows allows a path only 260 characters. Earlier versions' were longer.
_PREFIX = ".cs-"
_STAGING_FOLDER = re.compile(r"\.cs-[0-9a-f]{6}|\.cloudsieve-[0-9a-f]{12}")
ADDED_LENGTH = len(f"{_PREFIX}123456/1234/.aux.xml")  # characters by which a staged file's path exceeds its target's


class Staging:
    """Holds the outputs of one run beside their targets, and moves them into place if its `with` block succeeds.

    `inputs` are the files that no output may replace.
    """

    def __init__(self, inputs: Iterable[str] = ()) -> None:
        self._inputs = [path for path in inputs if os.path.exists(path)]
        self._folders: dict[Path, Path] = {}

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        try:
            if error_type is None:
                for target, folder in self._folders.items():
                    with _as_output_error(target):
                        _move_into_place(folder, target)
                    shutil.rmtree(folder.parent, ignore_errors=True)
        finally:
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)
                with suppress(OSError):
                    folder.parent.rmdir()

    def reserve(self, path: str, suffixes: tuple[str, ...]) -> None:
        """Check a target before the slow work starts. `suffixes` are the endings that its format may have."""
        target = Path(path).absolute()
        if target.exists() and any(os.path.samefile(target, source) for source in self._inputs):
            raise OutputError(f"{target.name} is an input of this run and would be lost; choose another output name.")
        if target.suffix.lower() not in suffixes:
            raise OutputError(f"{target.name} cannot be written in that format; end its name in {suffixes[0]}.")
        if target.is_dir():
            raise OutputError(f"{target.name} is a folder; give the output the name of a file.")
        if any(target.resolve() == other.resolve() for other in self._folders):
            raise OutputError(f"{target.name} is the name of two outputs; give each its own.")
        with _as_output_error(target):
            # One folder for each target, so that the next good run clears what a killed one left.
            home = target.with_name(_PREFIX + hashlib.sha256(os.fsencode(target.name)).hexdigest()[:6])
            home.mkdir(parents=True, exist_ok=True)
            self._folders[target] = _new_folder(home)

    @contextmanager
    def writing(self, path: str) -> Iterator[Path]:
        """Yield the temporary path for a reserved target. Files written beside it move along with it."""
        target = Path(path).absolute()
        with _as_output_error(target):
            place = self._folders[target] / target.name
            yield place
            if place.suffix.lower() in geotiff.SUFFIXES and place.exists():
                geotiff.check_whole(place)


def remove_leftovers(tree: Path) -> None:
    """Remove the hidden folders of runs that were killed."""
    for folder in list(tree.rglob(".c*-*")):
        if _STAGING_FOLDER.fullmatch(folder.name):
            shutil.rmtree(folder, ignore_errors=True)


def _new_folder(home: Path) -> Path:
    """Make a folder with the usual permissions. On Windows, files from one of mkdtemp's stay private when moved."""
    while True:
        folder = home / secrets.token_hex(2)
        with suppress(FileExistsError):
            folder.mkdir()
            return folder


def _move_into_place(folder: Path, target: Path) -> None:
    written = folder / target.name
    if not written.exists():
        return
    os.replace(written, target)
    for ending in (".aux.xml", ".ovr", ".msk"):  # these describe the file that was here before
        target.with_name(target.name + ending).unlink(missing_ok=True)
    for sidecar in folder.iterdir():
        os.replace(sidecar, target.with_name(sidecar.name))


@contextmanager
def _as_output_error(target: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, GdalFailure) as error:
        reason = getattr(error, "strerror", None) or error
        raise OutputError(
            f"{target} cannot be written ({reason}); choose a writable folder with free space, and close the file "
            "if it is open elsewhere."
        ) from None
