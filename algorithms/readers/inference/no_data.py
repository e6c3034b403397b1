"""Fill that a file does not declare, and that only a sample shows. `StoredRaster.read` finds the obvious kinds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.bands import usable_bands
from ...core.progress import Progress
from ..formats.stored import StoredRaster
from .sample import pixels_with_data

_USUAL_FILLS = (9999, 32767, 65534)
_MIN_FILL_SHARE = 0.002  # of the sample
_MOST_BANDS = 30  # a spectrometer's zeros are bands that were clipped or left out
_NEAR_FILL = 0.05  # as a share of the fill's number
_MAX_NEAR_PER_FILLED = 0.1
_MIN_DARKEST_TO_MEDIAN = 0.15  # of the values above a low fill


def with_undeclared_fill(
    stored: StoredRaster, numbers: np.ndarray, progress: Progress
) -> tuple[StoredRaster, np.ndarray]:
    """Return the raster and its sample (band, pixel), both without the fill that the sample shows."""
    spectral = list(usable_bands(stored.bands)) or list(range(len(numbers)))
    if not numbers.size or not 3 <= len(spectral) <= _MOST_BANDS:
        return stored, numbers
    image = numbers[spectral]
    fill = [number for number in _USUAL_FILLS if stored.dtype.itemsize > 1 and _fills_whole_pixels(image, number)]
    fill += [number for number in (0, -1) if any(_is_isolated_low_value(band, number) for band in image)]
    if not fill:
        return stored, numbers
    listed = " and ".join(map(str, fill))
    progress.info(f"In {stored.name}, {listed} is taken as no-data, though it is not declared.")
    numbers = np.where(np.isin(numbers, fill), np.float32(np.nan), numbers)
    return replace(stored, fill=(*stored.fill, *fill)), pixels_with_data(numbers)


def _fills_whole_pixels(image: np.ndarray, number: float) -> bool:
    """Whether pixels have this number in every band, while hardly any others come near it."""
    filled = (image == number).all(axis=0)
    rest = image[:, ~filled]
    if filled.mean() < _MIN_FILL_SHARE or not np.isfinite(rest).any():
        return False
    is_near = np.abs(rest - number) < _NEAR_FILL * number
    return bool(is_near.sum() < _MAX_NEAR_PER_FILLED * filled.sum())


def _is_isolated_low_value(band: np.ndarray, number: float) -> bool:
    """Whether a band often has a low number, with a gap above it. Dark water that is clipped at 0 leaves no gap."""
    count = np.count_nonzero(band == number)
    rest = band[band > max(number, 0)]
    if count < _MIN_FILL_SHARE * band.size or rest.size < count / 20 or not rest.size:
        return False
    return bool(np.percentile(rest, 0.5) > _MIN_DARKEST_TO_MEDIAN * np.median(rest))
