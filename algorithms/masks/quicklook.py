"""A PNG of a scene in true colour, beside the same picture under its mask."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..bands import nearest_band, usable_bands
from ..cells import cell_means, cell_shape, cell_window
from ..grid import Grid, Window
from ..machine import map_in_threads
from ..mask import MASK_LEGEND
from ..progress import SILENT, Progress
from ..rasters.gdal_access import checked, create_dataset
from ..scene import Scene

_LARGEST_PANEL_PIXELS = 1_000_000
_SMALL_PANEL_SIDE = 700
_GAP = 8
# A fixed stretch, so that the quick-looks of different scenes can be compared.
_WHITE_REFLECTANCE = 0.7
_GAMMA = 0.6


def write_quicklook(
    path: Path, scene: Scene, classes: np.ndarray, bands: Sequence[int] = (), progress: Progress = SILENT
) -> None:
    """Write the two panels in the scene's own rows and columns, shrunk or enlarged to a size fit for a screen.

    `bands` are the indices of red, green and blue, if they are not to be found by wavelength.
    """
    cell = math.ceil(math.sqrt(classes.size / _LARGEST_PANEL_PIXELS))
    picture = _true_colour(scene, bands, cell, progress)
    palette = np.zeros((256, 4), np.float32)
    for entry in MASK_LEGEND:
        palette[entry.value] = entry.rgba
    overlay = palette[classes[::cell, ::cell]].transpose(2, 0, 1)
    masked = picture + (overlay[:3] - picture) * overlay[3] / 255
    zoom = max(1, _SMALL_PANEL_SIDE // max(picture.shape[1:]))
    left, right = (panel.round().astype(np.uint8).repeat(zoom, 1).repeat(zoom, 2) for panel in (picture, masked))
    both = np.concatenate([left, np.full((3, left.shape[1], _GAP), 255, np.uint8), right], axis=2)
    checked(gdal.GetDriverByName("PNG").CreateCopy, str(path), create_dataset(both, Grid(both.shape[1], both.shape[2])))


def _true_colour(scene: Scene, bands: Sequence[int], cell: int, progress: Progress) -> np.ndarray:
    wavelengths = usable_bands(scene.bands)
    bands = bands or [nearest_band(wavelengths, target, math.inf) or 0 for target in (650, 550, 470)]
    picture = np.empty((3, *cell_shape(scene.grid.shape, cell)), np.float32)

    def fill(window: Window) -> None:
        picture[(slice(None), *cell_window(window, cell).slices)] = cell_means(scene.read(bands, window), cell)

    map_in_threads(fill, scene.windows(cell), progress)
    picture = np.nan_to_num(picture)
    white = _WHITE_REFLECTANCE if scene.is_reflectance else max(float(np.percentile(picture, 99)), 1e-9)
    return 255 * np.clip(picture / white, 0, 1) ** _GAMMA
