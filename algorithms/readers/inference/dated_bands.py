"""One date of a stack that has several, as its bands' names tell: B04_2024-05-31, or 20240531T101021_T32TNT_B4."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..formats.band_names import colour_word
from ..formats.sensors import band_code
from ..formats.stored import StoredRaster
from .dates import date_in, with_day

_DATE_AND_TIME = re.compile(r"(?<!\d)(?:19|20)\d\d([-_./]?)\d\d\1\d\d(?:[T ]?\d\d:?\d\d(?::?\d\d)?Z?)?(?!\d)")
_IMAGE_NUMBER = re.compile(r"^\d+_(?=[A-Za-z])")  # Earth Engine writes 0_B2, 1_B2 for images that have no names
_SEPARATORS = "_-. :()"


class _Step(NamedTuple):
    """The bands of one date: each one's index in the stack, and its name without the date."""

    day: datetime.date | None
    names: dict[int, str]


def one_date_of_stack(stored: StoredRaster, step: int) -> tuple[StoredRaster, tuple[datetime.date | None, ...]]:
    """Return the bands of the date at a `step`, and the day of each step. A raster of one date is returned as it is."""
    steps = _steps([band.name for band in stored.bands])
    if len(steps) < 2:
        return stored, ()
    day, names = steps[step]
    chosen = list(names)
    # What is cut off the names may tell the sensor or the level.
    items = {**stored.items, "product name": f"{stored.items.get('product name', '')} {stored.bands[chosen[0]].name}"}
    one_date = replace(
        stored,
        bands=tuple(replace(stored.bands[index], name=name) for index, name in names.items()),
        items=with_day(items, day),
        no_data=stored.no_data[chosen],
        scale=stored.scale[chosen],
        offset=stored.offset[chosen],
        units=tuple(stored.units[index] for index in chosen if stored.units),
        read_stored=lambda bands, window: stored.read_stored([chosen[band] for band in bands], window),
        quick_means=None,
    )
    return one_date, tuple(each.day for each in steps)


def _steps(names: Sequence[str]) -> list[_Step]:
    """Group the bands by their day. A band that comes again on one day starts another image."""
    days = [date_in(name) for name in names]
    if any(days) and not all(days):
        return []
    seen: Counter[tuple[datetime.date | None, str]] = Counter()
    steps: dict[tuple[datetime.date | None, int], _Step] = {}
    for index, (day, name) in enumerate(zip(days, names)):
        plain = _without_date(name) if day else _IMAGE_NUMBER.sub("", name)
        steps.setdefault((day, seen[day, plain]), _Step(day, {})).names[index] = plain
        seen[day, plain] += 1
    sizes = {len(step.names) for step in steps.values()}
    is_series = len(set(days)) > 1 or (len(sizes) == 1 and min(sizes) > 1)
    return list(steps.values()) if is_series else []


def _without_date(name: str) -> str:
    parts = _DATE_AND_TIME.split(name)
    before = parts[0].strip(_SEPARATORS)
    after = parts[-1].strip(_SEPARATORS)
    if not after or (_names_a_band(before) and not _names_a_band(after)):
        return before or "Band 1"
    words = after.split("_")
    while len(words) > 1 and re.search(r"\d", words[0]) and not _names_a_band(words[0]):  # a tile, or an orbit
        words.pop(0)
    return "_".join(words)


def _names_a_band(text: str) -> bool:
    return bool(band_code(text) or colour_word(text))
