"""Probabilities of cloud, which are stored as 0 to 1, as percent, in 8 bits or times 10000."""

from __future__ import annotations

import numpy as np

from ...core.grid import Window
from ...readers.formats.sensors import has_word
from ...readers.formats.stored import StoredRaster
from .sampling import ReadLayer, band_reader, sampled_numbers

PROBABILITY_KINDS = ("sentinel2_cldprb", "s2cloudless", "cloud_score_plus")

_FULL_BYTE = 255
_FULL_SCALES = (1, 100, _FULL_BYTE, 10_000, 65_535)
_ROUNDING = 1e-3  # of a float32 near 100


def percent_reader(raster: StoredRaster, band: int, kind: str) -> ReadLayer:
    """Return a function that gives a window's probability of cloud in whole percent, with NaN for no data."""
    read = band_reader(raster, band)
    certain = _full_scale(raster, band, kind)

    def percent(window: Window) -> np.ndarray:
        numbers = read(window)
        if certain < _FULL_BYTE:
            numbers[numbers == _FULL_BYTE] = np.nan
        share = numbers / certain
        return np.floor(100 * (1 - share if kind == "cloud_score_plus" else share) + _ROUNDING)

    return percent


def _full_scale(raster: StoredRaster, band: int, kind: str) -> float:
    """Return the number that stands for 1."""
    is_whole = raster.dtype.kind != "f"
    if is_whole and 0 < raster.scale[band] < 1:
        return 1 / raster.scale[band]
    numbers = sampled_numbers(raster, band)
    highest = numbers[numbers != _FULL_BYTE].max(initial=0)
    if has_word("CLP", f"{raster.bands[band].name} {raster.name}") and (is_whole or highest > 1):
        return _FULL_BYTE  # Sentinel Hub's
    if kind == "sentinel2_cldprb" and not (numbers % 1).any():  # in a clear scene it may never pass 1
        return 100
    return next((each for each in _FULL_SCALES if highest <= each), _FULL_SCALES[-1])
