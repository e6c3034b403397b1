"""Airbus's DIMAP metadata: version 2 of Pléiades, Pléiades Neo and SPOT 6 and 7, and version 1 of SPOT 1 to 5."""

from __future__ import annotations

import math
import re

from ...core.bands import Band
from ...core.errors import InputError
from .calibration import BandCalibration, Calibration
from .xml_tree import Element

_NAMES = {
    **{"B0": "blue", "B1": "green", "B2": "red", "B3": "nir"},
    **{"DB": "coastal", "B": "blue", "G": "green", "R": "red", "RE": "rededge", "NIR": "nir"},
}
# Version 1 does not state its bands' ranges. These are the nominal ones, in nm.
_VERSION_1_BANDS = {
    "XS1": Band("green", 545, 90),
    "XS2": Band("red", 645, 70),
    "XS3": Band("nir", 835, 110),
    "SWIR": Band("swir1", 1665, 170),
}
_VERSION_1_BANDS["XS4"] = _VERSION_1_BANDS["SWIR"]
_CHANNELS = ("RED_CHANNEL", "GREEN_CHANNEL", "BLUE_CHANNEL", "ALPHA_CHANNEL")  # the order of the bands in a file
_FOR_DISPLAY = ("DISPLAY", "SEAMLESS")
_LONGEST_IN_MICROMETRES = 30


def image_files(document: Element) -> list[list[str]]:
    """Return the names of the tiles of each set of bands. Pléiades Neo has two sets."""
    sets = list(document.all("Data_Files")) or [document.first("Data_Access")]
    hrefs = ([path.attributes.get("href", "") for path in each.all("DATA_FILE_PATH")] for each in sets)
    return [[re.split(r"[/\\]", href)[-1] for href in each] for each in hrefs if each]


def is_panchromatic(document: Element) -> bool:
    """Whether the product has just one band."""
    return document.number("NBANDS") == 1


def calibration_of(document: Element, name: str) -> Calibration:
    """Return what a DIMAP file says of its image. `name` is the file's, for the errors."""
    processing = document.text("RADIOMETRIC_PROCESSING").upper()
    is_version_1 = bool(document.text("PHYSICAL_GAIN"))
    has_radiance = is_version_1 or document.first("Band_Radiance").number("GAIN") is not None
    is_for_display = processing in _FOR_DISPLAY
    if is_version_1:
        entries = sorted(document.all("Spectral_Band_Info"), key=lambda entry: entry.number("BAND_INDEX") or 0)
        bands = tuple(map(_version_1_band, entries))
    else:
        bands = tuple(_band(document, each, is_reflectance=processing == "REFLECTANCE") for each in _order(document))
    if not is_for_display and not (bands and all(band.is_plausible for band in bands)):
        raise InputError(f"{name} does not give each band's range and gain; use the file as it came.")
    places = list(document.all("Located_Geometric_Values"))
    centre = next((each for each in places if each.text("LOCATION_TYPE").lower() == "center"), document)
    return Calibration(
        satellite=f"{document.text('MISSION')} {document.text('MISSION_INDEX')}".strip() or "Pléiades or SPOT",
        bands=bands,
        sun_elevation=centre.number("SUN_ELEVATION"),
        sun_azimuth=centre.number("SUN_AZIMUTH"),
        date=document.text("IMAGING_DATE"),
        is_surface_reflectance=processing == "REFLECTANCE" and not has_radiance,
        is_for_display=is_for_display,
    )


def _order(document: Element) -> list[str]:
    """Return the bands' ids in the order of the image files. The calibration lists them in another."""
    orders = document.all("Band_Display_Order")
    displayed = [each for order in orders for each in map(order.text, _CHANNELS) if each]
    return displayed or [entry.text("BAND_ID") for entry in document.all("Raster_Index")]


def _band(document: Element, band_id: str, *, is_reflectance: bool) -> BandCalibration:
    def entry(tag: str) -> Element:
        return next((each for each in document.all(tag) if each.text("BAND_ID") == band_id), Element(tag))

    low, high = (entry("Band_Spectral_Range").number(end) or 0 for end in ("MIN", "MAX"))
    to_nm = 1000 if high < _LONGEST_IN_MICROMETRES else 1
    band = Band(_NAMES.get(band_id, band_id), wavelength=to_nm * (low + high) / 2, width=to_nm * (high - low))
    # A reflectance product has lost the air's scattering. Its second step puts that back, and gives radiance.
    steps = [entry("Band_Radiance")]
    if is_reflectance:
        steps = [entry("Band_Reflectance"), *(step for step in steps if step.children)]
    scale = 1.0
    offset = 0.0
    for step in steps:
        gain = step.number("GAIN") or math.inf
        scale /= gain
        offset = offset / gain + (step.number("BIAS") or 0)
    return BandCalibration(band, scale, offset, irradiance=entry("Band_Solar_Irradiance").number("VALUE"))


def _version_1_band(entry: Element) -> BandCalibration:
    return BandCalibration(
        band=_VERSION_1_BANDS.get(entry.text("BAND_DESCRIPTION").upper(), Band("")),
        scale=1 / (entry.number("PHYSICAL_GAIN") or math.inf),
        offset=entry.number("PHYSICAL_BIAS") or 0,
    )
