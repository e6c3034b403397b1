"""Any mask as the start of a tuning: whether a file is one, which image it is of, and keeping a temporary one."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import closing

from ..core.errors import CloudsieveError
from ..core.links import name_of
from ..core.mask import MaskClass
from ..core.progress import SILENT, Progress
from ..detectors.declaration import MASK
from ..detectors.given_mask import read_any_mask
from ..masks.quality.find import is_our_mask
from ..masks.quality.recognise import is_quality_band
from ..masks.quality.sampling import sampled_numbers
from ..masks.regrid import whole_pixel_shift, window_under
from ..masks.stroke_record import has_later_steps
from ..masks.write import ResultWriter
from ..rasters.gdal_access import grid_of, open_raster
from ..rasters.outputs import reserved
from ..readers.formats.gdal_raster import open_stored
from ..readers.registry import claim
from .origin import SERIES_ITEM, image_of, pictured_image, record_of, recorded_name
from .presets import PRESET_ITEM, Preset, read_preset
from .reuse import found_file

UNPAINTED_ITEM = "CLOUDSIEVE_UNPAINTED"
_RASTERS = (".tif", ".tiff", ".jp2", ".img", ".vrt")
# A merged mask may be made of imported ones, and those of a product's files.
_LONGEST_CHAIN = 3


def is_mask(path: str) -> bool:
    """Return whether a file is a raster of one band that holds a mask's classes, or a product's quality codes."""
    if not (path.lower().endswith(_RASTERS) and os.path.isfile(path)):
        return False
    try:
        with closing(open_stored(path)) as raster:
            if len(raster.bands) != 1:
                return False
            if is_our_mask(raster) or set(sampled_numbers(raster, 0).tolist()) <= set(MaskClass):
                return True
        return is_quality_band(path, SILENT)
    except CloudsieveError:  # whoever opens it as an image says what is wrong with it
        return False


def resuming_preset(mask: str, image: str) -> Preset:
    """Return the preset that shows a mask again: the one that it records, if that repeats it; else the mask itself."""
    record = record_of(mask)
    recorded = read_preset(mask) if PRESET_ITEM in record else Preset(path=mask)
    start = recorded.inputs.get(MASK.name)
    has_its_start = start is None or found_file(start, recorded, image) is not None
    if PRESET_ITEM in record and has_its_start and not (has_later_steps(record) or SERIES_ITEM in record):
        return recorded
    return Preset(reading=recorded.reading, inputs={MASK.name: mask}, path=mask)


def image_under(mask: str, known: Sequence[str], candidates: Sequence[str]) -> str | None:
    """Find the image of any mask, or return None.

    `known` are files among which those that it records are sought. A mask that records no image gets the first of the
    `candidates` that it overlaps.
    """
    if PRESET_ITEM in record_of(mask):
        return image_of(mask, known)
    overlapping = (pictured_image(path) for path in candidates if _overlap(mask, path))
    return _recorded_image(mask, known, _LONGEST_CHAIN) or next(overlapping, None)


def keep_copy(mask: str, path: str, progress: Progress) -> None:
    """Write a copy of a mask that a painted one starts from."""
    with reserved({"OUTPUT": path}, inputs=[mask], progress=progress) as outputs, outputs.writing("OUTPUT") as staged:
        read = read_any_mask(mask, progress.in_worker())
        record = {**read.record, UNPAINTED_ITEM: "yes"}
        ResultWriter(read.grid, read.grid, record, progress.in_worker()).mask(staged, read.classes)


def _recorded_image(mask: str, known: Sequence[str], depth: int) -> str | None:
    """Follow a mask's inputs back to a detector's image, or to the product that a quality band belongs to."""
    record = record_of(mask)
    if PRESET_ITEM in record:
        return image_of(mask, known)
    if not record:
        try:
            owner = claim(mask)
        except CloudsieveError:
            return None
        return None if owner is None or owner[1] == mask else owner[1]
    for name in recorded_name(mask).split("; ") if depth else ():
        beside = os.path.join(os.path.dirname(mask), os.path.basename(name))
        for path in filter(os.path.isfile, (*(each for each in known if name_of(each) == name), beside)):
            if image := _recorded_image(path, known, depth - 1):
                return image
    return None


def _overlap(mask: str, image: str) -> bool:
    try:
        own = grid_of(open_raster(mask))
        other = grid_of(open_raster(image))
    except CloudsieveError:
        return False
    if not (own.is_located and other.is_located):
        return whole_pixel_shift(own, other) == (0, 0)
    return window_under(own, other) is not None
