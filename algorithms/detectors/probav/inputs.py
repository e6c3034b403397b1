"""Measuring a scene together with its map of water."""

from __future__ import annotations

import os

import numpy as np

from ...arrays.kernels import texture
from ...arrays.kernels.compiler import note_speed
from ...atmosphere.sun import as_reflectance
from ...core.progress import SILENT, Progress
from ...core.scene import Scene
from ...readers.ancillary.labels import NO_LABEL, read_labels
from .evidence import Evidence, four_bands, measure
from .settings import ProbavSettings
from .water import water_values

_MAX_SAMPLED_LABELS = 1_000_000


def measure_files(
    scene: Scene, settings: ProbavSettings, *, water: str | None = None, progress: Progress = SILENT
) -> Evidence:
    """Find a scene's four bands and its water, and return its evidence. `water` is the path of a raster or polygons."""
    scene.refuse_picture()
    indices = four_bands(scene, (settings.blue, settings.red, settings.nir, settings.swir))
    progress.info("Blue, red, NIR and SWIR are " + ", ".join(scene.bands[index].name for index in indices) + ".")
    note_speed(progress, texture.KERNEL)
    wet = _water(scene, water, settings.water_value, progress)
    scene = as_reflectance(scene, progress)
    return measure(scene, indices, water=wet, working_pixel=settings.working_pixel, progress=progress)


def _water(scene: Scene, path: str | None, value: float | None, progress: Progress) -> np.ndarray | None:
    """Return where there is water, from the user's map or the product's flag; None if there is neither."""
    if path is None:
        if scene.water:
            progress.info("Water comes from the product's own land and sea flag.")
        return scene.water() if scene.water else None
    labels = read_labels(path, scene, progress=progress)
    if value is not None:
        return labels == value
    sample = labels.ravel()[:: labels.size // _MAX_SAMPLED_LABELS + 1]
    values, kind = water_values(np.unique(sample[sample != NO_LABEL]).tolist())
    water = np.any([labels == each for each in values], axis=0)
    progress.info(
        f"{os.path.basename(path)} is taken for {kind}, and puts water on {100 * water.mean():.1f} % of the scene "
        "(WATER_VALUE overrides this)."
    )
    return water
