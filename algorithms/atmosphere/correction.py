"""A rough atmospheric correction for gases and Rayleigh scattering, but not for aerosols."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.bands import Band
from . import gases, rayleigh
from .rayleigh import Geometry

# Water-vapour columns (g/cm²) are looked up in equal steps of their square root, as absorption grows.
_ROOT_STEP = 0.01
_COLUMNS = (np.arange(300) * _ROOT_STEP) ** 2
_USUAL_COLUMN = 1.5


class Correction:
    """Converts between top-of-atmosphere and surface reflectance in some bands, given each pixel's water vapour."""

    def __init__(self, bands: Sequence[Band], geometry: Geometry) -> None:
        wavelengths = np.array([band.wavelength for band in bands], float)
        dry = gases.dry_transmittance(bands, geometry.air_mass)
        vapour = gases.vapour_transmittance(bands, _COLUMNS * geometry.air_mass)
        path_reflectance = rayleigh.path_reflectance(wavelengths, geometry) * dry
        dry_transmittance = dry * rayleigh.transmittance(wavelengths, geometry)
        self._path_reflectance = path_reflectance.astype(np.float32)[:, None, None]
        self._transmittance = (dry_transmittance[:, None] * vapour).astype(np.float32)  # (band, vapour column)

    def to_surface(self, toa: np.ndarray, water_vapour: np.ndarray) -> np.ndarray:
        """Return surface reflectance for `toa` (band, row, column), given water vapour (row, column) in g/cm²."""
        surface = toa - self._path_reflectance
        surface /= self._transmittance_at(water_vapour)
        return surface

    def to_top_of_atmosphere(self, surface: np.ndarray, water_vapour: np.ndarray) -> np.ndarray:
        """The inverse of `to_surface`, for simulated scenes."""
        return surface * self._transmittance_at(water_vapour) + self._path_reflectance

    def _transmittance_at(self, water_vapour: np.ndarray) -> np.ndarray:
        known = np.clip(np.nan_to_num(water_vapour, nan=_USUAL_COLUMN), 0, _COLUMNS[-1])
        return self._transmittance.take(np.rint(np.sqrt(known) / _ROOT_STEP).astype(np.intp), axis=1)
