"""The IMD metadata of WorldView, GeoEye and QuickBird images."""

from __future__ import annotations

import math
import os
import re
from dataclasses import replace

from ...core.bands import Band
from ...core.errors import InputError
from ...core.text import read_text
from .band_names import colour_band
from .calibration import BandCalibration, Calibration
from .sensors import SENSORS
from .text_values import number_in

_LARGEST_BYTES = 4_000_000
_ENTRY = re.compile(r'^[ \t]*(\w+)[ \t]*=[ \t]*"?([^";\n]*)', re.MULTILINE)
_BAND_GROUP = "BAND_"
_BANDS = {
    **dict(zip(("C", "B", "G", "Y", "R", "RE", "N", "N2"), SENSORS["worldview"].bands.values())),
    **{f"RE{number}": colour_band(f"rededge{number}") for number in (1, 2)},  # WorldView Legion's
}
_NAMES = {"C": "coastal", "B": "blue", "G": "green", "Y": "yellow", "R": "red", "N": "nir", "N2": "nir09"}
_ORDERS_IN_BAND_ID = ("RGB", "NRG", "BGRN")
_SURFACE_SCALE = 1e-4

Groups = dict[str, dict[str, str]]


def read_imd(path: str) -> Groups:
    """Return each group's entries, with keys and values in capitals. Those outside any group are under ''."""
    text = read_text(path, _LARGEST_BYTES).upper()
    if not re.search(r"\bEND\s*;?[\s\0]*$", text[-200:]):
        raise InputError(f"{os.path.basename(path)} is cut short or damaged; copy or download it again.")
    groups: Groups = {"": {}}
    group = ""
    for key, value in _ENTRY.findall(text):
        if key in ("BEGIN_GROUP", "END_GROUP"):
            group = value.strip() if key == "BEGIN_GROUP" else ""
        else:
            groups.setdefault(group, {})[key] = value.strip()
    return groups


def band_ids(groups: Groups) -> list[str]:
    """Return the letters of the bands, in the image's order."""
    stated = groups[""].get("BANDID", "")
    listed = [name.removeprefix(_BAND_GROUP) for name in groups if name.startswith(_BAND_GROUP)]
    return list(stated) if stated in _ORDERS_IN_BAND_ID else listed


def has_colour(groups: Groups) -> bool:
    """Whether the image is neither panchromatic nor of the short-wave infrared alone."""
    return bool(set(band_ids(groups)) & {"R", "G"})


def calibration_of(groups: Groups, name: str) -> Calibration:
    """Return what an IMD file says of its image. `name` is the file's, for the errors."""
    enhancement = groups[""].get("RADIOMETRICENHANCEMENT", "OFF")
    is_surface = enhancement == "ACOMP"
    is_for_display = "DRA" in enhancement
    ids = band_ids(groups)
    if not has_colour(groups):
        raise InputError(f"{name} has no red or green band; choose the multispectral image of the same order.")
    bands = tuple(_band(each, groups.get(_BAND_GROUP + each, {}), is_surface=is_surface) for each in ids)
    if not is_for_display and not all(band.is_plausible for band in bands):
        raise InputError(f"{name} does not give each band's absCalFactor and bandwidth; use the file as it came.")
    image = groups.get("IMAGE_1", {})
    return Calibration(
        satellite=image.get("SATID", "WorldView"),
        bands=bands,
        sun_elevation=number_in(image.get("MEANSUNEL") or image.get("SUNEL")),
        sun_azimuth=number_in(image.get("MEANSUNAZ") or image.get("SUNAZ")),
        date=image.get("FIRSTLINETIME") or groups.get("MAP_PROJECTED_PRODUCT", {}).get("EARLIESTACQTIME", ""),
        is_surface_reflectance=is_surface,
        is_for_display=is_for_display,
    )


def _band(band_id: str, entries: dict[str, str], *, is_surface: bool) -> BandCalibration:
    band = replace(_BANDS.get(band_id, Band("")), name=_NAMES.get(band_id, band_id.replace("RE", "rededge")))
    if is_surface:
        return BandCalibration(band, _SURFACE_SCALE)
    factor = number_in(entries.get("ABSCALFACTOR")) or 0
    return BandCalibration(band, scale=factor / (number_in(entries.get("EFFECTIVEBANDWIDTH")) or math.inf))
