"""Telling radiance, top-of-atmosphere (TOA) reflectance and surface reflectance apart by their spectra."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.bands import Band, nearest_band, usable_bands
from ...core.progress import Progress
from ...core.scene import Quantity
from .clues import NamedLevel
from .dark_pixels import band_values, blue_excess, is_bare_soil

_AIR_BLUE = 0.05  # the least reflectance of the air alone, in the blue
_DOUBTFUL_BLUE = 0.005  # on either side of it
_BRIGHTEST_DARK_GROUND = 0.15  # in the blue; an image with nothing darker is all cloud, snow or desert
_LEAST_DARK_GROUND_PERCENT = 5
_LEAST_TOA_BLUE_EXCESS = -0.005
_SURE_TOA_BLUE_EXCESS = 0.005
_DARKEST_PERCENT = 0.2
_MOST_MULTISPECTRAL_BANDS = 30  # with more, the absorptions are surer than any name
_BLUE = (450, 50)  # centre and tolerance, in nm
_RAYLEIGH_MIN_BLUE_TO_RED = 1.4

# Each absorption's lower shoulder, core and upper shoulder, as centre and tolerance in nm.
_FRAUNHOFER_G = ((414, 7), (430, 5), (452, 7))
_OXYGEN = ((748, 8), (762, 5), (780, 8))
_VAPOUR = ((865, 25), (940, 12), (1040, 40))
_VAPOUR_WITH_ONE_SHOULDER = ((865, 25), (940, 12), (865, 25))
# A ratio of core to shoulders under these shows the absorption.
_FRAUNHOFER_RATIO = 0.9
_DEEP_VAPOUR_RATIO = 0.6
_WEAK_VAPOUR_RATIO = 0.95
_OXYGEN_RATIO = 0.85
_SINGLE_GAS_RATIO = 0.8


def reflectance_level(
    bands: Sequence[Band], sample: np.ndarray, named: NamedLevel | None, name: str, progress: Progress
) -> Quantity:
    """Return whether a sample (band, pixel) of reflectance is at the top of the atmosphere or at the surface.

    `named` is what names or metadata say, if anything, and `name` is the file's, for the log. Absorption by gases
    means that it is uncorrected. Without such bands, the Rayleigh scattering in the darkest pixels must tell.
    """
    wavelengths = usable_bands(bands)
    if not sample.size or not wavelengths:
        return named.quantity if named else Quantity.TOA_REFLECTANCE  # this asks for no second input
    shown = _level_of_gases(bands, sample)
    if shown and (named is None or len(wavelengths) > _MOST_MULTISPECTRAL_BANDS):
        return shown
    if _has_sentinel2_cirrus(bands):
        shown = Quantity.TOA_REFLECTANCE
    if named:
        return _checked_level(bands, sample, named, shown, name, progress)
    if shown or not band_values(bands, sample, *_BLUE).size:
        return Quantity.TOA_REFLECTANCE
    level, is_sure = _level_of_dark_pixels(bands, sample)
    (progress.info if is_sure else progress.warn)(
        f"{name} does not state its level, and is taken as {level.value} from its darkest pixels (QUANTITY overrides "
        "this)."
    )
    return level


def _level_of_gases(bands: Sequence[Band], sample: np.ndarray) -> Quantity | None:
    """Return the level that the absorption by oxygen and water vapour shows; None if there is no band for either."""
    wavelengths = usable_bands(bands)
    absorbs = _shows_absorption(wavelengths, sample)
    if absorbs is None:
        return None
    # With few bands, dark water or a coarse vapour band can pass for an absorption.
    is_hyperspectral = len(wavelengths) > _MOST_MULTISPECTRAL_BANDS
    darkest_blue = darkest_reflectance(band_values(bands, sample, *_BLUE))
    is_uncorrected = absorbs and (is_hyperspectral or includes_path_reflectance(darkest_blue))
    if is_uncorrected or _has_sentinel2_cirrus(bands):
        return Quantity.TOA_REFLECTANCE
    return Quantity.SURFACE_REFLECTANCE


def _checked_level(
    bands: Sequence[Band],
    sample: np.ndarray,
    named: NamedLevel,
    shown: Quantity | None,
    name: str,
    progress: Progress,
) -> Quantity:
    """Return a named level, unless the pixels contradict it. `shown` is the level that the bands of gases show."""
    blue = band_values(bands, sample, *_BLUE)
    if not blue.size:
        return named.quantity
    is_named_toa = named.quantity is Quantity.TOA_REFLECTANCE
    if is_named_toa and np.percentile(blue, 25) < _AIR_BLUE / 2:
        progress.warn(
            f"{name} is named as top-of-atmosphere reflectance, but its blue is darker than the air alone, so it is "
            "taken as surface reflectance; check QUANTITY and OFFSET."
        )
        return Quantity.SURFACE_REFLECTANCE
    if not is_named_toa and _darkest_pixels_show_rayleigh(blue, usable_bands(bands), sample):
        progress.warn(
            f"{name} is named as surface reflectance, but its darkest pixels are as blue as the air, so it is taken as "
            "top-of-atmosphere reflectance; set QUANTITY if it is not."
        )
        return Quantity.TOA_REFLECTANCE
    if named.is_sure:
        return named.quantity
    level, is_sure = (shown, True) if shown else _level_of_dark_pixels(bands, sample)
    if level is named.quantity or (not is_sure and has_no_dark_ground(bands, sample)):
        return named.quantity
    taken = level if is_sure else named.quantity
    progress.warn(
        f"The names of {name} suggest {named.quantity.value} and its spectra {level.value}, and it is taken as "
        f"{taken.value}; set QUANTITY if it is not."
    )
    return taken


def _level_of_dark_pixels(bands: Sequence[Band], sample: np.ndarray) -> tuple[Quantity, bool]:
    """Return the level that the darkest pixels suggest, and whether that is sure.

    A veil over surface reflectance is as bright as the air, but not as blue. Taken for the air, it would look clear.
    """
    blue = band_values(bands, sample, *_BLUE)
    darkest_blue = np.percentile(blue, _DARKEST_PERCENT)
    if darkest_blue <= _AIR_BLUE:
        return Quantity.SURFACE_REFLECTANCE, darkest_blue < _AIR_BLUE - _DOUBTFUL_BLUE
    if np.percentile(blue, _LEAST_DARK_GROUND_PERCENT) > _BRIGHTEST_DARK_GROUND:
        return Quantity.TOA_REFLECTANCE, False
    is_well_above_air = darkest_blue > _AIR_BLUE + _DOUBTFUL_BLUE
    excess = blue_excess(bands, sample)
    if excess is None:
        return Quantity.TOA_REFLECTANCE, is_well_above_air and not is_bare_soil(bands, sample)
    if excess < _LEAST_TOA_BLUE_EXCESS:
        return Quantity.SURFACE_REFLECTANCE, False
    return Quantity.TOA_REFLECTANCE, is_well_above_air and excess > _SURE_TOA_BLUE_EXCESS


def has_no_dark_ground(bands: Sequence[Band], sample: np.ndarray) -> bool:
    """Whether a sample (band, pixel) of reflectance has no ground dark enough to show its processing level."""
    if _has_sentinel2_cirrus(bands):
        return False
    blue = band_values(bands, sample, *_BLUE)
    return not blue.size or bool(np.percentile(blue, _DARKEST_PERCENT) > _BRIGHTEST_DARK_GROUND)


def shows_fraunhofer_line(bands: Sequence[Band], sample: np.ndarray) -> bool | None:
    """Whether a sample (band, pixel) dips at 430 nm, as only radiance does; None if its bands cannot show that."""
    wavelengths = usable_bands(bands)
    ratio = _band_ratio(wavelengths, sample, *_FRAUNHOFER_G) if sample.size else None
    if ratio is None:
        return None
    return ratio < _FRAUNHOFER_RATIO and _shows_absorption(wavelengths, sample) is not False


def _darkest_pixels_show_rayleigh(blue: np.ndarray, wavelengths: dict[int, float], sample: np.ndarray) -> bool:
    """Whether the darkest pixels have the brightness and the colour of the air over dark ground."""
    red = nearest_band(wavelengths, 660, 40)
    if red is None or not np.isfinite(sample[red]).any():
        return False
    darkest = np.percentile(blue, _DARKEST_PERCENT)
    is_as_bright_as_air = _AIR_BLUE < darkest < _BRIGHTEST_DARK_GROUND
    is_as_blue_as_air = darkest > _RAYLEIGH_MIN_BLUE_TO_RED * np.nanpercentile(sample[red], _DARKEST_PERCENT)
    return bool(is_as_bright_as_air and is_as_blue_as_air)


def _has_sentinel2_cirrus(bands: Sequence[Band]) -> bool:
    """Whether the bands include Sentinel-2's B10, which only level 1C has."""
    cirrus = nearest_band(usable_bands(bands), 1375, 10)
    return cirrus is not None and bool(bands[cirrus].resolution)


