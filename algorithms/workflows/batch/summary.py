"""summary.csv: a row for each scene. Later versions may add columns at the end, and change no other."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ...rasters.staging import Staging

NAME = "summary.csv"
OK = "ok"
SKIPPED = "skipped"  # finished by an earlier run
OUTSIDE = "outside"  # of the area of interest
FAILED = "failed"
WAITING = "waiting"
_PATHS = ("scene", "mask", "quicklook", "cloud_free", "probability")
_READ_AS_A_VALUE = re.compile(r"[\s=+\-@'\"]|[\d\s.,:/e%+-]+$|(true|false)$", re.IGNORECASE)


class Row(NamedTuple):
    """`scene` is a path within the input folder, and the other files are within the output one. `time` is in seconds.

    `cloud_cover`, `shadow`, `snow` and `clear` are percentages of the valid pixels. `date` is as 2024-05-31, or empty.
    """

    scene: str
    detector: str = ""
    cloud_cover: float | None = None
    status: str = WAITING
    message: str = ""
    time: float | None = None
    mask: str = ""
    quicklook: str = ""
    date: str = ""
    shadow: float | None = None
    snow: float | None = None
    clear: float | None = None
    cloud_free: str = ""
    probability: str = ""


def write_summary(folder: Path, rows: Iterable[Row]) -> None:
    """Write summary.csv in a batch's output folder."""
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(Row._fields)
    for row in rows:
        paths: dict = {name: _as_text(getattr(row, name), "./") for name in _PATHS}
        table.writerow(row._replace(message=_as_text(row.message, "'"), **paths))
    # Excel needs the mark to read UTF-8, and other readers do better without it.
    data = text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig", "backslashreplace")
    with Staging() as staging:
        staging.reserve(str(folder / NAME), (".csv",))
        with staging.writing(str(folder / NAME)) as path:
            path.write_bytes(data)


def _as_text(text: str, guard: str) -> str:
    """Keep a spreadsheet from taking a text for a formula, a number or a date."""
    return guard + text if _READ_AS_A_VALUE.match(text) else text
