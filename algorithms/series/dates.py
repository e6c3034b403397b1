"""A series and its dates. They hold no open file and no pixels, so there may be thousands."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..core.bands import Band
from ..core.grid import Grid
from ..core.progress import SILENT, Progress
from ..core.reading import ReadingSettings
from ..core.scene import Quantity, Scene
from .image import Image
from .tiles import open_joined


@dataclass(frozen=True, eq=False)
class Date:
    """One date of a series: an image, or several tiles that lie on `grid`. The first tile stands for them all.

    `position` is its place in the order in which the user gave the images. Those of a folder follow, by time.
    """

    images: tuple[Image, ...]
    grid: Grid
    position: int

    @property
    def name(self) -> str:
        """A relative path that no other date of the series has: the file's name, or its path within the folder."""
        return self.images[0].name

    @property
    def day(self) -> datetime.date | None:
        """The day on which it was taken; None if nothing says."""
        return self.images[0].day

    @property
    def title(self) -> str:
        """The name with the day, for logs and legends."""
        return f"{self.name} ({self.day})" if self.day and str(self.day) not in self.name else self.name

    @property
    def files(self) -> tuple[str, ...]:
        """All that it is read from."""
        return tuple(dict.fromkeys(file for image in self.images for file in image.files))

    @property
    def bands(self) -> tuple[Band, ...]:
        """The bands of its scene."""
        return self.images[0].bands

    @property
    def sensor(self) -> str:
        """As in a Scene."""
        return self.images[0].sensor

    @property
    def quantity(self) -> Quantity:
        """What its values are."""
        return self.images[0].quantity

    @property
    def reading(self) -> ReadingSettings:
        """What the user said of its numbers, with what the other dates have settled."""
        return self.images[0].reading

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those that its reader gave."""
        return tuple(warning for image in self.images for warning in image.warnings)

    def open(self, progress: Progress = SILENT) -> Scene:
        """Open it as one scene, with the settled reading. Use the scene in a `with` block."""
        return open_joined(self.images, self.grid, progress) if self.images[1:] else self.images[0].open(progress)


@dataclass(frozen=True, eq=False)
class Series:
    """`dates` are in order of time, and those that have no day come last, in the order given.

    `unreadable` has the reason for each name that could not be read, and `outside` names the images that miss the area.
    """

    dates: tuple[Date, ...]
    unreadable: Mapping[str, str] = field(default_factory=dict)
    outside: tuple[str, ...] = ()

    @property
    def files(self) -> tuple[str, ...]:
        """All that it is read from, which no output may replace."""
        return tuple(dict.fromkeys(file for date in self.dates for file in date.files))
