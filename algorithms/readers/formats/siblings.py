"""Finding the other files of a product."""

from __future__ import annotations

import os
import re
from bisect import bisect_left
from collections.abc import Sequence
from pathlib import Path


def listing(folder: Path) -> tuple[str, ...]:
    """Return the sorted names in a folder; none if it cannot be read."""
    try:
        return tuple(sorted(os.listdir(folder)))
    except (OSError, ValueError):
        return ()


def starting_with(sorted_names: Sequence[str], start: str) -> Sequence[str]:
    """Return the names that have a `start`. It bisects, since a folder may hold thousands of products."""
    return sorted_names[bisect_left(sorted_names, start) : bisect_left(sorted_names, start + chr(0x10FFFF))]


def names_in(folder: Path, pattern: str) -> list[Path]:
    """Return the sorted paths in a folder whose whole name matches a regular expression, in any case."""
    return [folder / name for name in filter(re.compile(pattern, re.IGNORECASE).fullmatch, listing(folder))]


def siblings(path: str, pattern: str, folders: str | None = None) -> list[Path]:
    """Return the files that match beside `path`, or else in the neighbouring folders whose names match `folders`."""
    here = Path(path).absolute().parent
    for folder in (here, *(names_in(here.parent, folders) if folders else ())):
        if found := [file for file in names_in(folder, pattern) if file.is_file()]:
            return found
    return []


def sibling(path: str, pattern: str, folders: str | None = None) -> str | None:
    """Return the last of the `siblings`, which is the newest version."""
    found = siblings(path, pattern, folders)
    return str(found[-1]) if found else None
