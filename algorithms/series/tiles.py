"""The tiles of one date: which images belong together, and the one scene that they make."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ..core.grid import Grid, Window
from ..core.progress import Progress
from ..core.scene import Scene, Storage
from ..masks.regrid import Regridder, whole_pixel_shift, window_around, window_under
from .image import Image

_GAP = 2  # pixels that may lie between tiles
# Two tiles of one pass are processed apart, so the values that they share differ a little.
_SAME_VALUES = 0.02
_SAME_PERCENT = 90

_ReadTile = Callable[[Scene, Window], np.ndarray]


def tiles_by_date(images: Sequence[Image]) -> list[list[Image]]:
    """Group the images of one day and kind that touch each other. The groups keep the order of their first images."""
    groups: list[list[Image]] = []
    of_day: dict[object, list[list[Image]]] = {}
    for image in images:
        candidates = of_day.setdefault(image.day, []) if image.day else []
        joined = [group for group in candidates if _belongs(image, group)]
        if not joined:
            groups.append([image])
            candidates.append(groups[-1])
            continue
        joined[0].append(image)
        for group in joined[1:]:  # this image lies between them
            joined[0] += group
            group.clear()
    return [group for group in groups if group]


def union_grid(grids: Sequence[Grid]) -> Grid:
    """Return the first grid, continued until it holds them all."""
    first = grids[0]
    windows = [
        window for grid in grids if first.is_located and grid.is_located if (window := window_around(grid, first))
    ]
    if len(windows) < 2:
        return first
    top = min(window.row for window in windows)
    left = min(window.column for window in windows)
    bottom = max(window.row + window.rows for window in windows)
    right = max(window.column + window.columns for window in windows)
    return first.cropped(Window(top, left, bottom - top, right - left))


def open_joined(tiles: Sequence[Image], grid: Grid, progress: Progress) -> Scene:
    """Open tiles as one scene on `grid`. Where they overlap, the first that has data is used."""
    with ExitStack() as opened:
        scenes = [opened.enter_context(tile.open(progress)) for tile in tiles]
        mosaic = _Mosaic(scenes, grid, progress)
        opened.pop_all()
    first = scenes[0]

    def layer(name: str, fill: float) -> Callable[[], np.ndarray] | None:
        return partial(mosaic.layer, name, fill) if all(getattr(scene, name) for scene in scenes) else None

    return replace(
        first,
        grid=grid,
        source=mosaic,
        files=tuple(dict.fromkeys(file for scene in scenes for file in scene.files)),
        storage=first.storage and first.storage._replace(read=partial(_stored_numbers, mosaic, first.storage)),
        lossy=any(scene.lossy for scene in scenes),
        water_vapour=layer("water_vapour", np.nan),
        elevation=layer("elevation", np.nan),
        saturated=layer("saturated", False),
        water=layer("water", False),
        saturated_bands=mosaic.saturated_bands if any(scene.saturated_bands for scene in scenes) else None,
    )


def _belongs(image: Image, group: Sequence[Image]) -> bool:
    return any(_are_neighbours(image, other) for other in group) and not any(_differ(image, other) for other in group)


def _are_neighbours(one: Image, other: Image) -> bool:
    def kind(image: Image) -> tuple:
        return image.quantity, image.sensor, [band.name for band in image.bands]

    if kind(one) != kind(other) or one.is_swath or other.is_swath:
        return False
    if not (one.grid.is_located and other.grid.is_located):
        return False
    return window_under(one.grid, other.grid, margin=_GAP) is not None


def _differ(one: Image, other: Image) -> bool:
    """Whether two images of the same pixels show different things, so that they were taken at different times."""
    if one.sample is None or other.sample is None or one.grid.shape != other.grid.shape:
        return False
    if whole_pixel_shift(one.grid, other.grid) != (0, 0):
        return False
    gaps = np.abs(one.sample.pixels - other.sample.pixels)
    gaps = gaps[np.isfinite(gaps)]
    return bool(gaps.size and np.percentile(gaps, _SAME_PERCENT) > _SAME_VALUES)


def _stored_numbers(mosaic: _Mosaic, storage: Storage, bands: Sequence[int], window: Window) -> np.ndarray:
    """The tiles may be stored in different ways, so their values are put into the numbers of the first."""
    return np.array([storage.numbers_of(band, values) for band, values in zip(bands, mosaic.read(bands, window))])


class _Mosaic:
    """A BandSource of several open scenes with the same bands."""

    def __init__(self, scenes: Sequence[Scene], grid: Grid, progress: Progress) -> None:
        self._grid = grid
        self._tiles = [
            (scene, Regridder(scene.grid, grid, source_name=scene.name, target_name=scenes[0].name, progress=progress))
            for scene in scenes
        ]
        self.block_shape = scenes[0].source.block_shape

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        values = np.full((len(bands), window.rows, window.columns), np.nan, np.float32)
        return self._filled(values, window, lambda scene, part: scene.read(bands, part))

    def saturated_bands(self, bands: Sequence[int], window: Window) -> np.ndarray:
        def flags(scene: Scene, part: Window) -> np.ndarray:
            shape = (len(bands), part.rows, part.columns)
            return scene.saturated_bands(bands, part) if scene.saturated_bands else np.zeros(shape, bool)

        return self._filled(np.zeros((len(bands), window.rows, window.columns), bool), window, flags)

    def layer(self, name: str, fill: float) -> np.ndarray:
        """Return one of the products' own layers, whose `fill` is NaN or False."""
        values = np.full(self._grid.shape, fill, bool if fill is False else np.float32)
        whole = Window(0, 0, *self._grid.shape)
        return self._filled(values, whole, lambda scene, part: getattr(scene, name)()[part.slices])

    def close(self) -> None:
        for scene, _ in self._tiles:
            scene.source.close()

    def _filled(self, values: np.ndarray, window: Window, read: _ReadTile) -> np.ndarray:
        """Fill what is NaN or False in a window's `values` (..., row, column) from one tile after another."""
        is_flags = values.dtype == bool
        for scene, regridder in self._tiles:
            is_empty = ~values if is_flags else np.isnan(values)
            if not is_empty.any():
                break
            if placement := regridder.placement(window):
                own = read(scene, placement.source).astype(values.dtype, copy=False)
                np.copyto(values, placement.moved(own, window, False if is_flags else np.nan), where=is_empty)
        return values