def _shows_absorption(wavelengths: dict[int, float], sample: np.ndarray) -> bool | None:
    """Whether oxygen or water vapour dips the spectra; None if there is no band for either."""
    near_infrared = nearest_band(wavelengths, 865, 40)
    if near_infrared is not None and np.isfinite(sample[near_infrared]).any():  # over water the ratios are noise
        sample = sample[:, sample[near_infrared] >= np.nanpercentile(sample[near_infrared], 75)]
    oxygen = _band_ratio(wavelengths, sample, *_OXYGEN)
    vapour = _band_ratio(wavelengths, sample, *_VAPOUR) or _band_ratio(wavelengths, sample, *_VAPOUR_WITH_ONE_SHOULDER)
    if oxygen and vapour:
        both_absorb = oxygen < _OXYGEN_RATIO and vapour < _WEAK_VAPOUR_RATIO
        return both_absorb or vapour < _DEEP_VAPOUR_RATIO
    only_ratio = oxygen or vapour
    return only_ratio < _SINGLE_GAS_RATIO if only_ratio else None


def darkest_reflectance(values: np.ndarray) -> float:
    """Return the lowest of one band's sampled reflectances, but for a few stray pixels; infinity if there are none."""
    known = values[np.isfinite(values)]
    return np.percentile(known, _DARKEST_PERCENT) if known.size else np.inf


def includes_path_reflectance(darkest_blue: float) -> bool:
    """Whether the darkest blue reflectance of an image is above that of the air alone, as at the top of atmosphere."""
    return bool(darkest_blue > _AIR_BLUE)


def _band_ratio(wavelengths: dict[int, float], sample: np.ndarray, *targets: tuple[float, float]) -> float | None:
    """Return the median of a band over the mean of its two shoulders, each given as (wavelength, tolerance)."""
    before, inside, after = (nearest_band(wavelengths, *target) for target in targets)
    if before is None or inside is None or after is None:
        return None
    shoulders = (sample[before] + sample[after]) / 2
    measured = (shoulders > 0) & np.isfinite(sample[inside])
    return float(np.median(sample[inside][measured] / shoulders[measured])) if measured.any() else None
