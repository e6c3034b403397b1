"""The lists by which `assess` and `calibrate` take further scenes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import PurePath

from ...core.errors import SettingsError
from ...core.links import is_link, name_of
from .arguments import AnyPath, given_paths


def one_for_each(values: Iterable[AnyPath], name: str, count: int, what: str) -> list[str]:
    """Return the paths of the list `name`, which must have one for each of the `count` entries of MORE_INPUTS.

    `what` completes 'give one ...', such as 'reference for each image'.
    """
    paths = given_paths(values, name)
    if len(paths) != count:
        raise SettingsError(
            f"MORE_INPUTS has {count} {'entry' if count == 1 else 'entries'} and {name} has {len(paths)}; give one "
            f"{what}, in the same order."
        )
    return paths


def scene_names(paths: Sequence[str]) -> list[str]:
    """Return each file's name for a table. Files of the same name get their folder's too, or else their number."""
    names = [name_of(path) for path in paths]
    longer = [
        name if names.count(name) == 1 or is_link(path) else PurePath(PurePath(path).parent.name, name).as_posix()
        for name, path in zip(names, paths)
    ]
    return [name if longer.count(name) == 1 else f"{name} ({number})" for number, name in enumerate(longer, 1)]
