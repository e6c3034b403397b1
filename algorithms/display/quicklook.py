"""A PNG of a scene in true colour, beside the same picture under its mask."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..core.grid import Grid
from ..core.legend import LegendEntry, palette
from ..core.mask import MASK_LEGEND
from ..core.progress import SILENT, Progress
from ..core.scene import Scene
from ..rasters.gdal_access import checked, create_dataset, memory_folder
from .colour import colour_bands, read_colours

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
    picture = true_colour(scene, bands, cell, progress)
    masked = overlaid(picture, classes[::cell, ::cell], MASK_LEGEND)
    zoom = max(1, _SMALL_PANEL_SIDE // max(picture.shape[1:]))
    left = picture.repeat(zoom, axis=1).repeat(zoom, axis=2)
    right = masked.repeat(zoom, axis=1).repeat(zoom, axis=2)
    gap = np.full((3, left.shape[1], _GAP), 255, np.uint8)
    path.write_bytes(png_bytes(np.concatenate([left, gap, right], axis=2)))


def overlaid(picture: np.ndarray, values: np.ndarray, legend: Sequence[LegendEntry]) -> np.ndarray:
    """Return a picture (3, row, column) blended with the colours that `legend` gives `values` (row, column)."""
    overlay = palette(legend)[values].transpose(2, 0, 1).astype(np.float32)
    return picture + (overlay[:3] - picture) * overlay[3] / 255


def png_bytes(picture: np.ndarray) -> bytes:
    """Return the content of a PNG file for a picture (3, row, column) with values from 0 to 255."""
    return picture_bytes(picture, "PNG")


def picture_bytes(picture: np.ndarray, driver: str) -> bytes:
    """Do as `png_bytes` does, in the format of any of GDAL's drivers."""
    dataset = create_dataset(picture.round().astype(np.uint8), Grid(picture.shape[1], picture.shape[2]))
    with memory_folder() as folder:
        checked(gdal.GetDriverByName(driver).CreateCopy, f"{folder}/picture", dataset)
        file = gdal.VSIFOpenL(f"{folder}/picture", "rb")
        data = bytes(gdal.VSIFReadL(1, gdal.VSIStatL(f"{folder}/picture").size, file))
        gdal.VSIFCloseL(file)
    return data


def true_colour(scene: Scene, bands: Sequence[int], cell: int, progress: Progress) -> np.ndarray:
    """Return (3, row, column) from 0 to 255, averaged over cells. With no `bands` given, they are found."""
    values, is_reflectance = read_colours(scene, bands or colour_bands(scene), cell, progress)
    values = np.nan_to_num(values)
    white = _WHITE_REFLECTANCE if is_reflectance else max(float(np.percentile(values, 99)), 1e-9)
    return 255 * np.clip(values / white, 0, 1) ** _GAMMA
