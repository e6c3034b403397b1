"""Column water vapour from top-of-atmosphere reflectance, by the depth of an absorption band.

The air's own reflectance is removed before the ratio is taken, as in APDA (Schläpfer et al. 1998).
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..bands import bands_between, nearest_band, usable_bands
from ..cells import cell_means, cell_shape, cell_window, to_pixels
from ..errors import InputError
from ..grid import Window
from ..machine import map_in_threads, require_memory
from ..progress import SILENT, Progress
from ..scene import Quantity, Scene
from . import gases, rayleigh
from .rayleigh import USUAL_SUN_ZENITH, Geometry

# The ranges of a band's lower shoulder, its core and its upper shoulder; the first that a sensor has is used.
_FEATURES = (
    ((860, 885), (932, 955), (1000, 1025)),
    ((1040, 1070), (1122, 1145), (1225, 1250)),
    ((840, 890), (925, 960), None),
    ((840, 890), (897, 925), None),
)
_COLUMNS = np.linspace(0, 3, 301) ** 2
# Below this reflectance the light comes from haze and not from the ground, and the ratio says nothing.
_DARKEST_GROUND = 0.02


class BandRatio:
    """The retrieval for one scene. `bands` are the indices to read, in the order that `signals` wants them."""

    def __init__(self, scene: Scene, geometry: Geometry) -> None:
        wavelengths = usable_bands(scene.bands)
        groups = _band_groups(wavelengths)
        if groups is None:
            raise InputError(
                f"{scene.name} has no pair of bands in and beside a water-vapour absorption (940 and 865 nm; B09 and "
                "B8A on Sentinel-2); add them to the stack, or give chiwawa a WATER_VAPOUR raster."
            )
        self.bands = [band for group in groups for band in group]
        lower, core, upper = (np.mean([wavelengths[band] for band in group or groups[0]]) for group in groups)
        self.description = (
            f"the {core:.0f} nm band against {lower:.0f}" + (f" and {upper:.0f}" if groups[2] else "") + " nm"
        )
        upper_share = float((core - lower) / (upper - lower)) if groups[2] else 0.0
        shares = ((1 - upper_share, 0), (0, 1), (upper_share, 0))
        # Row 0 gives the continuum at the core's wavelength, and row 1 the core.
        self._weights = np.array(
            [np.divide(share, len(group)) for share, group in zip(shares, groups) for _ in group]
        ).T
        chosen = [scene.bands[band] for band in self.bands]
        self._bands_differ = len({band.resolution for band in chosen}) > 1
        self._path = self._weights @ rayleigh.path_reflectance(np.array([wavelengths[b] for b in self.bands]), geometry)
        continuum, absorbed = self._weights @ gases.vapour_transmittance(chosen, _COLUMNS * geometry.air_mass)
        self._depths = np.maximum.accumulate(1 - absorbed / continuum)

    def signals(self, toa: np.ndarray) -> np.ndarray:
        """Reduce the `bands` (band, row, column) to two: the light that the ground sends beside the band and in it."""
        return np.stack(
            [
                sum(np.float32(weight) * band for weight, band in zip(weights, toa) if weight) - np.float32(path)
                for weights, path in zip(self._weights, self._path)
            ]
        )

    def column(self, signals: np.ndarray) -> np.ndarray:
        """Return g/cm², pixel by pixel; NaN where the ground is too dark or the ratio absurd."""
        continuum, absorbed = signals
        with np.errstate(divide="ignore", invalid="ignore"):
            column = np.interp(1 - absorbed / continuum, self._depths, _COLUMNS, right=np.nan)
        return np.where(continuum > _DARKEST_GROUND, column, np.nan).astype(np.float32)

    def map(self, signals: np.ndarray) -> np.ndarray:
        """Return g/cm² from the signals of a whole scene.

        Sentinel-2's two bands differ in sharpness, and a cloud drifts between their exposures. Averaging both over
        neighbouring pixels first halves the noise that this causes.
        """
        if not self._bands_differ:
            return self.column(signals)
        known = np.isfinite(signals).all(axis=0)
        kernel = np.outer((1, 2, 1), (1, 2, 1))[None] / 16
        smooth = ndimage.convolve(np.where(known, signals, np.float32(0)), kernel, mode="nearest")
        return np.where(known & (signals[0] > _DARKEST_GROUND), self.column(smooth), np.float32(np.nan))


def scene_geometry(scene: Scene, progress: Progress = SILENT) -> Geometry:
    """Return the scene's angles, and say so if the sun's has to be assumed."""
    if scene.sun_zenith is None:
        progress.info(f"The sun's zenith angle is unknown and taken as {USUAL_SUN_ZENITH:.0f}° (SUN_ZENITH sets it).")
    return Geometry(USUAL_SUN_ZENITH if scene.sun_zenith is None else scene.sun_zenith, scene.view_zenith or 0.0)


def vapour_cell(scene: Scene) -> int:
    """Return how many of the scene's pixels span one true pixel of its water-vapour band.

    A 10 m Sentinel-2 stack has B09 at 60 m. A ratio of such bands, pixel by pixel, would show every edge on the ground.
    """
    band, pixel_size = nearest_band(usable_bands(scene.bands), 940, 20), scene.grid.pixel_size()
    native = None if band is None else scene.bands[band].resolution
    return max(1, round(native / pixel_size)) if native and pixel_size and pixel_size >= 5 else 1


def retrieve_water_vapour(scene: Scene, progress: Progress = SILENT) -> np.ndarray:
    """Return the scene's water vapour in g/cm²: retrieved from TOA reflectance, or else the product's own map."""
    scene.require_reflectance()
    require_memory(scene.grid.rows * scene.grid.columns * (12 + 48 // vapour_cell(scene) ** 2), scene.name)
    if scene.water_vapour is not None:
        progress.info("The product has its own water-vapour map, which is written as it is.")
        return scene.water_vapour()
    if scene.quantity is not Quantity.TOA_REFLECTANCE:
        raise InputError(
            f"{scene.name} is surface reflectance, from which the water vapour has been removed; "
            "use the top-of-atmosphere product (Sentinel-2 L1C)."
        )
    ratio, cell = BandRatio(scene, scene_geometry(scene, progress)), vapour_cell(scene)
    progress.info(f"Water vapour is retrieved from {ratio.description}.")
    signals = np.empty((2, *cell_shape(scene.grid.shape, cell)), np.float32)
    missing = np.empty(scene.grid.shape, bool)

    def fill(window: Window) -> None:
        toa = scene.read(ratio.bands, window)
        missing[window.slices] = np.isnan(toa).any(axis=0)
        signals[(slice(None), *cell_window(window, cell).slices)] = ratio.signals(cell_means(toa, cell))

    map_in_threads(fill, scene.windows(cell), progress)
    column = to_pixels(ratio.map(signals), cell, scene.grid.shape)
    column[missing] = np.nan
    return column


def _band_groups(wavelengths: dict[int, float]) -> list[list[int]] | None:
    for feature in _FEATURES:
        groups = [bands_between(wavelengths, *limits) if limits else [] for limits in feature]
        if all(group or limits is None for group, limits in zip(groups, feature)):
            return groups
    return None
