"""Topographic correction with a DEM, so that a slope that faces away from the sun is not taken for a cloud shadow."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...arrays.cells import cell_means
from ...core.errors import InputError
from ...core.grid import Window
from ...core.progress import Progress
from ...core.scene import ArraySource, Scene
from ...readers.ancillary.second_product import read_elevation
from .ground import Ground
from .match import shifted

# The share of level ground's light that comes from the sky, and so also reaches a slope with no sun.
_SKYLIGHT_SHARE = 0.2
# Brightness follows illumination to a power (Minnaert's), which is about 0 in a product that is corrected already.
_MAX_EXPONENT = 1.5
_MAX_FITTED_ZENITH = 75.0  # degrees
_HORIZON_STEPS = 24
_MAX_SAMPLES = 200_000


def elevation_in_cells(
    scene: Scene, ground: Ground, *, dem: str | None, cell: int, progress: Progress
) -> np.ndarray | None:
    """Return metres (row, column) in cells of `cell` pixels, NaN in voids; None if there is no elevation.

    `dem` is the path of a raster on any grid. It replaces the product's own elevation.
    """
    if dem is None:
        return None if scene.elevation is None else cell_means(scene.elevation().astype(np.float32), cell)
    if cell > 1 and scene.grid.is_located and scene.grid.geotransform:
        # Resampling straight to the cells needs a fraction of the memory.
        rows, columns = ground.known.shape
        grid = scene.grid.cropped(Window(0, 0, rows * cell, columns * cell)).resized(rows, columns)
        has_data = np.where(ground.known, np.float16(1), np.float16("nan"))
        cells = replace(scene, grid=grid, bands=scene.bands[:1], source=ArraySource(has_data[None]))
        # A DEM with no georeferencing fits only the scene's own pixels. Any other fault is raised again below.
        with suppress(InputError):
            return read_elevation(dem, cells, progress)
    return cell_means(read_elevation(dem, scene, progress), cell)


def corrected_for_terrain(
    ground: Ground, elevation: np.ndarray, scene: Scene, *, cell_size: np.ndarray, progress: Progress
) -> Ground:
    """Return the ground as bright as if it were level, with the cells that get no sun marked as `terrain_shade`.

    `elevation` is (row, column) in metres. `cell_size` is a cell's (height, width) in metres.
    The reflectance is corrected in place, to save memory.
    """
    land = ground.seen & ~ground.water & np.isfinite(elevation)
    if min(elevation.shape) < 2 or not land.any():
        return ground
    places = np.flatnonzero(land)
    places = places[:: len(places) // _MAX_SAMPLES + 1].copy()
    slopes = [np.gradient(elevation, float(cell_size[axis]), axis=axis) for axis in (0, 1)]
    for slope in slopes:
        slope[np.isnan(slope)] = 0
    sun = _stated_sun(scene, cell_size)
    if sun is None:
        sun = _fitted_sun(ground, slopes, places)

    # The sun's beam on each slope, as a share of that on level ground.
    beam = 1 - float(sun[0]) * slopes[0] - float(sun[1]) * slopes[1]
    beam /= np.sqrt(1 + slopes[0] ** 2 + slopes[1] ** 2)
    del slopes
    shade = (beam <= 0) | _behind_ridges(elevation, sun, cell_size, progress)
    beam[shade] = 0
    log_illumination = np.log(_SKYLIGHT_SHARE + (1 - _SKYLIGHT_SHARE) * beam)
    for band in ground.light:
        (exponent,) = _regression([log_illumination.take(places)], band.take(places))
        band -= float(np.clip(exponent, 0, _MAX_EXPONENT)) * log_illumination
    return replace(ground, seen=ground.seen & ~shade, water=ground.water & ~shade, terrain_shade=shade)


def _stated_sun(scene: Scene, cell_size: np.ndarray) -> np.ndarray | None:
    """Return the metres (down, across) that a line to the sun travels as it rises by one metre."""
    if scene.sun_azimuth is None or scene.sun_zenith is None:
        return None
    step = scene.grid.direction_of(scene.sun_azimuth)
    if step is None:
        return None
    metres = step * cell_size
    return metres / np.hypot(*metres) * math.tan(math.radians(scene.sun_zenith))


def _fitted_sun(ground: Ground, slopes: list[np.ndarray], places: np.ndarray) -> np.ndarray:
    """Return what `_stated_sun` does, judged from how the brightness at `places` changes with the slope."""
    brightness = np.mean([band.take(places) for band in ground.light], axis=0)
    sun = -_regression([slope.take(places) for slope in slopes], brightness) / (1 - _SKYLIGHT_SHARE)
    longest = math.tan(math.radians(_MAX_FITTED_ZENITH))
    return sun * longest / max(np.hypot(*sun), longest)


def _regression(predictors: list[np.ndarray], response: np.ndarray) -> np.ndarray:
    """Return the least-squares coefficient of each predictor, which is 0 for a constant one."""
    matrix = np.array(predictors, float).T
    values = response.astype(float)
    return np.linalg.lstsq(matrix - matrix.mean(axis=0), values - values.mean(), rcond=None)[0]


def _behind_ridges(elevation: np.ndarray, sun: np.ndarray, cell_size: np.ndarray, progress: Progress) -> np.ndarray:
    """Return where the line to the sun meets higher ground."""
    hidden = np.zeros(elevation.shape, bool)
    cells_per_metre = sun / cell_size
    speed = float(np.hypot(*cells_per_metre))
    longest_shadow = speed * float(np.nanmax(elevation) - np.nanmin(elevation))
    if longest_shadow < 1:
        return hidden
    for distance in np.unique(np.geomspace(1, longest_shadow, _HORIZON_STEPS).round()):
        progress.check()
        rise = float(distance / speed)
        hidden |= shifted(elevation, -rise * cells_per_metre, fill=np.nan) > elevation + rise
    return hidden
