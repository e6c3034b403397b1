"""The series that an image makes with its OTHER_DATES, which settles what the numbers of all of them mean."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..core.progress import SILENT, Progress
from ..core.reading import ReadingSettings
from ..core.settings import Changes
from ..series import Date, open_series


class OtherSeries(NamedTuple):
    """`settled` is what the series says of the image's scale, offset and level, beyond what the user did."""

    dates: tuple[Date, ...]
    settled: Changes


def open_other_series(
    path: str | None, other_dates: Sequence[str], reading: ReadingSettings, progress: Progress
) -> OtherSeries:
    """Open the other dates of the image at `path`, which is None for an array.

    The image itself is not among the dates, though users often select it along with the rest.
    """
    declarations = ReadingSettings.declarations()
    shared = {name: value for name, value in reading.changes().items() if not declarations[name].describes_scene}
    quiet = replace(progress, on_fraction=SILENT.on_fraction, info=SILENT.info)
    paths = [*filter(None, [path]), *other_dates]
    dates = open_series(paths, ReadingSettings().changed(shared), skip_unreadable=True, progress=quiet).dates
    own = [date for date in dates if path and _is_among(path, date.files)]
    settled = {}
    if len(own) == 1 and len(own[0].images) == 1:
        settled = {name: value for name, value in own[0].reading.changes().items() if name not in shared}
    return OtherSeries(dates=tuple(date for date in dates if date not in own), settled=settled)


def _is_among(path: str, files: Iterable[str]) -> bool:
    return os.path.realpath(path) in map(os.path.realpath, files)
