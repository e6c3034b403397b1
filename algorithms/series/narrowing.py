"""Which of the images that were found belong to a series: by their day, their place, and how they were made."""

from __future__ import annotations

import datetime
import os
from collections.abc import Sequence
from typing import NamedTuple

from ..core.errors import AreaMissed
from ..core.links import name_of
from ..core.progress import Progress
from ..core.scene import Quantity
from ..rasters.area import Area, select
from ..readers.formats.archive import SUFFIXES as ARCHIVE_SUFFIXES
from ..readers.inference.dates import date_in
from .finding import Source
from .image import Image
from .messages import listed


class Period(NamedTuple):
    """The first and the last day to keep. Either may be None."""

    start: datetime.date | None
    end: datetime.date | None

    def __str__(self) -> str:
        if self.start and self.end:
            return f"from {self.start} to {self.end}"
        return f"on or after {self.start}" if self.start else f"on or before {self.end}"

    def holds(self, day: datetime.date | None) -> bool:
        """Whether a day is to be kept. An unknown one is."""
        return day is None or (self.start or day) <= day <= (self.end or day)

    def excludes_unopened(self, source: Source) -> bool:
        """Whether a source is known to lie outside. An archive is slow to open, so its name is trusted."""
        is_product_archive = source.path.lower().endswith(ARCHIVE_SUFFIXES) and ".zarr" not in source.path.lower()
        return not self.holds(source.day or (date_in(name_of(source.path)) if is_product_archive else None))

    def narrowed(self, images: Sequence[Image], progress: Progress) -> list[Image]:
        """Return the images to keep."""
        undated = [image.name for image in images if image.day is None]
        if undated and any(self):
            progress.warn(
                f"START and END cannot judge what has no date, so this is kept: {listed(undated)}; put a date such as "
                "2024-05-31 in each name."
            )
        return [image for image in images if self.holds(image.day)]


def meets_areas(image: Image, areas: Sequence[Area]) -> bool:
    """Whether an image has a pixel in all the areas."""
    try:
        select(areas, image.grid, image.name)
    except AreaMissed:
        return False
    return True


def without_repeats(images: Sequence[Image]) -> list[Image]:
    """Keep the first mention of each image. Several layers may be bands of one product."""
    unique: dict[object, Image] = {}
    for image in images:
        key = (os.path.realpath(image.path), image.opener.step) if image.files else image
        unique.setdefault(key, image)
    return list(unique.values())


def without_derived(images: Sequence[Image], progress: Progress) -> list[Image]:
    """Leave out what lies in a folder beside the dates: pictures, composites, and copies without clouds."""
    originals = {name_of(image.path) for image in images if not _made_by(image)}
    kept = []
    for image in images:
        reason = _why_derived(image, originals) if image.source.was_found else None
        if reason:
            progress.info(f"{image.name} is left out, since it is {reason}.")
        else:
            kept.append(image)
    return kept


def _why_derived(image: Image, originals: set[str]) -> str | None:
    if image.quantity is Quantity.PICTURE:
        return "an 8-bit picture"
    if _made_by(image) == "composite" and originals:
        return "a composite itself"
    made_from = image.storage.metadata.get("cloudsieve_input")
    return f"a copy of {made_from}" if _made_by(image) and made_from in originals else None


def _made_by(image: Image) -> str:
    return image.storage.metadata.get("cloudsieve_algorithm", "")
