"""Where the files of an archive are unpacked: inside its folder, and under names and lengths that Windows allows."""

from __future__ import annotations

import os
import re
from collections.abc import Collection

Parts = tuple[str, ...]

_LONGEST_PATH = 259
# That of a long Windows user name. It is assumed everywhere, so that a product unpacks alike on every system.
_USUAL_FOLDER_LENGTH = 80
_SHORTEST_FOLDER_NAME = 12
_SHORTEST_FILE_NAME = 48
_FORBIDDEN_MARKS = re.compile(r'[<>:"|?*\x00-\x1f]')
_DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def safe_parts(name: str) -> Parts:
    """Split a member's name. It cannot lead out of the folder, since the parts that would are dropped."""
    parts = (_FORBIDDEN_MARKS.sub("_", part).rstrip(". ") for part in re.split(r"[/\\]", name))
    return tuple(f"_{part}" if _DEVICE_NAME.match(part) else part for part in parts if part)


def short_names(files: Collection[Parts], folder: str) -> dict[Parts, str]:
    """Return a shorter name for each file or folder that needs one, so that all the `files` fit under a `folder`.

    The outermost names go first, since a product is known by the names of its files and inner folders.
    """
    room = _LONGEST_PATH - max(len(folder), _USUAL_FOLDER_LENGTH)
    excess = {parts: sum(1 + len(part) for part in parts) - room for parts in files}
    names: dict[Parts, str] = {}
    for depth in range(1, max(map(len, files), default=0) + 1):
        below: dict[Parts, list[Parts]] = {}
        for parts in files:
            if len(parts) >= depth:
                below.setdefault(parts[:depth], []).append(parts)
        for start, members in below.items():
            name = start[-1]
            is_file = start in excess
            shortest = _SHORTEST_FILE_NAME if is_file else _SHORTEST_FOLDER_NAME
            length = max(len(name) - max(excess[parts] for parts in members), shortest)
            if length < len(name):
                names[start] = _shortened(name, length, f"~{len(names)}", is_file=is_file)
                for parts in members:
                    excess[parts] -= len(name) - len(names[start])
    return names


def _shortened(name: str, length: int, mark: str, *, is_file: bool) -> str:
    """A folder keeps its start and its suffix, and a file both its ends. The `mark` keeps the name unique."""
    end = name[-length // 2 :] if is_file else os.path.splitext(name)[1][:6]
    return name[: max(length - len(mark) - len(end), 1)] + mark + end
