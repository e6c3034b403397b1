"""Water vapour from the depth of one absorption band, for sensors with few bands.

The path reflectance is removed before the ratio is taken, as in APDA (Schläpfer et al. 1998).
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..core.bands import bands_between, usable_bands
from ..core.errors import InputError
from ..core.scene import Scene
from . import gases, rayleigh
from .rayleigh import Geometry
from .retrieval import COLUMNS, DARKEST_GROUND, Retrieval

# The ranges of a band's lower shoulder, its core and its upper shoulder; the first that a sensor has is used.
_FEATURES = (
    ((860, 885), (932, 955), (1000, 1025)),
    ((1040, 1070), (1122, 1145), (1225, 1250)),
    ((840, 890), (925, 960), None),
    ((840, 890), (897, 925), None),
)


class BandRatio(Retrieval):
    """The retrieval from the ratio of one absorption band to the continuum beside it."""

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
        continuum, absorbed = self._weights @ gases.vapour_transmittance(chosen, COLUMNS * geometry.air_mass)
        self._depths = np.maximum.accumulate(1 - absorbed / continuum)

    def signals(self, toa: np.ndarray) -> np.ndarray:
        """Return (2, row, column): the continuum's reflectance and the absorption band's, less path reflectance."""
        return np.stack(
            [
                sum(np.float32(weight) * band for weight, band in zip(weights, toa) if weight) - np.float32(path)
                for weights, path in zip(self._weights, self._path)
            ]
        )

    def column(self, signals: np.ndarray) -> np.ndarray:
        """See `Retrieval`."""
        continuum, absorbed = signals
        with np.errstate(divide="ignore", invalid="ignore"):
            column = np.interp(1 - absorbed / continuum, self._depths, COLUMNS, right=np.nan)
        return np.where(continuum > DARKEST_GROUND, column, np.nan).astype(np.float32)

    def map(self, signals: np.ndarray) -> np.ndarray:
        """Return g/cm² (row, column), after smoothing the signals if the bands differ in resolution.

        Sentinel-2's two bands differ in sharpness, and a cloud drifts between their exposures. Averaging both over
        neighbouring pixels first halves the noise that this causes.
        """
        if not self._bands_differ:
            return self.column(signals)
        known = np.isfinite(signals).all(axis=0)
        kernel = np.outer((1, 2, 1), (1, 2, 1))[None] / 16
        smooth = ndimage.convolve(np.where(known, signals, np.float32(0)), kernel, mode="nearest")
        return np.where(known & (signals[0] > DARKEST_GROUND), self.column(smooth), np.float32(np.nan))


def _band_groups(wavelengths: dict[int, float]) -> list[list[int]] | None:
    for feature in _FEATURES:
        groups = [bands_between(wavelengths, *limits) if limits else [] for limits in feature]
        if all(group or limits is None for group, limits in zip(groups, feature)):
            return groups
    return None
