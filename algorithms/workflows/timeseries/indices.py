"""Spectral indices: their formulas, and the bands of a scene that serve them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ...core.bands import Band, nearest_band, usable_bands

# The wavelength that each role asks for, and how far from it a band may lie, in nm.
_ROLES = {
    "blue": (480, 40),
    "green": (560, 35),
    "red": (660, 40),
    "red edge": (710, 20),
    "near-infrared": (842, 75),
    "1.6 µm": (1610, 100),
    "2.2 µm": (2200, 120),
}
# A visible band that is wider than this is panchromatic, as Landsat 7's at 710 nm is.
_WIDEST_COLOUR = 150  # nm
_VISIBLE_UP_TO = 750  # nm


class Index(NamedTuple):
    """`formula` takes the reflectance of each of the `roles`, in their order."""

    roles: tuple[str, ...]
    formula: Callable[..., np.ndarray]

    def of(self, reflectances: Sequence[np.ndarray]) -> np.ndarray:
        """Return the index of each pixel, from -1 to 1; NaN where it has none.

        Atmospheric correction leaves some dark pixels below 0, where a ratio could take any value and spoil a mean.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.clip(self.formula(*(np.maximum(each, 0) for each in reflectances)), -1, 1)


def _normalised_difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first - second) / (first + second)


def _evi(nir: np.ndarray, red: np.ndarray, blue: np.ndarray) -> np.ndarray:
    denominator = nir + 6 * red - 7.5 * blue + 1
    return np.where(denominator > 0, 2.5 * (nir - red) / denominator, np.nan)


def _evi2(nir: np.ndarray, red: np.ndarray) -> np.ndarray:
    return 2.5 * (nir - red) / (nir + 2.4 * red + 1)


def _savi(nir: np.ndarray, red: np.ndarray) -> np.ndarray:
    return 1.5 * (nir - red) / (nir + red + 0.5)


def _msavi(nir: np.ndarray, red: np.ndarray) -> np.ndarray:
    return (2 * nir + 1 - np.sqrt((2 * nir - 1) ** 2 + 8 * red)) / 2


FORMULAS = {
    "ndvi": Index(("near-infrared", "red"), _normalised_difference),
    "evi": Index(("near-infrared", "red", "blue"), _evi),
    "evi2": Index(("near-infrared", "red"), _evi2),
    "savi": Index(("near-infrared", "red"), _savi),
    "msavi": Index(("near-infrared", "red"), _msavi),
    "gndvi": Index(("near-infrared", "green"), _normalised_difference),
    "ndre": Index(("near-infrared", "red edge"), _normalised_difference),
    "ndmi": Index(("near-infrared", "1.6 µm"), _normalised_difference),
    "ndwi": Index(("green", "near-infrared"), _normalised_difference),
    "nbr": Index(("near-infrared", "2.2 µm"), _normalised_difference),
    "ndsi": Index(("green", "1.6 µm"), _normalised_difference),
}


def bands_by_role(bands: Sequence[Band]) -> dict[str, int]:
    """Return the index of the band that fills each role. A role that no band fills is left out."""
    wavelengths = {
        index: wavelength
        for index, wavelength in usable_bands(bands).items()
        if wavelength > _VISIBLE_UP_TO or (bands[index].width or 0) <= _WIDEST_COLOUR
    }
    found = {role: nearest_band(wavelengths, *wanted) for role, wanted in _ROLES.items()}
    return {role: index for role, index in found.items() if index is not None}
