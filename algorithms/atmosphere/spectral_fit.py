"""Water vapour from a spectrometer's bands, fitted together with liquid water and ice.

The three phases absorb at slightly different wavelengths, and add up in the logarithm of reflectance (Thompson et al.
2015). So the least-squares fit is one weighted sum of logarithms, with weights that are worked out once.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.bands import Band, bands_between, usable_bands
from ..core.package import RESOURCES
from ..core.scene import Scene
from . import gases, rayleigh
from .rayleigh import Geometry
from .retrieval import COLUMNS, DARKEST_GROUND, Retrieval

# Each absorption's range (nm) and share. The second separates the phases better, and lies within one detector.
_WINDOWS = {(860, 1065): 0.3, (1040, 1255): 0.7}
_WIDEST_GAP = 30.0  # nm
_USUAL_COLUMN = 1.5
# The prior standard deviations of everything that is not vapour, in the logarithm of reflectance.
_SLOPE = 10.0
_CURVATURE = 0.02  # over 100 nm
_CONDENSED_PATH = 0.3  # cm of liquid water or ice
_WAVELENGTH_ERROR = 0.3  # nm
_NOISE = 0.005
_TABLE_ERROR = 0.02
_MIN_REFLECTANCE = np.float32(1e-4)


class SpectralFit(Retrieval):
    """The retrieval from a fit over the absorptions at 940 and 1140 nm."""

    def __init__(self, scene: Scene, geometry: Geometry) -> None:
        windows = _windows(scene)
        self.bands = sorted({band for bands, _ in windows for band in bands})
        self.description = f"{len(self.bands)} bands, in a fit with liquid water and ice"
        chosen = [scene.bands[band] for band in self.bands]
        weights = np.zeros(len(chosen))
        for bands, share in windows:
            weights[np.searchsorted(self.bands, bands)] += share * _weights([scene.bands[b] for b in bands], geometry)
        thickness = _thickness(chosen, COLUMNS, geometry)
        dry = gases.dry_transmittance(chosen, geometry.air_mass)
        self._depths = np.maximum.accumulate(weights @ (thickness - np.log(dry)[:, None]))
        self._weights = weights.astype(np.float32)
        self._path = (dry * rayleigh.path_reflectance(_centres(chosen), geometry)).astype(np.float32)
        self._clearest = np.argsort(thickness[:, len(COLUMNS) // 2])[: len(chosen) // 4]

    @staticmethod
    def suits(scene: Scene) -> bool:
        """Whether the scene's bands cover either absorption without a gap."""
        return bool(_windows(scene))

    def signals(self, toa: np.ndarray) -> np.ndarray:
        """Return (2, row, column): the reflectance in the least absorbed bands, and the depth of the absorption."""
        signals = np.zeros((2, *toa.shape[1:]), np.float32)
        for index, band in enumerate(toa):
            ground = band - self._path[index]
            if index in self._clearest:
                signals[0] += ground / np.float32(len(self._clearest))
            signals[1] -= self._weights[index] * np.log(np.maximum(ground, _MIN_REFLECTANCE))
        return signals

    def column(self, signals: np.ndarray) -> np.ndarray:
        """See `Retrieval`."""
        column = np.interp(signals[1], self._depths, COLUMNS, right=np.nan)
        return np.where(signals[0] > DARKEST_GROUND, column, np.nan).astype(np.float32)


def _windows(scene: Scene) -> list[tuple[list[int], float]]:
    """Return the bands and the share of each window that the sensor covers without a gap."""
    wavelengths = usable_bands(scene.bands)
    found = []
    for (low, high), share in _WINDOWS.items():
        bands = bands_between(wavelengths, low, high)
        if np.diff([low, *(wavelengths[band] for band in bands), high]).max() <= _WIDEST_GAP:
            found.append((bands, share))
    return found


def _weights(bands: Sequence[Band], geometry: Geometry) -> np.ndarray:
    """Return the generalised least-squares weights that give g/cm² near the usual column."""
    centres = _centres(bands)
    columns = _USUAL_COLUMN + np.array([-0.1, 0, 0.1])
    less, usual, more = _thickness(bands, columns, geometry).T
    shifted = [replace(band, wavelength=centre + _WAVELENGTH_ERROR) for band, centre in zip(bands, centres)]
    hundreds_of_nm = (centres - centres.mean()) / 100
    liquid, ice = (np.interp(centres, _table()[0], phase) for phase in _table()[1:])
    nuisances = np.array(
        [
            10 * _SLOPE * np.ones(len(bands)),
            _SLOPE * hundreds_of_nm,
            _CURVATURE * hundreds_of_nm**2,
            # Light that is scattered many times, as in snow, is absorbed by the square root.
            *(_CONDENSED_PATH * phase**power for phase in (liquid, ice) for power in (1, 0.5)),
            _thickness(shifted, columns, geometry)[:, 1] - usual,
        ]
    )
    covariance = nuisances.T @ nuisances + np.diag(_NOISE**2 * np.exp(usual) + (_TABLE_ERROR * usual) ** 2)
    vapour = (more - less) / (columns[2] - columns[0])
    weights = np.linalg.solve(covariance, vapour)
    return weights / (weights @ vapour)


def _thickness(bands: Sequence[Band], columns: np.ndarray, geometry: Geometry) -> np.ndarray:
    return -np.log(gases.vapour_transmittance(bands, columns * geometry.air_mass))


def _centres(bands: Sequence[Band]) -> np.ndarray:
    return np.array([band.wavelength for band in bands], float)


@functools.cache
def _table() -> np.ndarray:
    return np.loadtxt(RESOURCES / "tables" / "water_absorption.csv", delimiter=",", encoding="ascii").T
