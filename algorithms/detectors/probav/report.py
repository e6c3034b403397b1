"""The legend of Model 1's classes."""

from __future__ import annotations

import colorsys

from ...core.legend import LegendEntry
from .class_table import ClassTable
from .settings import CLASS_COUNT


def class_legend(table: ClassTable) -> list[LegendEntry]:
    """Return a legend entry for each class, from blue for the surest to red for the faintest, in alternating shades."""

    def colour(number: int) -> str:
        parts = colorsys.hsv_to_rgb(0.68 * (1 - number / CLASS_COUNT), 0.8, (1.0, 0.85, 0.7)[number % 3])
        return "#" + bytes(round(255 * part) for part in parts).hex()

    entries = [LegendEntry(n, f"{n}: {name}", colour(n)) for n, name in enumerate(table.names, 1) if name]
    return [LegendEntry(0, "No class", "#000000", 0), *entries]
