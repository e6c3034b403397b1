"""A scene in colour, with a contrast stretch: for the layer under a mask, and for the tuning window."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..arrays.cells import cell_means, cell_shape, cell_window
from ..atmosphere.sun import as_reflectance
from ..core.bands import OPAQUE_RANGES, nearest_band, usable_bands
from ..core.grid import Grid, Window
from ..core.machine import map_in_threads
from ..core.progress import Progress
from ..core.scene import Scene
from ..rasters.gdal_access import checked
from ..rasters.geotiff import new_geotiff
from ..rasters.styles import colour_style

TRUE_COLOUR = "True colour"
FALSE_COLOUR = "False colour"
AUTOMATIC = "Automatic stretch"
# The reflectance that is drawn white. The automatic stretch takes it from the image.
STRETCHES = {AUTOMATIC: None, "Ground stretch": 0.25, "Cloud stretch": 1.0}
_AUTOMATIC_WHITES = (0.25, 0.55)
_MAX_HAZE = 0.12  # an image whose darkest pixels are brighter than this shows cloud or snow there, and not haze
_GAMMA = 0.6
_SAMPLE_PIXELS = 100_000


def colour_bands(scene: Scene) -> list[int]:
    """Return the bands nearest to red, green and blue; the first three if their wavelengths are unknown."""
    wavelengths = usable_bands(scene.bands)
    found = [nearest_band(wavelengths, target, math.inf) for target in (650, 550, 470)]
    return [min(place, len(scene.bands) - 1) if band is None else band for place, band in enumerate(found)]


def false_colour_bands(scene: Scene) -> list[int] | None:
    """Return the bands to draw as red, green and blue, or None if the scene has no near infrared.

    They are short-wave infrared, near infrared and red, in which snow is cyan and cloud is white. Without
    short-wave infrared they are near infrared, red and green.
    """
    wavelengths = usable_bands(scene.bands, OPAQUE_RANGES)
    near_infrared = nearest_band(wavelengths, 850, 100)
    short_wave = nearest_band(wavelengths, 1620, 130)
    red, green, _ = colour_bands(scene)
    if near_infrared is None:
        return None
    return [near_infrared, red, green] if short_wave is None else [short_wave, near_infrared, red]


def read_colours(scene: Scene, bands: Sequence[int], cell: int, progress: Progress) -> tuple[np.ndarray, bool]:
    """Return three bands (3, row, column) averaged over cells, NaN for no data, and whether they are reflectance."""
    if usable_bands(scene.bands):
        scene = as_reflectance(scene, progress.in_worker())
    values: np.ndarray = np.empty((3, *cell_shape(scene.grid.shape, cell)), np.float32)

    def fill(window: Window) -> None:
        rows, columns = cell_window(window, cell).slices
        values[:, rows, columns] = cell_means(scene.read(bands, window), cell)

    map_in_threads(fill, scene.windows(cell), progress)
    if bands[1] in (bands[0], bands[2]):  # no green band
        values[1] = (values[0] + values[2]) / 2
    return values, scene.is_reflectance


def stretch_limits(values: np.ndarray, is_reflectance: bool, stretch: str) -> tuple[np.ndarray, float]:
    """Return the black level of each band, which removes haze, and their common white level.

    `values` are (3, row, column), and `stretch` is a key of STRETCHES.
    """
    step = math.ceil(math.sqrt(values[0].size / _SAMPLE_PIXELS))
    sample: np.ndarray = values[:, ::step, ::step].reshape(3, -1)
    sample = sample[:, np.isfinite(sample).all(axis=0)]
    if not sample.size:
        return np.zeros(3), 1.0
    darkest = np.percentile(sample, 0.5, axis=1)
    bright = float(np.percentile(sample, 98))
    white = STRETCHES[stretch]
    if not is_reflectance:
        return np.zeros(3), max(bright, 1e-9) * (white or _AUTOMATIC_WHITES[1]) / _AUTOMATIC_WHITES[1]
    if darkest.min() > _MAX_HAZE:
        return np.zeros(3), white or max(bright, _AUTOMATIC_WHITES[1])
    return 0.8 * np.clip(darkest, 0, _MAX_HAZE), white or float(np.clip(bright, *_AUTOMATIC_WHITES))


def stretched(values: np.ndarray, black: np.ndarray, white: float) -> np.ndarray:
    """Return bytes (3, row, column). No data is 0, and all else is at least 1."""
    known = np.isfinite(values).all(axis=0)
    picture = np.zeros(values.shape, np.uint8)
    for band in range(3):
        low = float(black[band])
        share = np.clip((values[band][known] - low) / (white - low), 0, 1)
        picture[band][known] = 1 + 254 * share**_GAMMA
    return picture


def write_picture(path: Path, pixels: np.ndarray, grid: Grid, metadata: Mapping[str, str]) -> None:
    """Write bytes (3, row, column) as a GeoTIFF that QGIS draws as they are."""
    with new_geotiff(path, grid, 3, np.uint8, 0, colour_style(1, 2, 3, 255), metadata) as dataset:
        for number, band in enumerate(pixels, 1):
            checked(dataset.GetRasterBand(number).WriteArray, band)
