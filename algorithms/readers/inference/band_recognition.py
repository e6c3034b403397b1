"""What a raster's bands are: from the user, else from all their names together, the pixel size and the file's name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.bands import Band, nearest_band, usable_bands
from ...core.errors import InputError
from ...core.progress import Progress
from ..formats.band_names import BandText, colour_band, identify_bands, is_ancillary
from ..formats.sensors import SENSORS, Sensor, band_code, sensor_named
from ..formats.stored import StoredRaster
from ..formats.text_values import number_in
from .clues import NameClues
from .spectral_shape import is_like_temperature, misfit

_SKIPPED = ("", "-", "skip", "none")
_SAME_BAND_TOLERANCE = 45.0  # nm; bands this close serve the same purpose
_SURE_MARGIN = 2  # points by which a sensor must beat every other that would read the bands differently
_CLEARLY_BETTER = 0.6  # ratio of two misfits
_HIGHEST_BAND_NUMBER = 36
_LEAST_UNNAMED_BANDS = 5  # fewer are stacked in too many ways to guess
_PIXEL_SIZE_TOLERANCE = 0.13  # as a share of the sensor's
_MAX_WIDTH_RATIO = 3  # of a band's stated width to the table's
_ENLARGED_PIXEL = 0.6  # times the sensor's finest

# The points that a sensor gets for each piece of evidence.
_POINTS_NAMED = 5
_POINTS_FAMILY_NAMED = 3
_POINTS_HINTED = 2
_POINTS_PIXEL_SIZE = 1
_POINTS_USUAL_STACK = 1
_POINTS_PADDED_NUMBERS = 1  # Sentinel-2 writes B02; other sensors' numbers are padded only by some catalogues
_POINTS_ENLARGED = -3  # few people enlarge an image
_POINTS_PANCHROMATIC = -3  # or stack a panchromatic band with a few others
_POINTS_POOR_SPECTRAL_FIT = -2
_POINTS_LIKE_THERMAL = 2
_POINTS_ONLY_THERMAL_UNLIKE = -2.5
_POINTS_FIRST_THERMAL_UNLIKE = -0.5


class RecognisedBands(NamedTuple):
    """A raster's `bands`, and their `sensor` if it is known. `codes` has each band's number in that sensor, or ''."""

    bands: tuple[Band, ...]
    sensor: Sensor | None = None
    codes: tuple[str, ...] = ()


def recognise_bands(
    stored: StoredRaster, numbers: np.ndarray, given: str | None, progress: Progress
) -> RecognisedBands:
    """Return a raster's bands with their wavelengths in nm, and their sensor if it can be told.

    `numbers` is a sample of stored numbers (band, pixel), and `given` is the text of BANDS.
    """
    name = stored.name
    sensor, entries = _parse_bands_parameter(given or "")
    if entries:
        stored = replace(stored, bands=_given_bands(entries, stored.bands, name))
    elif sensor:  # its numbering replaces whatever the file says, unless that is all there is to go by
        has_codes = any(band_code(band.name) for band in stored.bands)
        if has_codes or not any(colour_band(band.name).wavelength for band in stored.bands):
            stored = replace(stored, bands=tuple(Band(band.name) for band in stored.bands))
    codes = tuple("" if is_ancillary(band.name) else band_code(band.name) for band in stored.bands)
    if any(code and not band.wavelength for code, band in zip(codes, stored.bands)):
        found = _by_codes(stored, codes, numbers, sensor, progress)
    elif any(band.wavelength for band in stored.bands):
        found = _by_wavelengths(stored, codes)
    elif stored.bands[-1].name == "alpha":  # as a warp or a clip adds it
        found = _by_count(replace(stored, bands=stored.bands[:-1]), numbers[:-1], sensor, progress)
        found = found._replace(bands=(*found.bands, stored.bands[-1]), codes=(*found.codes, "") if found.codes else ())
    else:
        found = _by_count(stored, numbers, sensor, progress)
    if given and not any(band.wavelength for band in found.bands):
        raise InputError(
            f"BANDS is {given[:60]!r}, which does not say what the {len(stored.bands)} bands of {name} are; "
            "give a name "
            "or a wavelength for each, such as 'B02, B03, B04, B08' or '490, 560, 665, 842'."
        )
    return found


def first_date_only(bands: Sequence[Band], name: str, progress: Progress) -> tuple[Band, ...]:
    """If the file has all its bands several times over, return them with only the first of each usable."""
    counts = Counter(band.wavelength for band in bands if band.wavelength)
    if len(counts) < 2 or min(counts.values()) < 2:
        return tuple(bands)
    progress.warn(
        f"{name} has each band {max(counts.values())} times, so it holds several dates, and only the first is used; "
        "for all, use cloudsieve:series, or for another, give BANDS with '-' for the bands to skip."
    )
    first = {band.wavelength: index for index, band in reversed(list(enumerate(bands)))}
    return tuple(
        band if first[band.wavelength] == index else Band(band.name, usable=False) for index, band in enumerate(bands)
    )


def _parse_bands_parameter(given: str) -> tuple[Sensor | None, list[str]]:
    """Split a sensor's name, a list of bands, or 'sensor: list'."""
    before, colon, after = given.partition(":")
    sensor = sensor_named(before) if "," not in before else None
    text = (after if colon else "") if sensor else given
    text = text.strip().strip("[](){}")
    if ";" in text:
        entries = text.split(";")
    elif "," in text:
        entries = text.split(",")
    else:
        entries = re.split(r"\s+(?!(?:nm|[uµμ]m)\b)", text) if text else []
    return sensor, [entry.strip(" '\"\t\n") for entry in entries]


