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
from ..core.progress import SILENT, Progress
from ..core.reads import recording_reads
from . import geotiff
from .gdal_access import GdalFailure
from .input_files import refuse_replacing
from .styles import is_own_style, is_raster_style, spare_style_path, style_path

# The names are short, since Windows allows a path only 260 characters. Earlier versions' were longer.
_PREFIX = ".cs-"
_STAGING_FOLDER = re.compile(r"\.cs-[0-9a-f]{6}|\.cloudsieve-[0-9a-f]{12}")
_DATABASE_SUFFIXES = (".gpkg", ".sqlite", ".db")
LONGEST_PATH = 259 if os.name == "nt" else 4095
ADDED_LENGTH = len(f"{_PREFIX}123456/1234/.aux.xml")  # characters by which a staged file's path exceeds its target's


class Staging:
    """Holds the outputs of one run beside their targets, and moves them into place if its `with` block succeeds.

    No output may replace one of the `inputs`, or a raster that is opened within the block.
    """

    def __init__(self, inputs: Iterable[str] = (), progress: Progress = SILENT) -> None:
        self._inputs = list(inputs)
        self._progress = progress
        self._folders: dict[Path, Path] = {}
        self._recording = recording_reads(self._inputs)

    def __enter__(self) -> Staging:
        self._recording.__enter__()
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        self._recording.__exit__(None, None, None)
        try:
            if error_type is None:
                self._move_all()
        finally:
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)
                with suppress(OSError):
                    folder.parent.rmdir()

    def reserve(self, path: str, suffixes: tuple[str, ...]) -> None:
        """Check a target before the slow work starts. `suffixes` are the endings that its format may have."""
        target = Path(path).absolute()
        refuse_replacing([target], self._inputs)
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
            place = _staged_path(self._folders[target], target)
            yield place
            if place.suffix.lower() in geotiff.SUFFIXES and place.exists():
                geotiff.check_whole(place)

    def _move_all(self) -> None:
        staged = {target: _staged_path(folder, target) for target, folder in self._folders.items()}
        written = {target: path for target, path in staged.items() if path.exists()}
        files = [_final_path(file, path, target) for target, path in written.items() for file in path.parent.iterdir()]
        refuse_replacing(files, self._inputs)
        for target, path in written.items():
            with _as_output_error(target):
                self._set_style_aside(path, target)
                _move_into_place(path, target)
            shutil.rmtree(path.parent.parent, ignore_errors=True)

    def _set_style_aside(self, staged: Path, target: Path) -> None:
        """Give an output's style its spare name, if the usual one belongs to the user or to another layer."""
        new_style = style_path(staged)
        if not new_style.exists():
            return
        usual = style_path(target)
        spare = spare_style_path(target)
        input_styles = {style_path(os.path.abspath(path)) for path in self._inputs if os.path.isfile(path)}
        if Path(os.path.abspath(usual)) not in input_styles and _may_replace_style(usual, new_style):
            if is_own_style(spare):
                spare.unlink()
        elif _may_replace_style(spare, new_style):
            new_style.rename(spare_style_path(staged))
            self._progress.info(
                f"{usual.name} belongs to you or to another layer, so the style of {target.name} is in {spare.name}."
            )
        else:
            new_style.unlink()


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


def _may_replace_style(old: Path, new: Path) -> bool:
    return not old.exists() or (is_own_style(old) and is_raster_style(old) == is_raster_style(new))


def _staged_path(folder: Path, target: Path) -> Path:
    """Return where an output is first written. It has its own name, unless that would make the path too long."""
    fits = len(str(target)) + ADDED_LENGTH <= LONGEST_PATH
    return folder / (target.name if fits else f"a{target.suffix}")


def _final_path(file: Path, staged: Path, target: Path) -> Path:
    """Return where a staged output, or a file that was written beside it, belongs."""
    has_its_stem = file.name.startswith(f"{staged.stem}.")
    return target.with_name(target.stem + file.name[len(staged.stem) :] if has_its_stem else file.name)


def _move_into_place(staged: Path, target: Path) -> None:
    _replace(staged, target)
    for ending in (".aux.xml", ".ovr", ".msk"):  # these describe the file that was here before
        stale = target.with_name(target.name + ending)
        try:
            stale.unlink(missing_ok=True)
        except PermissionError:  # a layer has it open on Windows; GDAL ignores it once it is empty
            stale.write_bytes(b"")
    for sidecar in list(staged.parent.iterdir()):
        _replace(sidecar, _final_path(sidecar, staged, target))


def _replace(new: Path, target: Path) -> None:
    """Put a file in the place of another.

    Windows refuses to replace a file that a layer has open, but lets it be written to. Its content is then copied in,
    and restored if that fails. A database is never changed in this way, since its readers would corrupt it.
    """
    try:
        os.replace(new, target)
    except PermissionError:
        if not target.is_file() or target.suffix.lower() in _DATABASE_SUFFIXES:
            raise
        backup = new.with_name("backup")
        shutil.copyfile(target, backup)
        try:
            _copy_into(new, target)
        except OSError:
            _copy_into(backup, target)
            raise
        backup.unlink()
        new.unlink()


def _copy_into(source: Path, target: Path) -> None:
    with source.open("rb") as content, target.open("r+b") as file:
        shutil.copyfileobj(content, file)
        file.truncate()


@contextmanager
def _as_output_error(target: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, GdalFailure) as error:
        reason = getattr(error, "strerror", None) or error
        raise OutputError(
            f"{target} cannot be written ({reason}); choose a writable folder with free space, and close the file "
            "if it is open elsewhere or as a layer."
        ) from None
