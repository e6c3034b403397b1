"""Correcting the water-vapour map for the height of the ground (sections III-B and IV-G)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...arrays.kernels.statistics import mean_and_deviation, sums_by_slice

_SLICE_HEIGHT = 25.0  # m
_MIN_SLICES = 3
# A slice with fewer pixels is left out, since noise or one thin cloud could set its mean.
_MIN_SLICE_PIXELS = 10
# A line reaches zero on a high enough summit, so the fit is held at this share of its lowest slice.
_MIN_SHARE_OF_DRIEST_SLICE = 0.25


@dataclass(frozen=True, eq=False)
class AltitudeFit:
    """Water vapour, or its logarithm, as `slope * height + intercept`, with the slices that it was fitted on."""

    exponential: bool
    slope: float
    intercept: float
    heights: np.ndarray
    means: np.ndarray

    def expected(self, elevation: np.ndarray) -> np.ndarray:
        """Return the water vapour (g/cm², always positive) of clear ground at each `elevation` (m)."""
        expected = np.float32(self.slope) * elevation
        expected += np.float32(self.intercept)
        if self.exponential:
            np.exp(expected, out=expected)
        return np.maximum(expected, np.float32(_MIN_SHARE_OF_DRIEST_SLICE * self.means.min()), out=expected)

    def __str__(self) -> str:
        low, high = self.expected(self.heights[[0, -1]])
        return f"{low:.2f} g/cm² at {self.heights[0]:.0f} m to {high:.2f} g/cm² at {self.heights[-1]:.0f} m"


def fit_altitude(
    water_vapour: np.ndarray, elevation: np.ndarray, ground: np.ndarray, *, exponential: bool
) -> AltitudeFit | None:
    """Fit `water_vapour` (g/cm²) against `elevation` (m), on the means of 25 m slices of the `ground` pixels.

    All three are images (row, column). Return None if the ground is too flat, or is no drier higher up.
    """
    used = ground & np.isfinite(water_vapour) & np.isfinite(elevation)
    if not used.any():
        return None
    counts, *sums = sums_by_slice(elevation, water_vapour, used, _SLICE_HEIGHT)
    full = counts >= _MIN_SLICE_PIXELS
    if full.sum() < _MIN_SLICES:
        return None
    heights, means = (each[full] / counts[full] for each in sums)
    # The paper's line counts each slice once. Ours counts each pixel, or a few summits would tilt the whole scene.
    weights = np.sqrt(counts[full]) if exponential else None
    slope, intercept = np.polyfit(heights, np.log(means) if exponential else means, 1, w=weights)
    return AltitudeFit(exponential, float(slope), float(intercept), heights, means) if slope < 0 else None


def correct_altitude(
    water_vapour: np.ndarray, elevation: np.ndarray, ground: np.ndarray, fit: AltitudeFit
) -> np.ndarray:
    """Return the `water_vapour` (g/cm²) corrected for `elevation` (m) by eq. 7.

    The mean of the `ground` pixels is kept. A void in the DEM takes the nearest height.
    """
    mean, _ = mean_and_deviation(water_vapour, ground & np.isfinite(water_vapour))
    corrected = water_vapour / fit.expected(without_voids(elevation, water_vapour))
    corrected *= np.float32(mean)
    return corrected


def without_voids(elevation: np.ndarray, water_vapour: np.ndarray) -> np.ndarray:
    """Return the `elevation` with the nearest height in its voids, if any void has water vapour."""
    void = np.isnan(elevation)
    if not (void & np.isfinite(water_vapour)).any():
        return elevation
    return elevation[tuple(ndimage.distance_transform_edt(void, return_distances=False, return_indices=True))]
