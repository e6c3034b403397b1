"""Images in which some bands have been converted to reflectance, and others still hold the product's numbers.

That happens when one band's file is saved again by another tool. One scale for all would make that band black.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.bands import ABSORBING_RANGES, usable_bands
from ...core.progress import Progress
from ..formats.stored import StoredRaster
from ..options import ReadOptions
from .band_recognition import RecognisedBands
from .sample import band_percentiles
from .scale import HIGHEST_REFLECTANCE, ScaleInference, Scaling

_MOST_BANDS = 30  # a spectrometer has bands of noise, which are small in any scale
_BRIGHT_PERCENT = 98
_LOWEST_BRIGHT_COUNT = 150


def converted_bands(stored: StoredRaster, numbers: np.ndarray) -> list[int]:
    """Return the bands of a sample (band, pixel) that give reflectance while others give counts; else none."""
    spectral = _spectral_bands(stored)
    if len(spectral) > _MOST_BANDS or not numbers.size:
        return []
    bright = band_percentiles(numbers, _BRIGHT_PERCENT) * stored.scale + stored.offset
    counts = [band for band in spectral if bright[band] > _LOWEST_BRIGHT_COUNT and stored.scale[band] == 1]
    if not counts:
        return []
    has_fractions = (np.nan_to_num(numbers) % 1 != 0).any(axis=1)
    # Where gases absorb, a band of resampled counts can be as small as reflectance.
    candidates = usable_bands(stored.bands, ABSORBING_RANGES) if has_fractions[counts].any() else spectral
    return [
        band
        for band in spectral
        if bright[band] <= HIGHEST_REFLECTANCE
        and (stored.scale[band] != 1 or (has_fractions[band] and band in candidates))
    ]


def scaling_of(
    stored: StoredRaster, numbers: np.ndarray, found: RecognisedBands, options: ReadOptions, progress: Progress
) -> Scaling:
    """Return each band's scale and offset. Those of counts are inferred apart from any `converted_bands`."""
    converted = converted_bands(stored, numbers)
    if not converted:
        return ScaleInference(stored, numbers, found, options, progress).scaling()
    names = ", ".join(stored.bands[band].name for band in converted)
    progress.warn(
        f"The bands of {stored.name} differ in scale, so {names} is taken as reflectance and the rest as the "
        "product's numbers; save all the bands in the same way if that is wrong."
    )
    is_converted = np.isin(np.arange(len(stored.bands)), converted)
    # If some files kept the product's scale, it is also that of the files that lost it.
    scale, offset = next(
        ((stored.scale[band], stored.offset[band]) for band in converted if stored.scale[band] != 1), (1.0, 0.0)
    )
    counts = replace(
        stored,
        bands=tuple(replace(band, usable=band.usable and not skip) for band, skip in zip(stored.bands, is_converted)),
        scale=np.full_like(stored.scale, scale),
        offset=np.full_like(stored.offset, offset),
    )
    scaling = ScaleInference(
        counts, np.where(is_converted[:, None], np.nan, numbers), found, options, progress
    ).scaling()
    keeps_its_own = is_converted & (stored.scale == 1)
    return replace(
        scaling,
        scale=np.where(keeps_its_own, 1.0, scaling.scale),
        offset=np.where(keeps_its_own, stored.offset, scaling.offset),
    )


def _spectral_bands(stored: StoredRaster) -> list[int]:
    """Bands without wavelengths may be anything, such as an index beside the image, so they are not compared."""
    return sorted(usable_bands(stored.bands))
