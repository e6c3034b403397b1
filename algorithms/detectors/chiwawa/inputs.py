"""Measuring a scene together with its water-vapour raster and its DEM."""

from __future__ import annotations

import numpy as np

from ...arrays.kernels import flood
from ...arrays.kernels.compiler import note_speed
from ...atmosphere.sun import as_reflectance
from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ...core.scene import Scene
from ...readers.ancillary.second_product import read_elevation, read_water_vapour
from .evidence import Evidence, check_scene, measure
from .settings import ChiwawaSettings

_MIN_MEASURED_SHARE = 0.5


def measure_files(
    scene: Scene, *, water_vapour: str | None = None, dem: str | None = None, progress: Progress = SILENT
) -> Evidence:
    """Return a scene's evidence. `water_vapour` and `dem` are the paths of rasters, which may lie on any grid."""
    scene = as_reflectance(scene, progress)
    water_vapour = water_vapour or scene.paired_product
    check_scene(scene, has_water_vapour=water_vapour is not None)
    elevation = None if dem is None else read_elevation(dem, scene, progress)
    column = None if water_vapour is None else read_water_vapour(water_vapour, scene, progress.part(0, 0.2))
    evidence = measure(scene, water_vapour=column, elevation=elevation, progress=progress.part(0.2, 1))
    note_speed(progress, flood.KERNEL)
    lit = evidence.features.infrared_max > ChiwawaSettings.dark
    measured = np.isfinite(evidence.water_vapour[lit]).mean() if lit.any() else 1.0
    if measured == 0 and water_vapour is not None:
        raise InputError(f"{water_vapour} has no water-vapour values over {scene.name}; give the map of this scene.")
    if measured < _MIN_MEASURED_SHARE:
        progress.warn(f"Only {measured:.0%} of the land and cloud has water vapour; thin cloud elsewhere is missed.")
    return evidence
