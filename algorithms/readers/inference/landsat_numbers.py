"""Landsat's stored numbers in a stack or clip that has lost its product's metadata."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...atmosphere.sun import sun_position
from ...core.bands import nearest_band, usable_bands
from ...core.errors import InputError
from ...core.text import read_text
from ..formats import mtl
from ..formats.stored import StoredRaster
from .clues import NameClues
from .sample import band_percentiles

LEVEL_1 = (2e-5, -0.1)  # scale and offset of Landsat 8 and 9, before dividing by the sine of the sun's elevation
LEVEL_2 = (2.75e-5, -0.2)  # of Collection 2
_BLACK_AT_LEVEL_1 = 4900  # the numbers of a reflectance just below zero
_BLACK_AT_LEVEL_2 = 6700
_BLACK_INFRARED_AT_LEVEL_2 = 7100  # the correction is small there, and cannot overshoot as far
_OVERPASS_HOUR = 10.25  # local solar time
_SURE_LEVEL_2 = r"l2s[pr]|s[rt].b\d+"  # a bare L2 or SR may mean something else
_LARGEST_MTL_BYTES = 4_000_000
# At level 1, the air lifts the darkest blue above the darkest red. These are stored numbers.
_RAYLEIGH_MIN_BLUE_OVER_RED = 700
_RAYLEIGH_MAX_BLUE = 11_000
# What reflectance x 10000 does not exceed: anywhere, in a coloured scene, in a white one, and in the infrared.
_MAX_BRIGHT_PIXELS = 16_000
_MAX_COLOURED_MEDIAN = 11_000
_MAX_WHITE_MEDIAN = 13_000
_MAX_INFRARED_MEDIAN = 7000
_WHITE_MAX_RATIO = 1.25  # of the brightest band to the darkest visible one
# Water at level 1 is just above black in the infrared, which is still over half of its visible numbers.
_WATER_MAX_INFRARED = 5800
_WATER_MIN_INFRARED_TO_VISIBLE = 0.55


def metadata_beside(stored: StoredRaster) -> mtl.Mtl | None:
    """Return the MTL of the product that a raster, or the first source of a VRT, is named after and lies beside."""
    for file in map(Path, stored.files[:2]):
        for start, metadata in mtl.files_named_like(file):
            if start:
                try:
                    return mtl.parse_mtl(read_text(str(metadata), _LARGEST_MTL_BYTES), metadata.name)
                except InputError:
                    return None
    return None


def level_of_numbers(stored: StoredRaster, numbers: np.ndarray, *, is_landsat: bool) -> tuple[int, bool] | None:
    """Return the Landsat level (1 or 2) of a sample of stored numbers (band, pixel), and whether that is sure.

    The result is None if they are not Landsat's numbers. Black is 5000 at level 1 and 7273 at level 2. As reflectance x
    10000 that would be bright in every band, which no cloud or snow is in the short-wave infrared.
    """
    wavelengths = usable_bands(stored.bands)
    floors = band_percentiles(numbers, 2)
    spectral = [index for index in wavelengths if np.isfinite(floors[index])]
    if len(spectral) < 3 or floors[spectral].min() < _BLACK_AT_LEVEL_1:
        return None
    named = NameClues.of(stored).landsat_level()
    infrared = [index for index in spectral if wavelengths[index] > 1300]
    if not (is_landsat and named) and not _is_too_bright(numbers, wavelengths, spectral, infrared, is_landsat):
        return None
    is_too_dark_for_level_2 = floors[spectral].min() < _BLACK_AT_LEVEL_2 or (
        infrared and floors[infrared].min() < _BLACK_INFRARED_AT_LEVEL_2
    )
    if named:
        is_doubtful = named == 2 and is_too_dark_for_level_2 and not NameClues.of(stored).mention(_SURE_LEVEL_2)
        return named, is_landsat and not is_doubtful
    if is_too_dark_for_level_2:
        return 1, False
    blue, red = (nearest_band(wavelengths, centre, 40) for centre in (480, 655))
    if blue is None or red is None:
        return 2, False
    shows_rayleigh = floors[red] + _RAYLEIGH_MIN_BLUE_OVER_RED < floors[blue] < _RAYLEIGH_MAX_BLUE
    return (1 if shows_rayleigh else 2), False


def _is_too_bright(
    numbers: np.ndarray,
    wavelengths: dict[int, float],
    spectral: Sequence[int],
    infrared: Sequence[int],
    is_landsat: bool,
) -> bool:
    """Whether the sample cannot be reflectance x 10000."""
    medians = band_percentiles(numbers, 50)
    visible = [index for index in spectral if wavelengths[index] < 700]
    if not visible:
        return False
    # Thick cloud and snow are darker in the short-wave infrared than in the visible, and white up to 900 nm.
    brightest = medians[spectral].max()
    if band_percentiles(numbers[list(spectral)], 90).max() > _MAX_BRIGHT_PIXELS:
        return True
    is_coloured = brightest > _WHITE_MAX_RATIO * medians[visible].min()
    if is_coloured and brightest > _MAX_COLOURED_MEDIAN:
        return True
    if not infrared:
        return is_landsat and brightest > _MAX_WHITE_MEDIAN
    is_water_at_level_1 = (
        medians[infrared].min() > _WATER_MIN_INFRARED_TO_VISIBLE * medians[visible].max()
        and medians[infrared].max() < _WATER_MAX_INFRARED
    )
    return bool(medians[infrared].min() > _MAX_INFRARED_MEDIAN or (is_landsat and is_water_at_level_1))


def sun_zenith_at_overpass(stored: StoredRaster) -> float | None:
    """Return the sun's zenith angle in degrees, from the date in a name and the raster's place."""
    date = re.search(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?!\d)", " ".join(NameClues.of(stored)))
    place = stored.grid.centre_in_degrees()
    if not date or not place:
        return None
    try:
        day = datetime.datetime(int(date[1]), int(date[2]), int(date[3]))
    except ValueError:
        return None
    zenith = sun_position(day + datetime.timedelta(hours=_OVERPASS_HOUR - place[0] / 15), *place)[0]
    return zenith if zenith < 85 else None


def level_1_calibration(sun_zenith: float) -> tuple[float, float]:
    """Return the scale and offset to top-of-atmosphere reflectance, for a sun zenith angle in degrees."""
    sunlight = math.cos(math.radians(sun_zenith))
    return LEVEL_1[0] / sunlight, LEVEL_1[1] / sunlight
