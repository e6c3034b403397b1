"""The 16-bit TIFFs of the Copernicus Browser and EO Browser, in which a reflectance of 1 fills the whole range."""

from __future__ import annotations

import re

import numpy as np

from ...core.bands import ABSORBING_RANGES, bands_between, usable_bands
from ...core.links import name_of
from ..formats.stored import StoredRaster
from .sample import band_percentiles

SCALE = 1 / 65536  # from the export settings in EO Browser's source
_FILE_NAME = re.compile(r"\d\d_(Sentinel-2|Landsat)_.*_B\w\w_\(?Raw\)?", re.IGNORECASE)
# As reflectance x 10000, only glints are brighter than the first, and only what is white is brighter than the second.
_ABOVE_ANY_SURFACE = 20_000
_ABOVE_ANY_COLOUR = 11_000
_WHITE_MAX_RATIO = 1.4  # of the brightest band to the darkest visible one


def is_named_as_export(stored: StoredRaster) -> bool:
    """Whether the raster, or the files behind it, still have the names that the browsers give."""
    return stored.dtype == np.uint16 and any(_FILE_NAME.search(name_of(file)) for file in stored.files)


def fills_16_bits(stored: StoredRaster, numbers: np.ndarray) -> bool:
    """Whether a sample (band, pixel) of Sentinel-2 is too bright to be reflectance x 10000."""
    wavelengths = usable_bands(stored.bands, ABSORBING_RANGES)  # level 2A overshoots in the others
    visible = bands_between(wavelengths, 450, 700)
    if not visible or not numbers.size:
        return False
    if (band_percentiles(numbers[list(wavelengths)], 95) > _ABOVE_ANY_SURFACE).any():
        return True
    medians = band_percentiles(numbers, 50)
    brightest = np.fmax.reduce(medians[list(wavelengths)])
    return bool(brightest > max(_ABOVE_ANY_COLOUR, _WHITE_MAX_RATIO * np.fmin.reduce(medians[list(visible)])))
