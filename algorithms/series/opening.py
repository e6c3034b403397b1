"""From files and folders to a Series."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import AreaMissed, InputError
from ..core.progress import SILENT, Progress
from ..core.reading import ReadingSettings
from ..core.scene import Quantity
from ..rasters.area import Area, select
from .dates import Date, Series
from .finding import Source, sources_in, with_folders_listed, with_names, without_copies
from .image import Image
from .survey import survey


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
    found = []
    unreadable = {}
    for done, source in enumerate(sources):
        progress.report(done / len(sources))
        try:
            image = survey(source, reading or ReadingSettings(), progress)
        except InputError as error:
            if not (source.was_found or skip_unreadable):
                raise
            progress.warn(f"{source.name} is left out: {error}")
            unreadable[source.name] = str(error)
            continue
        is_in_period = not image.day or (start or image.day) <= image.day <= (end or image.day)
        if _is_a_date(image, progress) and is_in_period:
            found.append(image)
    inside = [image for image in found if _meets(image, areas)]
    if not inside:
        raise InputError("No image is left; check the images, START, END and the area.")
    for image in inside:
        for warning in image.warnings:
            progress.warn(warning)
    dates = [Date((image,), image.grid, position) for position, image in enumerate(inside)]
    return Series(
        dates=tuple(sorted(dates, key=lambda date: date.day or datetime.date.max)),
        unreadable=unreadable,
        outside=tuple(image.name for image in found if image not in inside),
    )


def _meets(image: Image, areas: Sequence[Area]) -> bool:
    try:
        select(areas, image.grid, image.name)
    except AreaMissed:
        return False
    return True


def _is_a_date(image: Image, progress: Progress) -> bool:
    if image.source.was_found and image.storage.metadata.get("cloudsieve_algorithm") == "composite":
        progress.info(f"{image.name} is left out, since it is a composite itself.")
        return False
    if image.source.was_found and image.quantity is Quantity.PICTURE:
        progress.info(f"{image.name} is left out, since it is an 8-bit picture.")
        return False
    return True