def _given_bands(entries: Sequence[str], own: Sequence[Band], name: str) -> tuple[Band, ...]:
    if len(entries) == len(own) + 1 and not entries[-1]:
        entries = entries[:-1]
    if len(entries) != len(own):
        what = (
            f"is {entries[0][:40]!r}, which is no known sensor" if len(entries) == 1 else f"lists {len(entries)} bands"
        )
        raise InputError(
            f"BANDS {what}, and {name} has {len(own)} bands; give one name or wavelength for each, in the file's "
            "order, with '-' for a band to skip."
        )
    kept = [entry for entry in entries if entry.lower() not in _SKIPPED]
    are_numbers = all(
        re.fullmatch(r"\d\d?a?", entry.lower()) and (number_in(entry) or 0) <= _HIGHEST_BAND_NUMBER for entry in kept
    )
    texts = []
    for entry in entries:
        if entry.lower() in _SKIPPED:
            texts.append(BandText(name="skipped", good="0"))
        elif are_numbers:
            texts.append(BandText(name=f"B{entry}"))
        else:
            texts.append(BandText(name=entry, wavelength=entry if re.fullmatch(r"[\d.,]+", entry) else ""))
    return identify_bands(texts)


def _with_sensor(bands: Sequence[Band], sensor: Sensor, codes: Sequence[str]) -> RecognisedBands:
    """Give bands what the sensor's table says of them. A wavelength that the file states is kept."""
    merged = []
    for band, code in zip(bands, codes):
        known = sensor.bands.get(code)
        if known is None:
            merged.append(band)
        elif band.wavelength and band.wavelength != colour_band(band.name).wavelength:
            usable = band.usable and known.usable
            merged.append(
                replace(band, width=_plausible_width(band, known), resolution=known.resolution, usable=usable)
            )
        else:
            merged.append(
                replace(known, name=band.name, usable=band.usable and known.usable, irradiance=band.irradiance)
            )
    return RecognisedBands(tuple(merged), sensor, tuple(codes))


def _plausible_width(band: Band, known: Band) -> float | None:
    """Return the width that a file states, unless it is nothing like the sensor's."""
    if band.width and known.width and 1 / _MAX_WIDTH_RATIO < band.width / known.width < _MAX_WIDTH_RATIO:
        return band.width
    return known.width


def _by_codes(
    stored: StoredRaster, codes: Sequence[str], numbers: np.ndarray, given: Sensor | None, progress: Progress
) -> RecognisedBands:
    """Bands such as B2, B3, B4 are numbered alike by many sensors, so weigh all that is known."""
    name = stored.name
    options = [
        _with_sensor(stored.bands, sensor, own)
        for sensor in ([given] if given else SENSORS.values())
        if (own := _codes_in(sensor, codes)) and _agrees(stored.bands, sensor, own)
    ]
    if not given:
        options = [option for option in options if _is_plausible(option, stored)]
    if not options:
        return RecognisedBands(stored.bands)
    best, runner_up = _best_of(options, stored, numbers)
    title = best.sensor.title if best.sensor else ""
    if runner_up and runner_up.sensor:
        progress.warn(
            f"The band names of {name} fit more than one sensor, and are taken as those of {title}; set BANDS to "
            f"'{title}' to confirm that, or to another, such as '{runner_up.sensor.title}'."
        )
    else:
        progress.info(f"The bands of {name} are those of {title}.")
    return best


def _codes_in(sensor: Sensor, codes: Sequence[str]) -> list[str]:
    """Return the codes as a sensor spells them, so that SNAP's radiance_5 is MERIS's M5; none if it lacks one."""
    prefix = re.sub(r"\d.*", "", next(iter(sensor.bands)))
    own = [code if code in sensor.bands or not code else prefix + code for code in codes]
    return own if all(code in sensor.bands for code in own if code) else []


