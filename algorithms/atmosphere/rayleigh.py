"""Rayleigh scattering, for ground at sea level and a view near nadir."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

USUAL_SUN_ZENITH = 40.0
_AIR_SCALE_HEIGHT = 8000.0  # m


@dataclass(frozen=True)
class Geometry:
    """Zenith angles of the sun and of the view, in degrees. `height` is an aircraft's, in metres."""

    sun_zenith: float = USUAL_SUN_ZENITH
    view_zenith: float = 0.0
    height: float | None = None

    @property
    def cosines(self) -> tuple[float, float]:
        """The cosines of the sun's and the view's zenith angles."""
        return math.cos(math.radians(self.sun_zenith)), math.cos(math.radians(self.view_zenith))

    @property
    def air_mass(self) -> float:
        """The length of the path down and up, in vertical atmospheres."""
        return sum(1 / cosine for cosine in self.cosines)


def path_reflectance(wavelengths: np.ndarray, geometry: Geometry) -> np.ndarray:
    """Return the reflectance of the air above a black ground at each wavelength in nm, by single scattering."""
    sun, view = geometry.cosines
    phase = 0.75 * (1 + (sun * view) ** 2)
    air_below = 1 - math.exp(-geometry.height / _AIR_SCALE_HEIGHT) if geometry.height else 1
    return air_below * phase * _optical_thickness(wavelengths) / (4 * sun * view)


def transmittance(wavelengths: np.ndarray, geometry: Geometry) -> np.ndarray:
    """Return the two-way transmittance, direct plus diffuse, at each wavelength in nm.

    Half of the scattered light is taken to go on forwards.
    """
    return np.exp(-0.5 * _optical_thickness(wavelengths) * geometry.air_mass)


def _optical_thickness(wavelengths: np.ndarray) -> np.ndarray:
    """Return the Rayleigh optical thickness at each wavelength in nm, after Hansen and Travis (1974)."""
    inverse_square = (1000 / wavelengths) ** 2
    return 0.008569 * inverse_square**2 * (1 + 0.0113 * inverse_square + 0.00013 * inverse_square**2)
