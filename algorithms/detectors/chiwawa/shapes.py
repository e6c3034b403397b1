"""The tests on the shape of a continuous spectrum, which is first smoothed by a Gaussian."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...arrays.kernels.band_summaries import BandSummaries, Fold, Summary
from ...core.bands import bands_between

_SMOOTHING_SIGMA = 10.0  # nm
_SMOOTHING_REACH = 2.2  # sigmas


class Shape(NamedTuple):
    """`snow` holds the four quantities of section II-D: the ratio at 1030 nm, red, near infrared and SWIR."""

    snow: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
    is_leaf: np.ndarray


class ShapeReader:
    """Computes the shape tests. `wavelengths` (nm) are those of the bands to use, by index among `band_count`."""

    def __init__(self, wavelengths: Mapping[int, float], band_count: int) -> None:
        self._centres = dict(enumerate(wavelengths.values()))
        centres = np.array(list(wavelengths.values()))
        distance = (centres[:, None] - centres) / _SMOOTHING_SIGMA
        weights = np.zeros((len(centres), band_count), np.float32)
        weights[:, list(wavelengths)] = np.exp(-0.5 * distance**2) * (np.abs(distance) <= _SMOOTHING_REACH)
        self._absorbed = bands_between(self._centres, 1010, 1045)
        self._arch = {band: ((centres[band] - 1660) / 1000) ** 2 for band in bands_between(self._centres, 1520, 1770)}
        self._summaries = {
            **{f"at {wavelength}": Summary(Fold.SUM, {self._at(wavelength): 1}) for wavelength in (980, 1085, 1300)},
            **{f"band {band}": Summary(Fold.SUM, {band: 1}) for band in self._absorbed},
            "peak at 1085": self._over(Fold.MAXIMUM, 1060, 1110),
            "around 1085": self._over(Fold.MAXIMUM, 1010, 1320),
            "red": self._over(Fold.MINIMUM, 600, 700),
            "near infrared": self._over(Fold.MINIMUM, 1000, 1100),
            "swir": Summary(Fold.MAXIMUM, {self._at(wavelength): 1 for wavelength in (1550, 1650, 2080, 2300, 2350)}),
            "peak at 1660": self._over(Fold.MAXIMUM, 1640, 1670),
            "around 1660": self._over(Fold.MAXIMUM, 1520, 1770),
            "arch": Summary(Fold.SUM, self._arch),
            "peak at 2210": self._over(Fold.MAXIMUM, 2180, 2240),
            "around 2210": self._over(Fold.MAXIMUM, 2080, 2360),
        }
        self._summarise = BandSummaries(weights / weights.sum(axis=1, keepdims=True), list(self._summaries.values()))

    def __call__(self, cube: np.ndarray) -> Shape:
        """Return the shape tests' results for a `cube` of surface reflectance (band, row, column)."""
        found = dict(zip(self._summaries, self._summarise(cube)))
        snow = (self._snow_ratio(found), found["red"], found["near infrared"], found["swir"])
        return Shape(snow=snow, is_leaf=self._is_leaf(found))

    def _snow_ratio(self, found: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return eq. 4: the depth of the absorption by ice at 1030 nm; NaN unless 1085 nm is a peak."""
        start = self._centres[self._at(980)]
        slope = (found["at 1085"] - found["at 980"]) / np.float32(self._centres[self._at(1085)] - start)
        ratios = (
            found[f"band {band}"] / (found["at 980"] + slope * np.float32(self._centres[band] - start))
            for band in self._absorbed
        )
        peaks = found["peak at 1085"] >= found["around 1085"]
        return np.where(peaks, functools.reduce(np.fmin, ratios), np.float32(np.nan))

    def _is_leaf(self, found: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return where the spectrum has vegetation's peaks at 1660 and 2210 nm: the CHRIPS criteria of section II-E."""
        peak = found["peak at 1660"]
        squares = list(self._arch.values())
        # Least squares for a in: reflectance = peak + a (wavelength in µm - 1.66)².
        curvature = (found["arch"] - np.float32(sum(squares)) * peak) / np.float32(np.dot(squares, squares))
        return (
            (peak >= 0.9 * found["around 1660"])
            & (curvature < -6 * peak)
            & (peak < 1.3 * found["at 1300"])
            & (found["peak at 2210"] >= 0.9 * found["around 2210"])
        )

    def _at(self, wavelength: float) -> int:
        """Return the index of the smoothed band nearest to a wavelength in nm."""
        return min(self._centres, key=lambda band: abs(self._centres[band] - wavelength))

    def _over(self, fold: Fold, low: float, high: float) -> Summary:
        """Return the summary that applies `fold` to the smoothed bands from `low` to `high` nm."""
        return Summary(fold, dict.fromkeys(bands_between(self._centres, low, high), 1))
