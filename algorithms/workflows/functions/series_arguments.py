"""The arguments that every function of several dates shares, and the Series that they give."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError, SettingsError
from ...core.progress import Progress
from ...core.reading import ReadingSettings
from ...rasters.area import Area
from ...readers.in_memory import is_labelled
from ...series import Series, Source, open_series
from ..request import Request
from .arguments import AnyPath, given_paths, optional_path
from .catalogue_arguments import CatalogueArguments, with_clips

Day = datetime.date
_FETCHING_SHARE = 0.5


@dataclass(frozen=True)
class SeriesArguments(CatalogueArguments):
    """Where a series comes from, beside INPUT. A function takes these among its `**others`."""

    folder: AnyPath | None = None
    pattern: str | None = None
    start: Day | str | None = None
    end: Day | str | None = None


def split_series_arguments(others: Mapping[str, Any]) -> tuple[SeriesArguments, dict[str, Any]]:
    """Return those of a function's keyword arguments that give its series, and the rest."""
    names = {field.name for field in fields(SeriesArguments)}
    own = {name: value for name, value in others.items() if name in names}
    return SeriesArguments(**own), {name: value for name, value in others.items() if name not in names}


def given_series(
    images: Any,
    arguments: SeriesArguments,
    request: Request,
    progress: Progress,
    *,
    output: Path | None = None,
    skip_unreadable: bool = False,
    zones: Area | None = None,
) -> Series:
    """Return the series of INPUT and the `arguments`. The `request` gives the area, and how the images are read.

    `output` and `skip_unreadable` are as for `open_series`. `zones` narrow what a catalogue is asked for.
    """
    start = given_day(arguments.start, "START")
    end = given_day(arguments.end, "END")
    if start and end and start > end:
        raise SettingsError(f"START, {start}, is after END, {end}; swap them.")
    sources = _sources_of(images)
    folder = optional_path(arguments.folder, "FOLDER")
    if not sources and not folder and not arguments.catalogue:
        raise InputError("INPUT and FOLDER are both empty; choose the images, their folder, or a CATALOGUE.")
    areas = [*request.areas, zones] if zones else request.areas
    fetched = with_clips(sources, arguments, (start, end), areas, progress.part(0, _FETCHING_SHARE))
    series = open_series(
        fetched.sources,
        _reading_of(request),
        folder=Path(folder) if folder else None,
        pattern=arguments.pattern or "",
        start=start,
        end=end,
        areas=request.areas,
        output=output,
        skip_unreadable=skip_unreadable,
        progress=progress.part(_FETCHING_SHARE, 1),
    )
    return replace(series, unreadable={**fetched.failed, **series.unreadable})


def given_day(day: Day | str | None, name: str) -> Day | None:
    """Return the day that is given for the parameter `name`, or None if it is unset."""
    if not day:
        return None
    try:
        return Day.fromisoformat(str(day).strip()[: len("2024-05-31")])
    except ValueError:
        raise SettingsError(f"{name} is {str(day)[:40]!r}; write it as 2024-05-31.") from None


def _sources_of(images: Any) -> list[Source]:
    if is_labelled(images):
        return [Source("", name="array", array=images)]
    return [Source(path) for path in given_paths(images, "INPUT")]


def _reading_of(request: Request) -> ReadingSettings:
    """Of a preset's way of reading, what describes a single scene is left out."""
    declarations = ReadingSettings.declarations()
    saved = {name: value for name, value in request.preset.reading.items() if not declarations[name].describes_scene}
    return ReadingSettings().changed({**saved, **request.reading})
