"""Recognising radiance in a plain raster, and bringing it to W/m²/sr/µm from whichever unit it is in."""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np

from ...atmosphere.rayleigh import USUAL_SUN_ZENITH, Geometry, path_reflectance
from ...atmosphere.sun import white_radiance
from ...core.bands import nearest_band, usable_bands
from ...core.progress import Progress
from ...core.scene import Scene
from ..formats.stored import StoredRaster
from ..formats.units import WATTS as WATTS  # until its users import it from there
from ..formats.units import factor_of_unit
from ..options import ReadOptions
from .clues import NameClues
from .quantity import shows_fraunhofer_line

_UNIT_KEYS = ("units", "unit", "data units", "radiance units", "calibration data units", "description")
# Stacks of these sensors hold reflectance, or numbers that are read as such.
_NEVER_RADIANCE = ("sentinel2",)
# Planet's analytic products hold radiance x 100, which is of the same size as reflectance x 10000.
_PLANET_SENSORS = ("planetscope", "superdove", "rapideye")
_HIGHEST_REFLECTANCE = 2.0
_MAX_LOG_ERROR = 1.5  # powers of ten by which an inferred unit can be off
_LANDSAT_BLACK = 4900  # its stored numbers start here, and make water look as blue as radiance does
_BRIGHTER_THAN_WATER = 5000  # as reflectance x 10000
_LOWEST_SCALED_FLOAT = 1000  # bright pixels above this are scaled numbers, not W/m²/sr/µm
# Sunlight at 865 nm is half as strong as in the blue. In reflectance, whatever is bright is nearly white.
_RADIANCE_MAX_NIR_TO_BLUE = 0.7
_SCALED_RADIANCE_MAX_NIR_TO_BLUE = 0.6
_PLANET_MIN_DARK_BLUE = 2500  # stored numbers
_PLANET_MIN_BLUE_TO_RED = 1.25
# The blue reflectance that is expected of the darkest pixels.
_DARK_GROUND_MAX_RED_TO_BLUE = 0.8
_DARK_GROUND_TO_RAYLEIGH = 1.4
_BRIGHT_GROUND_BLUE = 0.3
_BRIGHTER_THAN_WHITE = 1.5


def is_radiance(stored: StoredRaster, sample: np.ndarray, sensor: str, *, may_guess: bool) -> bool:
    """Whether a raster holds radiance. `sample` is (band, pixel), with the stated scale applied.

    The stated unit, the sun's Fraunhofer line and the bands' names decide. With `may_guess`, so do the values' size and
    colour.
    """
    if stored.dtype.itemsize == 1 and (stored.scale == 1).all():
        return False
    if _stated_factor(stored):
        return True
    lines = shows_fraunhofer_line(stored.bands, sample)
    if lines is not None:
        return lines
    if all(re.search("(?<!ir)radiance", band.name, re.IGNORECASE) for band in stored.bands):
        return True
    if may_guess and sensor in _PLANET_SENSORS and _is_blue_where_dark(stored, sample):
        return True
    blue = _band_near(stored, sample, 450)
    infrared = _band_near(stored, sample, 865)
    if not may_guess or sensor in _NEVER_RADIANCE or blue is None or infrared is None:
        return False
    high = np.nanpercentile(blue, 98)
    is_integer = (np.nan_to_num(sample) % 1 == 0).all()
    is_scaled = high >= _LOWEST_SCALED_FLOAT
    may_be_water_reflectance = (is_integer or is_scaled) and high < _BRIGHTER_THAN_WATER
    if high <= _HIGHEST_REFLECTANCE or may_be_water_reflectance:
        return False
    has_landsat_floor = np.nanpercentile(infrared, 2) > _LANDSAT_BLACK
    if sensor.startswith("landsat") and has_landsat_floor and high > _LOWEST_SCALED_FLOAT:
        return False
    brightest = blue >= high
    nir_to_blue = np.nanmedian(infrared[brightest] / blue[brightest])
    return bool(nir_to_blue < (_SCALED_RADIANCE_MAX_NIR_TO_BLUE if is_scaled else _RADIANCE_MAX_NIR_TO_BLUE))


