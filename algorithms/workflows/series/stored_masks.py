"""The masks in a user's folder, and which date each belongs to.

A mask is matched by the record in it, which painting and refining keep. One that has lost its record is matched by its
file's name.
"""

from __future__ import annotations

import datetime
import json
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import CloudsieveError, InputError
from ...core.grid import Grid
from ...core.links import name_of
from ...core.mask import MaskClass
from ...core.progress import Progress
from ...masks.read import STEPS_ITEM, read_mask
from ...masks.refine import refine
from ...masks.regrid import Regridder
from ...masks.write import PARAMETERS_ITEM
from ...rasters.gdal_access import as_text, open_raster
from ...rasters.geotiff import SUFFIXES
from ...readers.inference.dates import date_in
from ...series import Date, Series
from ...series.image import Image
from ..batch.scene_outputs import DATE_ITEM, ENDINGS, HIDDEN, NAME_ITEM
from ..origin import PATH_ITEM

MASK_ENDING = ENDINGS["OUTPUT"]
_MARGIN = 4  # pixels that a tool may read around the area of a mask
_LEAST_COVERED = 0.95


class _MaskFile(NamedTuple):
    """`name` is its path within the folder, and `made_from` has the folders and the name of its image."""

    path: Path
    name: str
    day: datetime.date | None
    series_name: str
    made_from: tuple[str, ...]
    is_edited: bool


class StoredMasks:
    """The masks of a series' dates in a folder tree. A date that is made of tiles may have one for each."""

    def __init__(self, folder: Path, series: Series, progress: Progress) -> None:
        if not folder.is_dir():
            raise InputError(f"MASKS is {folder}, which is not a folder; choose one that 'series' or 'batch' wrote.")
        files = _mask_files(folder, progress)
        masks_of = _matched(files, [image for date in series.dates for image in date.images], progress)
        self._paths: dict[Date, list[Path]] = {}
        for date in series.dates:
            chosen = [_preferred(masks_of[image], image, progress) for image in date.images]
            self._paths[date] = list(dict.fromkeys(mask.path for mask in chosen if mask))
        if not any(self._paths.values()):
            raise InputError(
                f"{folder.name} holds no mask of these images, such as {series.dates[0].name}; choose the folder that "
                "'series' or 'batch' wrote for them, or leave MASKS unset."
            )
        self.files = tuple(str(mask.path) for mask in files)

    def has(self, date: Date) -> bool:
        """Whether the folder has a mask for a date."""
        return bool(self._paths[date])

    def classes(self, date: Date, grid: Grid, buffer: float, progress: Progress) -> np.ndarray:
        """Return a date's mask on a grid, with no-data where it does not reach.

        Clouds and shadows are grown to a `buffer` in metres, of which the mask may have a part already.
        """
        placed = np.full(grid.shape, MaskClass.NO_DATA.value, np.uint8)
        covered = 0
        for path in self._paths[date]:
            mask = read_mask(str(path), progress=replace(progress, on_fraction=lambda _: None))
            lacking = buffer - _own_buffer(mask.record)
            classes = mask.classes
            if lacking > 0 and mask.grid.pixel_size():
                classes = refine(mask, HIDDEN, buffer=lacking, progress=progress.in_worker())
            regridder = Regridder(mask.grid, grid, source_name=mask.name, target_name=date.name, progress=progress)
            regridder.fill_gaps(placed, classes)
            if reach := regridder.footprint:
                covered += (reach.rows + _MARGIN) * (reach.columns + _MARGIN)
        if len(self._paths[date]) < len(date.images) and covered < placed.size * _LEAST_COVERED:
            progress.warn(f"MASKS covers only some tiles of {date.title}, so the rest is no-data; add their masks.")
        return placed


def _matched(files: Sequence[_MaskFile], images: Sequence[Image], progress: Progress) -> dict[Image, list[_MaskFile]]:
    """Return the masks that fit each image best, and fit no other better. Several are versions of one mask."""
    by_key: dict[object, list[_MaskFile]] = {}
    for mask in files:
        for key in _keys_of(mask):
            by_key.setdefault(key, []).append(mask)
    likeness: dict[Image, dict[_MaskFile, float]] = {}
    best_fit: dict[_MaskFile, float] = {}
    for image in images:
        progress.check()
        likeness[image] = {mask: _likeness(mask, image) for mask in _candidates(image, by_key)}
        for mask, value in likeness[image].items():
            best_fit[mask] = max(value, best_fit.get(mask, 0))
    matched = {}
    for image, values in likeness.items():
        own = {mask: value for mask, value in values.items() if value == best_fit[mask]}
        matched[image] = [mask for mask, value in own.items() if value == max(own.values())]
    return matched


