"""A scene's red, green and blue as whole counts (reflectance x 10000), read once however the tiles overlap."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.grid import Window
from ...core.machine import map_in_threads
from ...core.progress import Progress
from ...core.scene import Scene

COUNTS_PER_REFLECTANCE = 10_000
_MAX_COUNT = 65_534


def read_counts(scene: Scene, bands: Sequence[int], window: Window) -> np.ndarray:
    """Return uint16 (3, row, column), with 0 in all three where any has no data.

    Numbers that are not reflectance are taken as counts already, as the paper takes those of other sensors.
    """
    values = scene.read(bands, window)
    if scene.is_reflectance:
        values *= np.float32(COUNTS_PER_REFLECTANCE)
    np.clip(np.rint(values, out=values), 1, _MAX_COUNT, out=values)
    np.copyto(values, np.float32(0), where=np.isnan(values).any(axis=0))
    return values.astype(np.uint16)


class RollingStrip:
    """Gives overlapping strips of rows from top to bottom, and decodes each block of the file once."""

    def __init__(self, scene: Scene, bands: Sequence[int], progress: Progress) -> None:
        self._scene = scene
        self._bands = bands
        self._progress = progress.in_worker()
        self._windows = scene.windows()
        self._top = 0
        self._counts = np.empty((3, 0, scene.grid.columns), np.uint16)

    def rows(self, top: int, bottom: int) -> np.ndarray:
        """Return counts (3, row, column) from row `top` to before `bottom`. `top` must not go back between calls."""
        held: np.ndarray = self._counts[:, top - self._top :]
        wanted = [window for window in self._windows if top + held.shape[1] <= window.row < bottom]
        if wanted:
            counts = np.empty((3, wanted[-1].row + wanted[-1].rows - top, self._scene.grid.columns), np.uint16)
            counts[:, : held.shape[1]] = held

            def fill(window: Window) -> None:
                place = window._replace(row=window.row - top).slices
                counts[(slice(None), *place)] = read_counts(self._scene, self._bands, window)

            map_in_threads(fill, wanted, self._progress)
            held = counts
        self._top = top
        self._counts = held
        return held[:, : bottom - top]
