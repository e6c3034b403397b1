"""The files of a series, and a name for each that no other has."""

from __future__ import annotations

import datetime
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..core.errors import InputError
from ..core.links import name_of
from ..core.progress import Progress
from ..readers.discovery import find_scenes, matches_pattern
from ..readers.formats.archive import SUFFIXES as ARCHIVE_SUFFIXES
from ..readers.registry import claim
from ..readers.sources import file_of_part

_NOT_IN_NAMES = re.compile(r'[<>:"|?*\\]')
_ENDINGS = re.compile(r"(_MTL\.\w+|(\.SAFE|\.SEN3)?(\.tar\.gz|\.[a-z][a-z0-9]{1,3})?)$", re.IGNORECASE)


class Source(NamedTuple):
    """Something that `open_scene` opens, or else a labelled `array`. It may hold several dates.

    `name` and `day` replace those that would be found. A source that `was_found` in a folder is left out if it cannot
    be read, while one that the user named is an error.
    """

    path: str
    name: str = ""
    day: datetime.date | None = None
    was_found: bool = False
    array: Any = None


def sources_in(folder: Path, pattern: str, progress: Progress, *, output: Path | None = None) -> list[Source]:
    """Return the images in a tree, named by their paths within it. The folder `output` is not searched."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; choose the folder that holds the images.")

    def is_wanted(each: Path) -> bool:
        progress.check()
        return each == folder or output is None or each.resolve() != output.resolve()

    def matching(least_bands: int) -> list[Path]:
        found = find_scenes(folder, is_wanted, least_bands=least_bands)
        return [path for path in found if matches_pattern(path, folder, pattern)]

    # Beside images, a raster of one band is a mask or a DEM. Without them, it is an index such as NDVI.
    paths = matching(least_bands=3) or [path for path in matching(least_bands=1) if not _is_our_layer(path)]
    if not paths:
        wanted = f" that matches {pattern[:60]!r}" if pattern else ""
        raise InputError(f"{folder.name} holds no image{wanted} that can be read; check the folder and the pattern.")
    return [
        Source(str(path), name=folder.name if path == folder else path.relative_to(folder).as_posix(), was_found=True)
        for path in paths
    ]


def with_folders_listed(sources: Sequence[Source], progress: Progress) -> list[Source]:
    """Return the sources, with each folder that is no product replaced by the images in it."""
    listed = []
    for source in sources:
        is_plain_folder = os.path.isdir(source.path) and not source.was_found and not claim(source.path)
        inside = sources_in(Path(source.path).absolute(), "", progress) if is_plain_folder else []
        listed += [source._replace(path=inside[0].path)] if len(inside) == 1 else inside or [source]
    return listed


def without_copies(sources: Sequence[Source], progress: Progress) -> list[Source]:
    """Keep the first mention of each file, and leave out an archive whose unpacked copy is there too."""
    unique: dict[object, Source] = {}
    for source in sources:
        unique.setdefault(os.path.realpath(source.path) if source.array is None else id(source.array), source)
    unpacked: dict[Path, list[Source]] = {}
    for source in unique.values():
        if not _is_archive(source) and os.path.exists(source.path):
            path = Path(source.path).absolute()
            for place in (path, path.parent, path.parent.parent):
                unpacked.setdefault(_without_ending(place), []).append(source)
    kept = []
    for source in unique.values():
        copies = unpacked.get(_without_ending(Path(source.path).absolute()), []) if _is_archive(source) else []
        if len(copies) == 1:
            progress.info(f"{name_of(source.path)} is left out, since {name_of(copies[0].path)} is its unpacked copy.")
        else:
            kept.append(source)
    return kept


def with_names(sources: Sequence[Source]) -> list[Source]:
    """Name each source by its file. Those that would share a name get their folder's too, or else a number."""
    names = [source.name or _file_name(source.path) for source in sources]
    counts = Counter(name.lower() for name in names)
    taken: set[str] = set()
    named = []
    for source, name in zip(sources, names):
        if counts[name.lower()] > 1 and not source.name and os.path.exists(source.path):
            name = "/".join(filter(None, (Path(source.path).absolute().parent.name, name)))
        unique = name
        number = 1
        while unique.lower() in taken:
            number += 1
            unique = f"{number}/{name}"
        taken.add(unique.lower())
        named.append(source._replace(name=unique))
    return named


def _file_name(path: str) -> str:
    """A layer's source, or a link, may have signs that no file's name can."""
    if os.path.exists(path):
        return os.path.basename(os.path.abspath(path))
    return _NOT_IN_NAMES.sub("_", name_of(file_of_part(path) or path)).strip(". ") or "image"


def _is_archive(source: Source) -> bool:
    return source.path.lower().endswith(ARCHIVE_SUFFIXES)


def _without_ending(path: Path) -> Path:
    return path.parent / _ENDINGS.sub("", path.name, count=1)


def _is_our_layer(path: Path) -> bool:
    return path.name.endswith((".mask.tif", ".prob.tif", ".edited.tif"))