def _keys_of(mask: _MaskFile) -> set[object]:
    """Return the names, and the day, under which a mask is found."""
    keys: set[object] = {mask.series_name, *mask.made_from[-1:], mask.name.removesuffix(MASK_ENDING)}
    if not mask.made_from:
        keys.add(mask.day)
        keys.update(mask.path.name[:place] for place, sign in enumerate(mask.path.name) if sign in "._- ")
    return keys - {"", None}


def _candidates(image: Image, by_key: dict[object, list[_MaskFile]]) -> list[_MaskFile]:
    """Look under the image's names, then under its name without the ending, and last under its day."""
    names = (image.name, name_of(image.path), name_of(image.source.path))
    for keys in (names, [os.path.splitext(names[-1])[0]], [image.day]):
        if found := [mask for key in keys for mask in by_key.get(key, ()) if _may_be_of(mask, image)]:
            return found
    return []


def _may_be_of(mask: _MaskFile, image: Image) -> bool:
    if mask.day and image.day:
        return mask.day == image.day
    return not image.is_one_of_several or mask.series_name == image.name


def _likeness(mask: _MaskFile, image: Image) -> float:
    """Many products have files of one name. Unless the mask has the date's own name, their folders decide."""
    if image.name == mask.series_name or (image.name + MASK_ENDING == mask.name and not mask.made_from):
        return math.inf
    pairs = zip(reversed(mask.made_from), reversed(_parts(os.path.abspath(image.path))))
    return next((count for count, (one, other) in enumerate(pairs) if one != other), len(mask.made_from))


def _preferred(masks: Sequence[_MaskFile], image: Image, progress: Progress) -> _MaskFile | None:
    """Of several versions of a mask, take one that the user has worked on, and of those the newest."""
    chosen = max(masks, key=lambda mask: (mask.is_edited, mask.path.stat().st_mtime_ns), default=None)
    if chosen and len(masks) > 1:
        reason = "was edited last" if chosen.is_edited else "is the newest"
        progress.info(f"{image.name} has {len(masks)} masks, and {chosen.name} is used, since it {reason}.")
    return chosen


def _mask_files(folder: Path, progress: Progress) -> list[_MaskFile]:
    found = []
    for path in sorted(folder.rglob("*")):
        progress.check()
        name = path.relative_to(folder).as_posix()
        is_hidden = any(part.startswith(".") for part in name.split("/"))
        if path.suffix.lower() in SUFFIXES and not is_hidden and (mask := _mask_file(path, name)):
            found.append(mask)
    return found


def _mask_file(path: Path, name: str) -> _MaskFile | None:
    """Return None for a raster that is no mask, such as a probability or a cloud-free image."""
    try:
        dataset = open_raster(str(path))
    except CloudsieveError:
        record: dict[str, str] = {}
        is_mask = name.endswith(MASK_ENDING)  # reading it will say what is wrong with it
    else:
        record = {as_text(key).upper(): as_text(text) for key, text in dataset.GetMetadata().items()}
        title = as_text(dataset.GetRasterBand(1).GetDescription()) if dataset.RasterCount == 1 else None
        is_named_as_mask = "mask" in path.name.lower() and "CLOUDSIEVE_VERSION" not in record
        is_mask = title == "Cloud mask" or (title is not None and (name.endswith(MASK_ENDING) or is_named_as_mask))
    if not is_mask:
        return None
    made_from = os.path.expanduser(record.get(PATH_ITEM) or record.get("CLOUDSIEVE_INPUT", ""))
    return _MaskFile(
        path=path,
        name=name,
        day=date_in(record.get(DATE_ITEM, "") if made_from else path.name),
        series_name=record.get(NAME_ITEM, ""),
        made_from=_parts(made_from),
        is_edited=STEPS_ITEM in record or not made_from,
    )


def _parts(path: str) -> tuple[str, ...]:
    return tuple(filter(None, path.replace("\\", "/").split("/")))


def _own_buffer(record: dict[str, str]) -> float:
    try:
        return float(json.loads(record[PARAMETERS_ITEM])["BUFFER"])
    except (KeyError, ValueError, TypeError):
        return 0.0
