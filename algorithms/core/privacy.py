"""Keeping the user's name and a link's token out of the files that people pass on."""

from __future__ import annotations

import json
import os
import re

from .links import without_secrets


def shareable(text: str) -> str:
    """Return a text, or a JSON document, with ~ for the user's home folder and without the secrets of its links."""
    return _without_home(without_secrets(text))


def _without_home(text: str) -> str:
    home = os.path.expanduser("~")
    if home == "~" or os.path.dirname(home) == home:  # unknown, or the root of a drive
        return text
    # A path may be written with either kind of slash, and JSON escapes backslashes and letters that are not ASCII.
    homes = {spelling for each in (home, os.path.realpath(home)) for spelling in (each, each.replace("\\", "/"))}
    spellings = {*homes, *(json.dumps(each)[1:-1] for each in homes)}
    alternatives = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
    flags = re.IGNORECASE if os.name == "nt" else 0
    return re.sub(rf"""(?<![\w.~-])(?:{alternatives})(?=[/\\"]|$)""", "~", text, flags=flags)
