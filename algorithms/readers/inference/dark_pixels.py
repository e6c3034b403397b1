"""The darkest pixels of an image, which show what has been added to the ground's own reflectance.

The air adds much more to blue than to green. Cloud and Sentinel-2's offset add the same to both. So the colour of the
darkest pixels tells the processing level, whether or not the image is veiled or still has the offset.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.bands import Band, nearest_band, usable_bands

# Centre and tolerance, in nm.
BLUE = (490, 40)
GREEN = (560, 30)
RED = (665, 30)
_DARK_PERCENT = 2  # of the pixels, ranked by their blue
_SOIL_MIN_RED_OVER_BLUE = 0.02


def band_values(bands: Sequence[Band], sample: np.ndarray, centre: float, tolerance: float) -> np.ndarray:
    """Return the finite values (pixel,) of the band of a sample (band, pixel) that is nearest to `centre` nm.

    The result is empty if no usable band lies within `tolerance` nm.
    """
    index = nearest_band(usable_bands(bands), centre, tolerance)
    return np.empty(0) if index is None else sample[index][np.isfinite(sample[index])]


def blue_excess(bands: Sequence[Band], sample: np.ndarray) -> float | None:
    """Return how much more blue the darkest pixels have than their green and red imply, as reflectance.

    It is about 0.02 at the top of the atmosphere, and -0.02 at the surface. `sample` is reflectance (band, pixel).
    The result is None without blue, green and red.
    """
    blue, green, red = _dark_colour(bands, sample, (BLUE, GREEN, RED))
    # Soil brightens steadily from blue to red. Vegetation and water do not.
    soil_slope = np.maximum(red - green, 0)
    excess = blue - (green - soil_slope)
    return float(excess) if np.isfinite(excess) else None


def is_bare_soil(bands: Sequence[Band], sample: np.ndarray) -> bool:
    """Whether even the darkest pixels of a sample (band, pixel) of reflectance are clearly more red than blue."""
    blue, red = _dark_colour(bands, sample, (BLUE, RED))
    return bool(red - blue > _SOIL_MIN_RED_OVER_BLUE)


def _dark_colour(bands: Sequence[Band], sample: np.ndarray, wanted: Sequence[tuple[float, float]]) -> np.ndarray:
    """Return each wanted band's median over the pixels that are darkest in the first; all NaN if one is missing."""
    wavelengths = usable_bands(bands)
    indices = [index for band in wanted if (index := nearest_band(wavelengths, *band)) is not None]
    values = sample[indices]
    values = values[:, np.isfinite(values).all(axis=0)]
    if len(indices) < len(wanted) or not values.size:
        return np.full(len(wanted), np.nan)
    is_dark = values[0] <= np.percentile(values[0], _DARK_PERCENT)
    return np.median(values[:, is_dark], axis=1)
