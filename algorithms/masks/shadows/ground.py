"""The ground between the clouds: its brightness, and the brightness that it would have in the sun."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...arrays.cells import cell_means, cell_shape, cell_window, to_pixels
from ...atmosphere.sun import as_reflectance
from ...core.bands import nearest_band, usable_bands
from ...core.grid import Window
from ...core.machine import map_in_threads
from ...core.mask import MaskClass, is_cloud
from ...core.progress import Progress
from ...core.scene import Scene, quick_cells

# Sunlit levels are kept for blocks of this many cells, and smoothed over this many blocks.
LEVEL_BLOCK = 16
_LEVEL_BLOCKS = 4.0
# Added to a reflectance before its logarithm is taken, so that noise in black pixels does not count.
FLOOR = 0.01
# Ground this much darker than its surroundings, as a logarithm, does not count towards their sunlit level.
_UNLIT = 0.15
_BRIGHTEST_WATER = 0.09  # in the near infrared
_USUAL_BRIGHTNESS = 0.15  # given to the median of an image whose scale is unknown
_MOST_SAMPLES = 1_000_000


@dataclass(frozen=True, eq=False)
class Ground:
    """Images of cells (row, column).

    `light` is (3, row, column): the logarithm of red, near-infrared and short-wave infrared reflectance, in which a
    band that the image lacks repeats the one before it. `band_count` says how many it has.
    `seen` is ground with data and no cloud, and `water` a part of it. `known` is all that has data,
    and `thick` is the cloud of class 1.
    """

    light: np.ndarray
    band_count: int
    seen: np.ndarray
    water: np.ndarray
    known: np.ndarray
    cloud: np.ndarray
    thick: np.ndarray
    terrain_shade: np.ndarray | None = None  # where a DEM shows that the sun does not reach


def read_ground(scene: Scene, classes: np.ndarray, cell: int, progress: Progress) -> Ground:
    """Read a scene and its mask in cells of `cell` pixels."""
    if usable_bands(scene.bands):
        scene = as_reflectance(scene, progress.in_worker())
    bands = _bands(scene)
    shape = cell_shape(classes.shape, cell)
    reflectance = np.empty((len(bands), *shape), np.float32)
    cloud = np.empty(shape, bool)
    thick = np.empty(shape, bool)

    def read(window: Window) -> None:
        rows, columns = cell_window(window, cell).slices
        own = classes[window.slices]
        cloudy = is_cloud(own)
        hidden = cloudy | (own == MaskClass.NO_DATA.value)
        cloud_share = cell_means(cloudy, cell)
        means = quick_cells(scene.source, bands, window, cell)
        if means is None:
            values = scene.read(bands, window)
            values[:, hidden] = np.nan
            means = cell_means(values, cell)
            cloud[rows, columns] = cloud_share > 0.5
        else:  # these means have the cloud's light in them, so a cell with any cloud counts as cloud
            means[:, cell_means(hidden, cell) > 0] = np.nan
            cloud[rows, columns] = cloud_share > 0
        reflectance[:, rows, columns] = means
        thick[rows, columns] = cell_means(own == MaskClass.CLOUD.value, cell) > 0.5

    map_in_threads(read, scene.windows(cell), progress)
    if not scene.is_reflectance:
        for band in reflectance:
            sample = band[band > 0]
            band *= _USUAL_BRIGHTNESS / np.median(sample[:: sample.size // _MOST_SAMPLES + 1]) if sample.size else 1
    return ground_of(reflectance, cloud, thick)


def ground_of(reflectance: np.ndarray, cloud: np.ndarray, thick: np.ndarray) -> Ground:
    """Return the ground of one to three bands (band, row, column), NaN where they have no data."""
    has_data = np.isfinite(reflectance).all(axis=0)
    light = np.empty((3, *cloud.shape), np.float16)
    for place in range(3):
        band = reflectance[min(place, len(reflectance) - 1)]
        light[place] = np.log(np.where(has_data, band, 0).clip(0, 2) + np.float32(FLOOR))
    seen = has_data & ~cloud
    # With red alone the two are equal, and nothing is water.
    is_water = (light[1] < light[0]) & (light[1] < np.log(_BRIGHTEST_WATER + FLOOR))
    return Ground(
        light=light,
        band_count=len(reflectance),
        seen=seen,
        water=seen & is_water,
        known=has_data | cloud,
        cloud=cloud,
        thick=thick,
    )


def sunlit_levels(ground: Ground, among: np.ndarray) -> np.ndarray:
    """Return (3, row, column) in blocks: the `light` that the cells in `among` have nearby, where they are lit."""
    if not among.any():
        among = ground.seen
    step = 4 if among.size > _MOST_SAMPLES and among[::4, ::4].any() else 1
    block = LEVEL_BLOCK // step
    light = ground.light[:, ::step, ::step].astype(np.float32)
    among = among[::step, ::step]
    lit = among
    for _ in range(3):
        sums = cell_means(np.concatenate([light * lit, lit[None]]), block)
        # A little of the whole scene's level fills the places that have no lit ground near them.
        smooth = ndimage.gaussian_filter(sums, (0, _LEVEL_BLOCKS, _LEVEL_BLOCKS))
        smooth += 0.01 * sums.mean(axis=(1, 2), keepdims=True)
        levels = smooth[:3] / smooth[3]
        lit = among & (light.mean(axis=0) >= to_pixels(levels.mean(axis=0), block, among.shape) - _UNLIT)
    return levels


def _bands(scene: Scene) -> list[int]:
    """Return red, then the near and the short-wave infrared as far as the scene has them."""
    wavelengths = usable_bands(scene.bands)
    red = nearest_band(wavelengths, 660, np.inf)
    near_infrared = nearest_band(wavelengths, 850, 90)
    short_wave = nearest_band(wavelengths, 1620, 90)
    if red is None:
        return [0]
    if near_infrared is None:
        return [red]
    return [red, near_infrared] if short_wave is None else [red, near_infrared, short_wave]
