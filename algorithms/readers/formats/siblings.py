"""Finding the other files of a product."""

from __future__ import annotations

import re
from pathlib import Path


def names_in(folder: Path, pattern: str) -> list[Path]:
    """Return the sorted paths in a folder whose whole name matches a regular expression, in any case."""
    try:
        return sorted(path for path in folder.iterdir() if re.fullmatch(pattern, path.name, re.IGNORECASE))
    except OSError:
        return []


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
