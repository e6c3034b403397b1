"""The share of each class within a polygon, and whether enough of it is clear to be used."""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np

from ..core.mask import MaskClass
from ..core.progress import SILENT, Progress
from ..rasters.features import VectorLayer
from .read import Mask
from .zones import Block, ZonePixels, zones_in

# The classes that have data are the numbers below this.
CLASS_COUNT = MaskClass.SHADOW.value + 1
# A smaller share of a polygon is left by rounding, where it only touches a valid pixel.
_SMALLEST_VALID_SHARE = 1e-7
_DECIMALS = 4


class Status(enum.Enum):
    """A polygon is usable, or else this is what hides the largest part of it."""

    USABLE = "Usable"
    CLOUD = "Cloud"
    SHADOW = "Shadow"
    SNOW = "Snow"
    NO_DATA = "No data"


class Cover(NamedTuple):
    """Percentages. The first four are of the area that has data, and None if none has. `no_data` is of the whole."""

    cloud_cover: float | None = None
    shadow: float | None = None
    snow: float | None = None
    clear: float | None = None
    no_data: float = 100.0

    def of_whole(self, share: float | None) -> float:
        """Return one of the first four percentages as a percentage of the whole polygon."""
        return round((share or 0) * (100 - self.no_data) / 100, _DECIMALS)

    def status(self, min_clear: float) -> Status:
        """A polygon is usable if at least `min_clear` percent of all of it is clear, and if any of it is."""
        clear = self.of_whole(self.clear)
        if clear > 0 and clear >= min_clear:
            return Status.USABLE
        hidden = {
            Status.CLOUD: self.of_whole(self.cloud_cover),
            Status.SHADOW: self.of_whole(self.shadow),
            Status.SNOW: self.of_whole(self.snow),
            Status.NO_DATA: self.no_data,
        }
        return max(hidden, key=hidden.__getitem__)


def covers_of(zones: VectorLayer, mask: Mask, progress: Progress = SILENT) -> list[Cover]:
    """Return the cover of each feature of a layer, in any CRS, in a mask on a map grid.

    Each pixel counts by the part of it that is in the polygon. Ground beyond the mask has no data.
    """
    pixels = ZonePixels(zones_in(zones, mask.grid.crs, progress), mask.grid)
    areas = np.zeros((len(pixels.areas), CLASS_COUNT))
    for block in pixels.blocks(progress):
        classes = mask.classes[block.window.slices].ravel()[block.pixels]
        areas += class_areas(block, classes, len(areas))
    return list(map(cover_of, areas.tolist(), pixels.areas.tolist()))


def class_areas(block: Block, classes: np.ndarray, zone_count: int) -> np.ndarray:
    """Return (zone, class): the areas in pixels of the classes that have data. `classes` has one for each entry."""
    width = CLASS_COUNT + 1
    cells = block.zones * width + np.minimum(classes, CLASS_COUNT)
    areas = np.bincount(cells, block.weights, minlength=zone_count * width)
    return areas.reshape(zone_count, width)[:, :CLASS_COUNT]


def cover_of(areas: list[float], whole_area: float) -> Cover:
    """Return the cover of a polygon, from the area of each class within it and its whole area."""
    valid_area = sum(areas)
    if valid_area <= _SMALLEST_VALID_SHARE * whole_area:
        return Cover()
    return Cover(
        cloud_cover=_percent(areas[MaskClass.CLOUD] + areas[MaskClass.THIN_CLOUD], valid_area),
        shadow=_percent(areas[MaskClass.SHADOW], valid_area),
        snow=_percent(areas[MaskClass.SNOW] + areas[MaskClass.THIN_SNOW], valid_area),
        clear=_percent(areas[MaskClass.CLEAR], valid_area),
        no_data=_percent(whole_area - valid_area, whole_area),
    )


def _percent(part: float, whole: float) -> float:
    return round(max(0.0, 100 * part / whole), _DECIMALS)
