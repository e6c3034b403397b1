"""The one shape that every file in `products/` has, and helpers for its usual cases."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, NamedTuple

from ..core.progress import Progress
from ..core.scene import Scene
from .formats.siblings import starting_with
from .options import ReadOptions


class Group(NamedTuple):
    """The names in one folder that belong to one product.

    `scene` is the file or folder that stands for them all. It is None if they only accompany a scene.
    """

    scene: Path | None
    members: Collection[str]


Grouping = Callable[[Path, Sequence[str]], Iterable[Group]]


@dataclass(frozen=True)
class Product:
    """A kind of product: which paths it claims, how it opens them, and how it lies in a folder.

    `claim` takes the path that a user gave and returns the one to pass to `open`, or None for another kind.
    `owner_of` takes a path that no product claims, and returns the product that it is a part of, if any.
    `suffixes` are the lower-case endings of files that are a scene each, unless they are in a group.
    `groups` takes a folder and the sorted names in it, and yields those that belong together.
    `takes_options` is true if the user's bands, scale, offset and quantity can replace the product's own.
    """

    name: str
    claim: Callable[[str], str | None]
    open: Callable[[str, ReadOptions, Progress], Scene]
    owner_of: Callable[[str], str | None] = lambda path: None
    suffixes: tuple[str, ...] = ()
    groups: Grouping = lambda folder, names: ()
    takes_options: bool = False


def led_by(*patterns: str) -> Grouping:
    """Return a Grouping that gathers a product's files around its main file, such as its metadata.

    The main file's name matches one of the patterns, of which earlier ones are preferred. A pattern's first group is
    the start that all the product's names share.
    """

    def groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
        leaders: dict[str, str] = {}
        for pattern in patterns:
            for name in names:
                if match := re.fullmatch(pattern, name, re.IGNORECASE):
                    leaders.setdefault(match[1], name)
        for start, leader in leaders.items():
            yield Group(folder / leader, starting_with(names, start))

    return groups


def companions(is_companion: Callable[[str], object]) -> Grouping:
    """Return a Grouping that sets aside the files whose names show that they are never scenes."""
    return lambda folder, names: [Group(None, [name for name in names if is_companion(name)])]
