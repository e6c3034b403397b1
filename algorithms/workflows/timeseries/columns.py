"""The names of a table's columns: the polygons' own fields, and one column for each band of any date."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from ...core.bands import Band
from ...core.progress import Progress
from ...rasters.features import Field

# Bands of one name may differ by this share of their wavelength: Sentinel-2A's B12 is at 2202 nm, and 2B's at 2186.
_SAME_NAME_TOLERANCE = 0.02
_OTHER_NAME_TOLERANCE = 1.0  # nm


def renamed_fields(own: Sequence[Field], new_names: Collection[str], progress: Progress) -> list[Field]:
    """Return the polygons' fields. Models rely on the new columns' names, so a field that has one is renamed."""
    reserved = {name.lower() for name in new_names}
    taken = reserved | {field.name.lower() for field in own}
    fields = []
    for field in own:
        name = field.name
        if name.lower() in reserved:
            while name.lower() in taken:
                name = f"old_{name}"
            taken.add(name.lower())
            progress.warn(f"ZONES has a field {field.name} already; it is kept as {name}.")
        fields.append(field._replace(name=name))
    return fields


def free_name(name: str, taken: Collection[str]) -> str:
    """Return `name`, with a number after it if it is `taken` in any case."""
    lower = {each.lower() for each in taken}
    found = name
    number = 1
    while found.lower() in lower:
        number += 1
        found = f"{name}_{number}"
    return found


class BandColumns:
    """Gives the same band of every date the same column, and other bands other columns, whatever they are called.

    `bands` has the first band that was seen for each column. No column gets one of the `reserved` names.
    """

    def __init__(self, reserved: Collection[str]) -> None:
        self.bands: dict[str, Band] = {}
        self._reserved = tuple(reserved)
        self._known: dict[tuple[Band, ...], list[str]] = {}

    def names_of(self, bands: Sequence[Band]) -> list[str]:
        """Return the column of each of one date's bands."""
        key = tuple(bands)
        if key not in self._known:
            names: list[str] = []
            for band in bands:
                same = (name for name, other in self.bands.items() if name not in names and _is_same(band, other))
                names.append(next(same, "") or self._added(band))
            self._known[key] = names
        return self._known[key]

    def _added(self, band: Band) -> str:
        name = re.sub(r"\W+", "_", band.name).strip("_") or "band"
        if name[0].isdigit() or name.lower() in self._reserved:
            name = f"band_{name}"
        if band.wavelength and free_name(name, self.bands) != name:  # B4 is red on Landsat 8, and infrared on 7
            name = f"{name}_{band.wavelength:.0f}nm"
        name = free_name(name, self.bands)
        self.bands[name] = band
        return name


def _is_same(one: Band, other: Band) -> bool:
    has_its_name = one.name.lower() == other.name.lower()
    if not one.wavelength or not other.wavelength:
        return has_its_name
    tolerance = _SAME_NAME_TOLERANCE * one.wavelength if has_its_name else _OTHER_NAME_TOLERANCE
    return abs(one.wavelength - other.wavelength) <= tolerance
