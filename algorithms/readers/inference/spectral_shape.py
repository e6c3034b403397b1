"""How well a sample of pixels fits ordinary surfaces, if its bands have certain wavelengths.

Two sensors may give the same numbers to different bands. Under the wrong one, the spectra zigzag in ways that no mix of
ordinary surfaces does.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from ...core.bands import Band, usable_bands

_WAVELENGTHS = (400, 480, 555, 665, 705, 740, 785, 865, 1050, 1240, 1620, 2200)
# Rough reflectances, drawn for this purpose.
_SURFACES = {
    "vegetation": (0.03, 0.035, 0.08, 0.035, 0.11, 0.31, 0.39, 0.42, 0.44, 0.40, 0.19, 0.08),
    "soil": (0.06, 0.10, 0.15, 0.22, 0.24, 0.25, 0.27, 0.28, 0.32, 0.35, 0.39, 0.33),
    "dry grass": (0.04, 0.06, 0.09, 0.12, 0.15, 0.18, 0.20, 0.24, 0.30, 0.33, 0.33, 0.20),
    "water": (0.03, 0.045, 0.05, 0.025, 0.02, 0.008, 0.008, 0.005, 0.002, 0.001, 0.001, 0.001),
    "snow": (0.92, 0.93, 0.93, 0.92, 0.91, 0.89, 0.87, 0.82, 0.65, 0.42, 0.06, 0.06),
    "cloud": (0.8, 0.8, 0.78, 0.8, 0.8, 0.81, 0.82, 0.82, 0.8, 0.76, 0.62, 0.45),
}
_VAPOUR_RANGE = ((890.0, 990.0),)  # nm; too variable to tell anything
_CIRRUS_RANGE = (1350, 1400)
_PIXELS = 60
# A thermal band beside the reflective ones: far higher, or else high and with much less contrast.
_THERMAL_FAR_HIGHER = 20
_THERMAL_MAX_CONTRAST = 0.35  # its range over its median
_THERMAL_MAX_RELATIVE_CONTRAST = 0.25
_THERMAL_MIN_RELATIVE_MEDIAN = 0.5
_THERMAL_MIN_MEDIAN = 2000


def misfit(bands: Sequence[Band], numbers: np.ndarray) -> float:
    """Return the mean share of a pixel's spectrum that no mix of surfaces, haze and an offset explains.

    `numbers` is a sample (band, pixel) in any scale. The result is 0 if it has too few bands or pixels to tell.
    """
    used = usable_bands(bands, _VAPOUR_RANGE)
    pixels = numbers[list(used)].astype(float)
    pixels = pixels[:, np.isfinite(pixels).all(axis=0) & (pixels != 0).any(axis=0)]
    if len(used) < 4 or not pixels.size:
        return 0.0
    wavelengths = np.array(list(used.values()))
    is_opaque = (wavelengths > _CIRRUS_RANGE[0]) & (wavelengths < _CIRRUS_RANGE[1])
    surfaces = [np.where(is_opaque, 0, np.interp(wavelengths, _WAVELENGTHS, each)) for each in _SURFACES.values()]
    rayleigh = (450 / wavelengths) ** 4
    offset = np.ones(len(used))
    cirrus = [is_opaque] if is_opaque.any() else []
    endmembers = np.transpose([*surfaces, rayleigh, offset, *cirrus])
    chosen = pixels[:, :: 1 + pixels.shape[1] // _PIXELS].T
    try:
        return float(np.mean([nnls(endmembers, pixel / np.linalg.norm(pixel))[1] for pixel in chosen]))
    except (RuntimeError, np.linalg.LinAlgError):  # it did not converge
        return 0.0


def is_like_temperature(numbers: np.ndarray, band: int, others: Sequence[int]) -> bool:
    """Whether a `band` of a sample (band, pixel) has high, even numbers, compared with the reflective `others`."""
    own = numbers[band][np.isfinite(numbers[band])]
    rest = numbers[list(others)]
    rest = rest[np.isfinite(rest)]
    if not own.size or not rest.size:
        return False
    low, median, high = np.percentile(own, (2, 50, 98))
    median_of_rest = abs(np.median(rest))
    contrast_of_rest = np.ptp(np.percentile(rest, (2, 98))) / (median_of_rest or 1)
    max_contrast = min(_THERMAL_MAX_CONTRAST, _THERMAL_MAX_RELATIVE_CONTRAST * contrast_of_rest)
    is_even = high - low < max_contrast * median
    is_high = median > max(_THERMAL_MIN_RELATIVE_MEDIAN * median_of_rest, _THERMAL_MIN_MEDIAN)
    is_far_higher = median > _THERMAL_FAR_HIGHER * np.percentile(np.abs(rest), 98)
    return bool(is_far_higher or (is_even and is_high))