def _is_blue_where_dark(stored: StoredRaster, sample: np.ndarray) -> bool:
    """Whether the darkest pixels are as blue as the air makes them, yet far brighter than the air's reflectance."""
    blue = _band_near(stored, sample, 480)
    red = _band_near(stored, sample, 650)
    if blue is None or red is None or NameClues.of(stored).level():
        return False
    dark_blue = np.nanpercentile(blue, 5)
    dark_red = np.nanpercentile(red, 5)
    return bool(dark_blue > max(_PLANET_MIN_DARK_BLUE, _PLANET_MIN_BLUE_TO_RED * dark_red))


def with_radiance_scale(
    stored: StoredRaster, scene: Scene, sample: np.ndarray, options: ReadOptions, progress: Progress
) -> StoredRaster:
    """Return the raster with the scale that gives W/m²/sr/µm. `sample` is (band, pixel), in its stated scale."""
    if options.scale is not None:
        offset = stored.offset if options.offset is None else np.full_like(stored.offset, options.offset)
        return replace(stored, scale=np.full_like(stored.scale, options.scale), offset=offset)
    factor = _stated_factor(stored)
    inferred = _inferred_factor(stored, scene, sample)
    if factor and inferred and abs(math.log10(factor / inferred)) > _MAX_LOG_ERROR:
        progress.warn(
            f"The values of {stored.name} do not fit its stated unit, so they are taken as "
            f"W/m²/sr/µm once multiplied by {inferred:g} (SCALE overrides this)."
        )
        factor = inferred
    if factor is None:
        is_planets = scene.sensor in _PLANET_SENSORS and stored.dtype.kind == "u"
        factor = 0.01 if is_planets else inferred or 1.0
        (progress.warn if is_planets else progress.info)(
            f"{stored.name} holds radiance and states no unit; its values times {factor:g} are "
            "taken as W/m²/sr/µm (SCALE overrides this)."
        )
    return replace(stored, scale=stored.scale * factor, offset=stored.offset * factor)


def _stated_factor(stored: StoredRaster) -> float | None:
    # The description of reflectance may give the unit of the radiance that it was made from.
    texts = [text for key in _UNIT_KEYS if "reflectance" not in (text := stored.items.get(key, "")).lower()]
    return next(filter(None, map(factor_of_unit, texts)), None)


def _inferred_factor(stored: StoredRaster, scene: Scene, sample: np.ndarray) -> float | None:
    """Units differ by powers of ten. Take the one that gives dark pixels the air's blue, and none beyond white."""
    wavelengths = usable_bands(stored.bands)
    blue, red = (nearest_band(wavelengths, target, 100) for target in (450, 660))
    if blue is None or red is None or not (sample[[blue, red]] > 0).all(axis=0).any():
        return None
    white = white_radiance(scene.bands, scene.sun_zenith, scene.day_of_year)
    blues, reds = (sample / white[:, None])[[blue, red]][:, (sample[[blue, red]] > 0).all(axis=0)]
    darkest = blues <= np.percentile(blues, 5)
    air = path_reflectance(np.array([wavelengths[blue]]), Geometry(scene.sun_zenith or USUAL_SUN_ZENITH))[0]
    # The air makes dark ground blue. Where even the darkest pixels are not, the scene is all cloud, snow or sand.
    has_dark_ground = np.median(reds[darkest] / blues[darkest]) < _DARK_GROUND_MAX_RED_TO_BLUE
    expected = _DARK_GROUND_TO_RAYLEIGH * air if has_dark_ground else _BRIGHT_GROUND_BLUE
    factor = 10.0 ** round(math.log10(expected / np.median(blues[darkest])))
    brightest = factor * np.percentile(np.maximum(blues, reds), 98)
    return factor / 10 if brightest > _BRIGHTER_THAN_WHITE else factor


def _band_near(stored: StoredRaster, sample: np.ndarray, wavelength: float) -> np.ndarray | None:
    index = nearest_band(usable_bands(stored.bands), wavelength, 50)
    return None if index is None or not np.isfinite(sample[index]).any() else sample[index]
