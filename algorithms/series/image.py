"""One image of a series while it is closed: a file, or one date of a file that has several."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..atmosphere.sun import as_reflectance
from ..core.bands import Band
from ..core.grid import Grid
from ..core.progress import SILENT, Progress
from ..core.reading import ReadingSettings
from ..core.scene import Quantity, Scene, Storage
from ..readers import open_scene
from ..readers.in_memory import open_array
from ..readers.inference.sentinel2_offset import OFFSET
from ..readers.options import read_options
from .codes import with_other_bands_unscaled
from .finding import Source
from .sample import Sample

_SMALLEST_SENTINEL2_SCALE = 5e-5


class Opener(NamedTuple):
    """How one image is opened. `step` is its place among the dates of its source.

    `reading` is what the user said of its numbers, with what the other dates have settled.
    """

    source: Source
    reading: ReadingSettings
    step: int = 0
    converts_radiance: bool = False

    def open(self, progress: Progress) -> Scene:
        """Return the open image."""
        options = replace(read_options(self.reading), time_step=self.step)
        if self.source.array is None:
            scene = open_scene(self.source.path, options, progress)
        else:
            scene = open_array(self.source.array, None, options, progress)
        if self.converts_radiance:
            return replace(as_reflectance(scene, progress), storage=None)
        return with_other_bands_unscaled(scene)


@dataclass(frozen=True, eq=False)
class Image:
    """`grid` is its own, or for a swath the map grid around it. `readable` are the bands that have values.

    `window_shape` is the rows and columns in which it is cheap to read, and `style` draws it in true colour.
    `warnings` are those that its reader gave. It has a `sample` if it is a plain raster of few bands.
    """

    opener: Opener
    name: str
    path: str
    files: tuple[str, ...]
    day: datetime.date | None
    is_one_of_several: bool  # dates of its file
    grid: Grid
    is_swath: bool
    bands: tuple[Band, ...]
    readable: tuple[int, ...]
    sensor: str
    quantity: Quantity
    level_is_guessed: bool
    level_is_unknown: bool
    storage: Storage
    window_shape: tuple[int, int]
    style: str
    warnings: tuple[str, ...]
    sample: Sample | None

    @property
    def source(self) -> Source:
        """Where it came from."""
        return self.opener.source

    @property
    def reading(self) -> ReadingSettings:
        """See `Opener`."""
        return self.opener.reading

    def open(self, progress: Progress = SILENT) -> Scene:
        """Open it. The reader's messages were given when it was surveyed, and are not repeated."""
        scene = self.opener.open(progress.in_worker())
        return replace(scene, storage=scene.storage and with_offset_stated(scene.storage))


def scaling_of(bands: tuple[Band, ...], storage: Storage) -> tuple[float, float]:
    """Return the scale and the offset with which the first spectral band is read."""
    band = next((index for index, each in enumerate(bands) if each.wavelength and not each.is_thermal), 0)
    scale, offset = storage.inferred or (storage.scale, storage.offset)
    return float(scale[band]), float(offset[band])


def with_offset_stated(storage: Storage) -> Storage:
    """Return the storage for a copy that states Sentinel-2's offset, and so matches the dates that lack it."""
    if storage.inferred is None:
        return storage
    scale, offset = storage.inferred
    is_unstated = np.isclose(offset, -OFFSET) & (scale > _SMALLEST_SENTINEL2_SCALE) & (storage.offset == 0)
    stated = np.where(is_unstated, np.round(offset / scale * storage.scale, 6), storage.offset)
    return storage._replace(offset=stated)
