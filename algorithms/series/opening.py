"""From files and folders to a Series."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..core.reading import ReadingSettings
from ..rasters.area import Area
from .dates import Date, Series
from .finding import Source, sources_in, with_folders_listed, with_names, without_copies
from .image import Image, Opener
from .messages import listed, warn_once_each
from .narrowing import Period, meets_areas, without_derived, without_repeats
from .settling import settled
from .survey import survey
from .tiles import tiles_by_date, union_grid

_SURVEY_SHARE = 0.8


def open_series(
    images: Sequence[str | Source] = (),
    reading: ReadingSettings | None = None,
    *,
    folder: Path | None = None,
    pattern: str = "",
    start: datetime.date | None = None,
    end: datetime.date | None = None,
    areas: Sequence[Area] = (),
    output: Path | None = None,
    skip_unreadable: bool = False,
    progress: Progress = SILENT,
) -> Series:
    """Return the dates in some `images`, which may be folders too, and those in `folder` that match `pattern`.

    `start` and `end` are the first and the last day to keep, and images that miss the `areas` are left out.
    `output` is a folder that is not searched. A file in a folder that cannot be read is left out with a warning.
    One that is listed is an error, unless `skip_unreadable` is set.
    """
    sources = with_folders_listed([Source(each) if isinstance(each, str) else each for each in images], progress)
    if folder:
        sources += sources_in(folder.absolute(), pattern, progress, output=output)
    sources = with_names(without_copies(sources, progress))
    period = Period(start, end)
    surveyor = _Surveyor(reading or ReadingSettings(), period, skip_unreadable=skip_unreadable)
    found = surveyor.images_of(sources, progress.part(0, _SURVEY_SHARE))
    found = period.narrowed(without_derived(without_repeats(found), progress), progress)
    if not found:
        raise surveyor.nothing_left()
    inside = [image for image in found if meets_areas(image, areas)]
    kept = set(inside)
    outside = [image.name for image in found if image not in kept]
    if not inside:
        raise InputError("The area lies on none of the images; choose an area within them, and check its CRS.")
    if outside:
        progress.info(f"Left out, as outside the area: {listed(outside)}.")
    inside = settled(inside, progress.part(_SURVEY_SHARE, 1))
    warn_once_each(inside, progress)
    dates = _dates_of(inside, progress)
    progress.report(1)
    return Series(dates=dates, unreadable=surveyor.unreadable, outside=tuple(outside))


def _dates_of(images: Sequence[Image], progress: Progress) -> tuple[Date, ...]:
    given = [image for image in images if not image.source.was_found]
    found = sorted((image for image in images if image.source.was_found), key=_by_time)
    dates = []
    for position, tiles in enumerate(tiles_by_date([*given, *found])):
        dates.append(Date(tuple(tiles), union_grid([tile.grid for tile in tiles]), position))
        if len(tiles) > 1:
            progress.info(
                f"{listed([tile.name for tile in tiles])} are tiles of {tiles[0].day}, and count as one date."
            )
    days = sorted(date.day for date in dates if date.day)
    span = f", from {days[0]} to {days[-1]}" if len(days) > 1 else ""
    progress.info(f"The series has {len(dates)} date{'s' if len(dates) > 1 else ''}{span}.")
    return tuple(sorted(dates, key=_by_time))


def _by_time(each: Image | Date) -> datetime.date:
    return each.day or datetime.date.max


class _Surveyor:
    """Surveys each date of each source. `unreadable` then has the reason for each name that was left out."""

    def __init__(self, reading: ReadingSettings, period: Period, *, skip_unreadable: bool) -> None:
        self._reading = reading
        self._period = period
        self._skip_unreadable = skip_unreadable
        self._has_read_any = False
        self.unreadable: dict[str, str] = {}

    def images_of(self, sources: Sequence[Source], progress: Progress) -> list[Image]:
        images: list[Image] = []
        for done, source in enumerate(sources):
            part = progress.part(done / len(sources), (done + 1) / len(sources))
            part.report(0)
            if self._period.excludes_unopened(source):
                self._has_read_any = True
            else:
                images += self._dates_in(source, part)
        return images

    def nothing_left(self) -> InputError:
        """Return the error for a series that has no image."""
        if self._has_read_any and any(self._period):
            return InputError(f"No image was taken {self._period}; widen START and END, or leave them unset.")
        if self.unreadable:
            return InputError(f"No image can be read. {next(iter(self.unreadable.values()))}")
        return InputError("There is no image, but only 8-bit pictures; choose the products that they were made from.")

    def _dates_in(self, source: Source, progress: Progress) -> Iterator[Image]:
        first, days = self._surveyed(Opener(source, self._reading), source.name, progress)
        if len(days) < 2:
            yield from filter(None, [first])
            return
        for step, (day, name) in enumerate(zip(days, _step_names(source.name, days))):
            progress.report(step / len(days))
            if self._period.holds(day):
                image = self._surveyed(Opener(source, self._reading, step), name, progress)[0] if step else first
                yield from [replace(image, name=name)] if image else []

    def _surveyed(
        self, opener: Opener, name: str, progress: Progress
    ) -> tuple[Image | None, tuple[datetime.date | None, ...]]:
        try:
            found = survey(opener, progress)
        except InputError as error:
            if not (opener.source.was_found or self._skip_unreadable or opener.step):
                raise
            progress.warn(f"{name} is left out: {error}")
            self.unreadable[name] = str(error)
            return None, ()
        self._has_read_any = True
        return found


def _step_names(name: str, days: Sequence[datetime.date | None]) -> list[str]:
    """Name the dates of one file as cube_2024-05-31.nc. Those that share a day, or have none, get their number."""
    stem, ending = os.path.splitext(name)
    taken: set[datetime.date | None] = {None}
    names = []
    for number, day in enumerate(days, 1):
        parts = (stem, day, number if day in taken else None)
        names.append("_".join(str(part) for part in parts if part) + ending)
        taken.add(day)
    return names
