"""The length of the light's path through the air, from the depth of a gas's absorption. It is short over high cloud."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.bands import Band, nearest_band, usable_bands
from . import gases
from .rayleigh import Geometry

_WIDEST_OXYGEN_BAND = 12  # nm
_REFERENCE_VAPOUR = 2.0  # g/cm², which gives a path of 1
_LONGEST_PATH = 3.0
_MIN_REFLECTANCE = np.float32(1e-4)


class Absorption(NamedTuple):
    """A gas's absorption: the index of the band `inside` it, and each neighbouring band's weight in the continuum."""

    inside: int
    continuum: dict[int, float]

    @property
    def bands(self) -> list[int]:
        """The indices of all the bands that it needs."""
        return [self.inside, *self.continuum]

    def sea_level_depth(self, bands: Sequence[Band], geometry: Geometry) -> float:
        """Return the optical thickness along the slant path down to sea level. `bands` are all of the scene's."""
        own = [bands[index] for index in self.bands]
        slant = np.array([_REFERENCE_VAPOUR * geometry.air_mass])
        transmittance = gases.dry_transmittance(own, geometry.air_mass) * gases.vapour_transmittance(own, slant)[:, 0]
        return max(float(-np.log(transmittance[0] / (transmittance[1:] @ list(self.continuum.values())))), 1e-3)

    def path(self, reflectance: Mapping[int, np.ndarray], sea_level_depth: float) -> np.ndarray:
        """Return the relative path length (row, column), about 1 at sea level and less over high cloud.

        `reflectance` has a top-of-atmosphere image for each of the `bands`, by its index.
        """
        continuum = sum(np.float32(weight) * reflectance[index] for index, weight in self.continuum.items())
        ratio = np.maximum(reflectance[self.inside], _MIN_REFLECTANCE) / np.maximum(continuum, _MIN_REFLECTANCE)
        return np.clip(np.log(ratio) / np.float32(-sea_level_depth), 0, _LONGEST_PATH)


def oxygen_absorption(bands: Sequence[Band]) -> Absorption | None:
    """Return the bands of the oxygen A-band at 760 nm, or None. The continuum comes from one or both shoulders."""
    wavelengths = usable_bands(bands)
    inside = nearest_band(wavelengths, 761.5, 4)
    shoulders = [nearest_band(wavelengths, *target) for target in ((748, 7), (781, 7))]
    found = [index for index in shoulders if index is not None]
    if inside is None or not found or (bands[inside].width or 0) > _WIDEST_OXYGEN_BAND:
        return None
    if len(found) == 1:
        return Absorption(inside, {found[0]: 1.0})
    upper_share = (wavelengths[inside] - wavelengths[found[0]]) / (wavelengths[found[1]] - wavelengths[found[0]])
    return Absorption(inside, {found[0]: 1 - upper_share, found[1]: upper_share})
