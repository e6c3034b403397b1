"""One image of a series while it is closed: a file, or one date of a file that has several."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

from ..core.bands import Band
from ..core.grid import Grid
from ..core.progress import SILENT, Progress
from ..core.reading import ReadingSettings
from ..core.scene import Quantity, Scene, Storage
from ..readers import open_scene
from ..readers.options import read_options
from .finding import Source


@dataclass(frozen=True, eq=False)
class Image:
    """`reading` is what the user said of its numbers, with what the other dates have settled.

    `grid` is its own, or for a swath the map grid around it. `readable` are the bands that have values, and
    `window_shape` is the rows and columns in which it is cheap to read. `style` draws it in true colour.
    `warnings` are those that its reader gave.
    """

    source: Source
    name: str
    path: str
    files: tuple[str, ...]
    day: datetime.date | None
    reading: ReadingSettings
    grid: Grid
    bands: tuple[Band, ...]
    readable: tuple[int, ...]
    sensor: str
    quantity: Quantity
    level_is_unknown: bool
    storage: Storage
    window_shape: tuple[int, int]
    style: str
    warnings: tuple[str, ...]

    def open(self, progress: Progress = SILENT) -> Scene:
        """Open it. The reader's messages were given when it was surveyed, and are not repeated."""
        return open_source(self.source, self.reading, progress.in_worker())


def open_source(source: Source, reading: ReadingSettings, progress: Progress) -> Scene:
    """Open a source of a series."""
    return open_scene(source.path, read_options(reading), progress)
