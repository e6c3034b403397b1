"""Arrays as Python's own lists and numbers."""

from __future__ import annotations

from typing import Any


def as_list(array: Any) -> list:
    """Return `array.tolist()`, which the type hints of numpy 2.2 take for a text."""
    return array.tolist()
