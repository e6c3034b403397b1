"""The manifest's scenes as patches: read as the plugin reads them, with their labels as the network's targets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from algorithms.atmosphere.sun import as_reflectance
from algorithms.core.grid import Window
from algorithms.core.mask import MaskClass, is_cloud
from algorithms.core.progress import SILENT
from algorithms.detectors.combined.cells import CellReader
from algorithms.detectors.combined.channels import Channel
from algorithms.rasters.gdal_access import open_raster
from algorithms.readers import open_scene

from ..manifest import UNLABELLED, Entry
from .patch import Patch, Target, ramp

SPARCS = "multispectral/sparcs"
# A pixel that people labelled as snow is taken to be at least this much covered.
_LEAST_LABELLED_SNOW = 0.65


def read_scene(entry: Entry) -> Patch:
    """Return a whole scene at its own pixels, with its thermal band if one is stored beside it."""
    with open_scene(entry.path, entry.options) as scene:
        reader = replace(CellReader.of(as_reflectance(scene, SILENT)), cell=1)
        stack, _ = reader.read(Window(0, 0, *scene.grid.shape))
    thermal = entry.path.parent / "thermal" / f"{entry.path.stem}.tif"
    if thermal.exists():
        raster = open_raster(str(thermal))
        kelvin = raster.ReadAsArray() * np.float32(raster.GetRasterBand(1).GetScale() or 1)
        kelvin[kelvin == 0] = np.nan
        stack[Channel.TEMPERATURE] = ndimage.zoom(
            kelvin, stack.shape[1] / len(kelvin), order=1, mode="nearest", grid_mode=True
        )
    return Patch(
        stack=stack, truth=_truth(entry, stack), cell_size=entry.pixel_size, top_of_atmosphere=entry.top_of_atmosphere
    )


def _truth(entry: Entry, stack: np.ndarray) -> np.ndarray:
    label = entry.read_label()
    truth = np.full((len(Target), *label.shape), np.nan, np.float32)
    truth[Target.CLOUD] = np.where(label == UNLABELLED, np.nan, is_cloud(label))
    is_ground = truth[Target.CLOUD] == 0
    is_shadow = label == MaskClass.SHADOW
    if entry.collection == SPARCS or is_shadow.any() or is_ground.all():
        truth[Target.SHADOW][is_ground] = is_shadow[is_ground]

    cover = _snow_cover(stack, top_of_atmosphere=entry.top_of_atmosphere)
    if entry.snow == "labelled":
        snow = np.where(label == MaskClass.SNOW, np.fmax(cover, _LEAST_LABELLED_SNOW), 0)
        snow[is_shadow & (cover > 0)] = np.nan  # a pixel has only one label
    else:
        snow = cover if entry.snow == "unlabelled" else np.zeros(label.shape)
    truth[Target.SNOW][is_ground] = snow[is_ground]
    return truth


def _snow_cover(stack: np.ndarray, *, top_of_atmosphere: bool) -> np.ndarray:
    """Estimate the share of each pixel that snow covers, from its brightness and its snow index."""
    brightness = ramp(stack[Channel.BLUE], 0.13 if top_of_atmosphere else 0.08, 0.55)
    red = stack[Channel.RED]
    swir1 = stack[Channel.SWIR1]
    if np.isnan(swir1).all():
        return brightness
    return np.sqrt(brightness * ramp((red - swir1) / (red + swir1 + 1e-3), 0, 0.6))
