"""The colour picture under the mask in the tuning window: of the previewed part, and of the whole scene."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.grid import Grid
from ..core.memo import Memo
from ..core.progress import Progress
from ..core.scene import Scene
from . import colour


class Look(NamedTuple):
    """Which bands are drawn, and by which of `colour.STRETCHES`."""

    colours: str = colour.TRUE_COLOUR
    stretch: str = colour.AUTOMATIC


class Picture(NamedTuple):
    """Bytes (row, column, 3), 0 for no data, and where they lie. It shows `bands` from `black` to `white`."""

    pixels: np.ndarray
    grid: Grid
    bands: Sequence[int]
    black: np.ndarray
    white: float


class Backdrop:
    """The pictures of one open scene. `true_bands` are red, green and blue, if its detector chose them."""

    def __init__(self, scene: Scene, true_bands: Sequence[int]) -> None:
        self._scene = scene
        self._true_bands = list(true_bands or colour.colour_bands(scene))
        self._false_bands = colour.false_colour_bands(scene)
        self._memo = Memo()

    @property
    def has_false_colour(self) -> bool:
        """Whether the scene has the near-infrared band that false colour needs."""
        return self._false_bands is not None

    def picture(self, look: Look, progress: Progress) -> Picture:
        """Return the scene in the given colours and stretch. The result is cached until `look` changes."""
        return self._memo.get("picture", look, lambda: self._drawn(look, progress))

    def _drawn(self, look: Look, progress: Progress) -> Picture:
        bands = (self._false_bands if look.colours == colour.FALSE_COLOUR else None) or self._true_bands
        values, is_reflectance = self._memo.get(
            "values", tuple(bands), lambda: colour.read_colours(self._scene, bands, 1, progress)
        )
        black, white = colour.stretch_limits(values, is_reflectance, look.stretch)
        return placed_picture(values, self._scene.grid, bands, black, white)


def placed_picture(values: np.ndarray, grid: Grid, bands: Sequence[int], black: np.ndarray, white: float) -> Picture:
    """Stretch three bands (3, row, column), which span all of `grid`, from `black` to `white`."""
    pixels = np.ascontiguousarray(colour.stretched(values, black, white).transpose(1, 2, 0))
    placed = Grid(*grid.shape, grid.placement(), grid.crs).resized(pixels.shape[0], pixels.shape[1])
    return Picture(pixels=pixels, grid=placed, bands=bands, black=black, white=white)
