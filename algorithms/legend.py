"""Names and colours for the values of a class raster."""

from __future__ import annotations

from typing import NamedTuple


class LegendEntry(NamedTuple):
    """One class. `colour` is '#rrggbb', and `alpha` runs from 0 (transparent) to 255."""

    value: int
    label: str
    colour: str
    alpha: int = 255

    @property
    def rgba(self) -> tuple[int, ...]:
        return (*bytes.fromhex(self.colour[1:]), self.alpha)
