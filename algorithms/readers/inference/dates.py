"""The day on which an image was taken."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.scene import Scene

# Not TIFFTAG_DATETIME, which says when the file was written.
DATE_ITEM = re.compile(
    r"acquisition_(date|time)|date_acquired|image_date|sensing_time|(product_)?start_(date|time)|time_coverage_start|date"
)
_YEAR = r"(19[7-9]\d|20\d\d)"
_CALENDAR_DATE = re.compile(rf"(?<!\d){_YEAR}([-_./]?)(\d\d)\2(\d\d)(?:\d{{4}}|\d{{6}})?(?!\d)")
# As in HLS.S30.T32TNT.2024065T104819, MOD09GA.A2024065.h18v04 and LC80160372014226LGN00.
_ORDINAL_DATE = re.compile(rf"(?:\.A?|doy|L[CEMOT]\d{{7}}){_YEAR}(\d\d\d)(?!\d)")


def date_of(scene: Scene) -> datetime.date | None:
    """Look in the metadata, then in the names of the product, of its files and of its folder."""
    items = scene.storage.metadata if scene.storage else {}
    stated = [text for key, text in items.items() if DATE_ITEM.fullmatch(key)]
    names = [Path(path).name for path in (scene.path, *scene.files)]
    return next(filter(None, map(date_in, [*stated, *names, Path(scene.path).parent.name])), None)


def with_day(items: Mapping[str, Any], day: datetime.date | None) -> dict[str, Any]:
    """Return the metadata of a file of several dates as that of one of them."""
    if day is None:
        return dict(items)
    kept = {key: value for key, value in items.items() if not DATE_ITEM.fullmatch(str(key).lower().replace(" ", "_"))}
    return {**kept, "acquisition date": str(day)}


def date_in(text: str) -> datetime.date | None:
    """Return the first date in a text. In a product's name, a later one is that of its processing."""
    for year, _, month, day in _CALENDAR_DATE.findall(text):
        with suppress(ValueError):
            return datetime.date(int(year), int(month), int(day))
    for year, day in _ORDINAL_DATE.findall(text):
        if 1 <= int(day) <= 366:
            return datetime.date(int(year), 1, 1) + datetime.timedelta(days=int(day) - 1)
    return None
