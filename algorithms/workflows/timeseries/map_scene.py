"""A swath and its mask on a map grid, which polygons need."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.grid import Window
from ...core.progress import Progress
from ...core.scene import BandSource
from ...masks.regrid import Regridder
from ...rasters.resample import map_grid
from ..series.masked_dates import MaskedDate


@dataclass(frozen=True, eq=False)
class _RegriddedSource:
    source: BandSource
    regridder: Regridder
    block_shape: tuple[int, int] = (1, 1)

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        placement = self.regridder.placement(window)
        if placement is None:
            return np.full((len(bands), window.rows, window.columns), np.nan, np.float32)
        return placement.moved(self.source.read(bands, placement.source), window, np.nan)

    def close(self) -> None:
        self.source.close()


def on_map_grid(masked: MaskedDate, progress: Progress) -> MaskedDate:
    """Return a swath resampled by nearest neighbour, and any other date as it is."""
    date, scene, classes = masked
    if scene.grid.geotransform is not None or not scene.grid.is_located:
        return masked
    grid = map_grid(scene.grid, scene.name)
    regridder = Regridder(scene.grid, grid, source_name=scene.name, target_name="a map", progress=progress)
    moved = replace(scene, grid=grid, source=_RegriddedSource(scene.source, regridder))
    return MaskedDate(date, moved, regridder.classes(classes, Window(0, 0, *grid.shape)))