def _agrees(bands: Sequence[Band], sensor: Sensor, codes: Sequence[str]) -> bool:
    """Whether the bands whose wavelengths are known lie where the sensor has them."""
    pairs = [(band, sensor.bands[code]) for band, code in zip(bands, codes) if code and band.wavelength]
    return all(_is_same(band, known) or _is_within(band, known) for band, known in pairs)


def _is_within(band: Band, known: Band) -> bool:
    """Whether a centre lies in the middle of a wide band. Catalogues round Landsat 7's 1650 nm to 1.6 µm."""
    return known.usable and abs((band.wavelength or 0) - (known.wavelength or 0)) <= (known.width or 0) / 3


def _is_same(band: Band, other: Band) -> bool:
    if band.is_thermal or other.is_thermal:
        return band.is_thermal == other.is_thermal
    return abs((band.wavelength or 0) - (other.wavelength or 0)) <= _SAME_BAND_TOLERANCE


def _is_plausible(option: RecognisedBands, stored: StoredRaster) -> bool:
    """Whether a sensor is a common one, is named, or has all its bands there."""
    sensor = option.sensor
    if sensor is None or sensor.common or NameClues.of(stored).name(sensor):
        return True
    is_whole = set(option.codes) - {""} == set(sensor.bands)
    return is_whole and (_has_pixel_size(sensor, stored) or len(sensor.bands) > len(SENSORS["sentinel2"].bands))


def _has_pixel_size(sensor: Sensor, stored: StoredRaster) -> bool:
    size = stored.grid.pixel_size() or 0
    return any(abs(size / native - 1) < _PIXEL_SIZE_TOLERANCE for native in sensor.pixel_sizes)


def _best_of(
    options: Sequence[RecognisedBands], stored: StoredRaster, numbers: np.ndarray
) -> tuple[RecognisedBands, RecognisedBands | None]:
    """Return the likeliest option, and one that is nearly as likely and differs from it, if there is one."""
    if len(options) == 1:
        return options[0], None
    misfits = [misfit(option.bands, numbers) for option in options]
    least_misfit = min(misfits)
    scores = [
        _score(option, stored, numbers) + (_POINTS_POOR_SPECTRAL_FIT if 0 < least_misfit < _CLEARLY_BETTER * own else 0)
        for option, own in zip(options, misfits)
    ]
    order = sorted(range(len(options)), key=lambda index: (-scores[index], misfits[index]))
    best = options[order[0]]
    for index in order[1:]:
        margin = scores[order[0]] - scores[index]
        fits_better = 0 < misfits[index] < misfits[order[0]]
        needed_margin = 2 * _SURE_MARGIN if fits_better else _SURE_MARGIN
        reads_alike = all(map(_is_same, best.bands, options[index].bands))
        if margin < needed_margin and not reads_alike:
            return best, options[index]
    return best, None


def _score(option: RecognisedBands, stored: StoredRaster, numbers: np.ndarray) -> float:
    """Return points for a sensor: most for being named, then for its pixel size and for a usual set of bands."""
    sensor = option.sensor or SENSORS["sentinel2"]
    clues = NameClues.of(stored)
    codes = set(option.codes) - {""}
    is_usual = any(codes == set(stack) for stack in sensor.stacks)
    size = stored.grid.pixel_size()
    has_panchromatic = not all(sensor.bands[code].usable for code in codes)
    evidence = (
        (clues.mention(sensor.signs), _POINTS_NAMED),
        (clues.mention(sensor.family), _POINTS_FAMILY_NAMED),
        (clues.mention(sensor.hints) and not clues.mention(sensor.signs), _POINTS_HINTED),
        (_has_pixel_size(sensor, stored), _POINTS_PIXEL_SIZE),
        (is_usual, _POINTS_USUAL_STACK),
        (size and size < _ENLARGED_PIXEL * min(sensor.pixel_sizes), _POINTS_ENLARGED),
        (has_panchromatic and not is_usual, _POINTS_PANCHROMATIC),
        (sensor.key == "sentinel2" and re.search(r"(?i)b0\d", clues.band_names), _POINTS_PADDED_NUMBERS),
    )
    return sum(points for holds, points in evidence if holds) + _thermal_points(option.bands, numbers)


