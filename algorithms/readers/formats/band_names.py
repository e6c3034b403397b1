"""What one band's own metadata and name say of it."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...core.bands import Band
from .sensors import SENSORS, has_word
from .text_values import list_in, number_in

SENTINEL2_BANDS = {band.name: band for band in SENSORS["sentinel2"].bands.values()}
# Typical centre and width of bands that are named for their colour.
_COLOURS = {
    "coastal": (443, 20),
    "blue": (475, 60),
    "green": (560, 50),
    "red": (660, 50),
    "rededge": (715, 30),
    "rededge1": (705, 15),
    "rededge2": (740, 15),
    "rededge3": (783, 20),
    "yellow": (610, 30),
    "nir": (845, 100),
    "nir08": (865, 25),
    "nir09": (945, 20),
    "cirrus": (1375, 30),
    "swir": (1610, 90),
    "swir1": (1610, 90),
    "swir16": (1610, 90),
    "swir2": (2200, 180),
    "swir22": (2200, 180),
    "thermal": (11000, 1000),
    "tir": (11000, 1000),
    "tir1": (10900, 600),
    "tirs1": (10900, 600),
    "lwir": (11450, 2100),
    "lwir11": (10900, 600),
    "tir2": (12000, 1000),
    "tirs2": (12000, 1000),
    "lwir12": (12000, 1000),
}
# Other spellings, once spaces and punctuation are gone.
_SYNONYMS = {
    "coastalaerosol": "coastal",
    "coastalblue": "coastal",
    "ultrablue": "coastal",
    "nearinfrared": "nir",
    "nir1": "nir",
    "nirbroad": "nir",
    "nir2": "nir08",
    "nirnarrow": "nir08",
    "narrownir": "nir08",
    "rededge4": "nir08",
    "shortwaveinfrared": "swir1",
    "shortwaveinfrared1": "swir1",
    "shortwaveinfrared2": "swir2",
}
# Layers that come with an image, and may be named after a band: view_zenith_B2, MSK_DETFOO_B02, red_mask.
_ANCILLARY = (
    r"zenith|azimuth|angles?|masks?|msk|qa(\d+|i|band|bits?|flags?|mask|pixel)?|quality|flags?|err|error|unc|uncertainty|footprint|fwhm|lambda0|flux|"
    r"gm|std|stdev|count|index|ratio|ndvi|tci"
)
_WAVELENGTH_IN_NAME = re.compile(
    # A small whole number after a letter is the band's own, as in B2_NM for New Mexico.
    r"(\d+[.,]\d+|\d{3,}|(?<![a-z0-9])\d+)[\s_]*(nm|nanomet\w*|[uµμ]m|microns?|micromet\w*)(?![a-z])",
    re.IGNORECASE,
)
_NARROWEST_WIDTH = 2  # nm
_LONGEST_IN_METRES = 2e-5
_NM_PER_METRE = 1e9


class BandText(NamedTuple):
    """What a file says of one band, as it is written there. `good` is ENVI's flag, which is '0' for a bad band."""

    name: str = ""
    wavelength: str = ""
    width: str = ""
    good: str = ""


def band_texts(items: dict[str, str], count: int) -> list[BandText]:
    """Return a BandText for each of `count` bands from ENVI's lists, which other formats' metadata may have too."""
    lists = (list_in(items.get(key), count) for key in ("band names", "wavelength", "fwhm", "bbl"))
    return [BandText(*entries) for entries in zip(*lists)]


def identify_bands(texts: Sequence[BandText]) -> tuple[Band, ...]:
    """Return the bands with wavelengths in nm: from metadata, else from a wavelength or a colour in their names.

    Numbers such as B2 are left to `recognise_bands`, since their meaning depends on the sensor.
    """
    stated = [number_in(text.wavelength) or _wavelength_in_name(text.name) for text in texts]
    known = [wavelength for wavelength in stated if wavelength]
    # Files often omit or misstate the unit, and the size of the numbers leaves no doubt.
    typical = statistics.median(known) if known else math.inf
    to_nm = _NM_PER_METRE if typical < _LONGEST_IN_METRES else 1000 if typical < 30 else 1
    bands = []
    for number, (text, wavelength) in enumerate(zip(texts, stated), 1):
        band = replace(colour_band(text.name), name=text.name or f"Band {number}", usable=number_in(text.good) != 0)
        if wavelength and 200 < wavelength * to_nm < 20_000:  # other numbers are band counts posing as wavelengths
            width = number_in(text.width) or 0
            if width < _LONGEST_IN_METRES:
                width *= _NM_PER_METRE
            elif to_nm == 1000 and width < max(wavelength / 2, _NARROWEST_WIDTH):
                width *= 1000
            band = replace(band, wavelength=wavelength * to_nm, width=width if width > 0 else band.width)
        bands.append(band)
    if to_nm > 1 and known == list(range(1, len(texts) + 1)):
        return identify_bands([text._replace(wavelength="") for text in texts]) if texts[0].wavelength else tuple(bands)
    return tuple(bands)


def _wavelength_in_name(name: str) -> float | None:
    match = _WAVELENGTH_IN_NAME.search(name)
    if match:
        return number_in(match[1])
    bare = number_in(name) if re.fullmatch(r"\d+\.\d+", name.strip()) else None
    return bare if bare and (350 <= bare <= 2600 or 0.35 <= bare <= 2.6) else None


def is_ancillary(name: str) -> bool:
    """Whether a name is that of a mask, an angle or the like, and not of a spectral band."""
    return has_word(_ANCILLARY, name)


def colour_word(name: str) -> str:
    """Return the colour in a name such as 'nbart_swir_1' or 'Red (band 4)', as the text has it; empty if none."""
    if is_ancillary(name):
        return ""
    words = list(re.finditer(r"[a-z]+|\d+", name.lower()))
    for length in (4, 3, 2, 1):  # 'red edge 1' before 'red', and the last in the name before a place's name
        for start in range(len(words) - length, -1, -1):
            if _colour_key("".join(word[0] for word in words[start : start + length])) in _COLOURS:
                return name[words[start].start() : words[start + length - 1].end()]
    return ""


def colour_band(name: str) -> Band:
    """Return the typical band of the colour in a name, or one without a wavelength."""
    return Band("", *_COLOURS[key]) if (key := _colour_key(colour_word(name))) else Band("")


def _colour_key(text: str) -> str:
    key = re.sub(r"[\W_]", "", text.lower())
    return _SYNONYMS.get(key, key)
