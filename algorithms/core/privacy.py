"""Keeping the user's name and a link's token out of the files that people pass on."""

from __future__ import annotations

import json
import os
import re
from typing import Any

from .links import without_secrets


def shareable(text: str) -> str:
    """Return a text with ~ for the user's home folder, and without the secrets of its links.

    A JSON object is changed value by value, since its escapes would hide where a path or a link ends.
    """
    try:
        document = json.loads(text) if text.startswith("{") else None
    except (ValueError, RecursionError):
        document = None
    if document is None:
        return _shareable_value(text)
    changed = _shareable_value(document)
    return text if changed == document else json.dumps(changed, indent=2 if "\n" in text else None)


def _shareable_value(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _shareable_value(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_shareable_value(each) for each in value]
    return _without_home(without_secrets(value)) if isinstance(value, str) else value


def _without_home(text: str) -> str:
    home = os.path.expanduser("~")
    if home == "~" or os.path.dirname(home) == home:  # unknown, or the root of a drive
        return text
    # QGIS writes a Windows path with forward slashes.
    spellings = {spelling for each in (home, os.path.realpath(home)) for spelling in (each, each.replace("\\", "/"))}
    alternatives = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
    flags = re.IGNORECASE if os.name == "nt" else 0
    return re.sub(rf"(?<![\w.~-])(?:{alternatives})(?=[/\\]|$)", "~", text, flags=flags)