def _thermal_points(bands: Sequence[Band], numbers: np.ndarray) -> float:
    """Return points for whether the first band that would be thermal has the numbers of a temperature."""
    thermal = [index for index, band in enumerate(bands) if band.is_thermal]
    if not thermal or not numbers.size:
        return 0
    if is_like_temperature(numbers, thermal[0], list(usable_bands(bands))):
        return _POINTS_LIKE_THERMAL
    return _POINTS_ONLY_THERMAL_UNLIKE if len(thermal) == 1 else _POINTS_FIRST_THERMAL_UNLIKE


def _by_wavelengths(stored: StoredRaster, codes: Sequence[str]) -> RecognisedBands:
    """Find the sensor of bands whose wavelengths are known, since it tells how their values may be stored."""
    clues = NameClues.of(stored)
    red_edges = [band for band in stored.bands if 695 < (band.wavelength or 0) < 790]
    for sensor in sorted(SENSORS.values(), key=lambda sensor: not clues.mention(sensor.signs)):
        if any(codes):
            own = _codes_in(sensor, codes) if sensor.common or clues.name(sensor) else []
        elif clues.name(sensor) or (sensor.key == "sentinel2" and len(red_edges) == 3):
            own = _nearest_codes(stored.bands, sensor)
        else:
            own = []
        is_named = clues.name(sensor) or clues.mention(sensor.family)
        if own and _agrees(stored.bands, sensor, own) and (is_named or _is_close(stored.bands, sensor, own)):
            return _with_sensor(stored.bands, sensor, own)
    return RecognisedBands(stored.bands)


def _nearest_codes(bands: Sequence[Band], sensor: Sensor) -> list[str]:
    """Return a different band of the sensor for each band with a wavelength; none if there is no such match."""
    codes = list(sensor.bands)
    wavelengths = {index: band.wavelength or 0 for index, band in enumerate(sensor.bands.values()) if band.usable}
    found = []
    for band in bands:
        index = nearest_band(wavelengths, band.wavelength or 0, np.inf)
        nearest = codes[index] if band.wavelength and index is not None else ""
        found.append(sensor.common_names.get(band.name.lower(), nearest))
    known = [code for code in found if code]
    return found if len(set(known)) == len(known) else []


def _is_close(bands: Sequence[Band], sensor: Sensor, codes: Sequence[str]) -> bool:
    """Whether the stated wavelengths are the sensor's own, and not just those of a similar one."""
    stated = [(band, code) for band, code in zip(bands, codes) if code and not colour_band(band.name).wavelength]
    limit = 22 if sensor.key == "sentinel2" and len(stated) > 7 else 10  # its satellites differ at 2200 nm
    return all(abs((band.wavelength or 0) - (sensor.bands[code].wavelength or 0)) < limit for band, code in stated)


def _by_count(stored: StoredRaster, numbers: np.ndarray, given: Sensor | None, progress: Progress) -> RecognisedBands:
    """Take unnamed bands for a sensor's usual stack, if the user, a name, or their count and pixel size suggest one."""
    count = len(stored.bands)
    options = [
        _with_sensor(stored.bands, sensor, stack)
        for sensor in ([given] if given else SENSORS.values())
        for stack in sensor.stacks
        if len(stack) == count and (given or _is_suggested(sensor, stored, numbers))
    ]
    if not options:
        return RecognisedBands(stored.bands)
    best = _best_of(options, stored, numbers)[0]
    if given and misfit(best.bands, numbers) >= _CLEARLY_BETTER * misfit(options[0].bands, numbers):
        best = options[0]
    sensor = best.sensor or SENSORS["sentinel2"]
    names = [sensor.bands[code].name for code in best.codes]
    is_sure = given and (len(options) == 1 or count == len(sensor.bands))
    (progress.info if is_sure else progress.warn)(
        f"{stored.name} does not name its bands, so they are taken as {', '.join(names)} of "
        f"{sensor.title}; list them in BANDS if they are others."
    )
    return best._replace(bands=tuple(replace(band, name=name) for band, name in zip(best.bands, names)))


def _is_suggested(sensor: Sensor, stored: StoredRaster, numbers: np.ndarray) -> bool:
    count = len(stored.bands)
    if count < _LEAST_UNNAMED_BANDS:
        return sensor.key == "planetscope" and NameClues.of(stored).name(sensor)
    if NameClues.of(stored).name(sensor):
        return True
    if sensor.key == "sentinel2" and count == len(sensor.bands) and numbers.size:
        # Its cirrus band, the 10th or 11th, is far darker than any other.
        return int(np.argmin(np.nan_to_num(numbers, nan=0).sum(axis=1))) in (9, 10)
    is_distinctive = sensor.key in ("rapideye", "superdove") or (sensor.key == "sentinel2" and count >= 10)
    return is_distinctive and _has_pixel_size(sensor, stored)
