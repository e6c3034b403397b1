"""Column water vapour from radiance or top-of-atmosphere reflectance."""

from __future__ import annotations

import numpy as np

from ..arrays.cells import cell_means, cell_shape, cell_window, to_pixels
from ..core.bands import nearest_band, usable_bands
from ..core.errors import InputError
from ..core.grid import Window
from ..core.machine import map_in_threads, require_memory
from ..core.progress import SILENT, Progress
from ..core.scene import Quantity, Scene
from .band_ratio import BandRatio
from .rayleigh import USUAL_SUN_ZENITH, Geometry
from .retrieval import Retrieval
from .spectral_fit import SpectralFit
from .sun import as_reflectance

# A map is too smooth under both of these, which are shares of the column.
_MIN_RELATIVE_NOISE = 0.001
_MIN_RELATIVE_STEP = 0.02


def retrieval_for(scene: Scene, geometry: Geometry) -> Retrieval:
    """Return the spectral fit if the scene has the bands for it, and else the band ratio."""
    return SpectralFit(scene, geometry) if SpectralFit.suits(scene) else BandRatio(scene, geometry)


def is_too_smooth(column: np.ndarray) -> bool:
    """Whether water vapour (row, column) lacks both the noise of a per-pixel retrieval and the edges of clouds."""
    rows = column[:: max(1, column.size // 1_000_000)]
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.diff(rows, axis=1) / rows[:, 1:]
        second_differences = np.abs(np.diff(steps, axis=1))
    steps = np.abs(steps[np.isfinite(steps)])
    second_differences = second_differences[np.isfinite(second_differences)]
    if not second_differences.size:
        return False
    return bool(np.median(second_differences) < _MIN_RELATIVE_NOISE and np.percentile(steps, 99.9) < _MIN_RELATIVE_STEP)


def warn_if_too_smooth(column: np.ndarray, scene: Scene, progress: Progress) -> None:
    """Warn if a scene's water vapour (row, column) is too smooth to show clouds."""
    if is_too_smooth(column):
        progress.warn(
            f"The water vapour for {scene.name} is too smooth to show clouds, so only the brightest would be found; "
            "use the radiance product as INPUT, or give it as WATER_VAPOUR."
        )


def scene_geometry(scene: Scene, progress: Progress = SILENT) -> Geometry:
    """Return the scene's angles, and say so if the sun's has to be assumed."""
    if scene.sun_zenith is None:
        progress.info(f"The sun's zenith angle is unknown and taken as {USUAL_SUN_ZENITH:.0f}° (SUN_ZENITH sets it).")
    sun_zenith = USUAL_SUN_ZENITH if scene.sun_zenith is None else scene.sun_zenith
    return Geometry(sun_zenith, scene.view_zenith or 0.0, scene.sensor_height)


def vapour_cell(scene: Scene) -> int:
    """Return how many of the scene's pixels span one true pixel of its water-vapour band.

    A 10 m Sentinel-2 stack has B09 at 60 m. A ratio of such bands, pixel by pixel, would show every edge on the ground.
    """
    band = nearest_band(usable_bands(scene.bands), 940, 20)
    pixel_size = scene.grid.pixel_size()
    native = None if band is None else scene.bands[band].resolution
    return max(1, round(native / pixel_size)) if native and pixel_size and pixel_size >= 5 else 1


def retrieve_water_vapour(scene: Scene, progress: Progress = SILENT) -> np.ndarray:
    """Return water vapour (row, column) in g/cm², NaN where unknown: the product's own map, or else retrieved."""
    scene = as_reflectance(scene, progress)
    scene.require_reflectance()
    require_memory(scene.grid.rows * scene.grid.columns * (12 + 48 // vapour_cell(scene) ** 2), scene.name)
    if scene.water_vapour is not None:
        progress.info("The product has its own water-vapour map, which is written as it is.")
        column = scene.water_vapour()
        warn_if_too_smooth(column, scene, progress)
        return column
    if scene.quantity is not Quantity.TOA_REFLECTANCE:
        raise InputError(
            f"{scene.name} is surface reflectance, from which the water vapour has been removed; "
            "use the radiance or top-of-atmosphere product (Sentinel-2 L1C, PRISMA L1, EMIT L1B, EnMAP L1C)."
        )
    retrieval = retrieval_for(scene, scene_geometry(scene, progress))
    cell = vapour_cell(scene)
    progress.info(f"Water vapour is retrieved from {retrieval.description}.")
    signals = np.empty((2, *cell_shape(scene.grid.shape, cell)), np.float32)
    missing = np.empty(scene.grid.shape, bool)

    def fill(window: Window) -> None:
        toa = scene.read(retrieval.bands, window)
        missing[window.slices] = np.isnan(toa).any(axis=0)
        signals[(slice(None), *cell_window(window, cell).slices)] = retrieval.signals(cell_means(toa, cell))

    map_in_threads(fill, scene.windows(cell), progress)
    column = to_pixels(retrieval.map(signals), cell, scene.grid.shape)
    column[missing] = np.nan
    return column
