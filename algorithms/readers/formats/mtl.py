"""Landsat's MTL metadata, as text, XML or JSON, and the calibration that it gives each band."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from .sensors import SENSORS, Sensor
from .siblings import listing
from .text_values import number_in

NAME = re.compile(r"(.*[_/]|)MTL\.(txt|xml|json)", re.IGNORECASE)
_TEXT_ENTRY = re.compile(r'^[ \t]*(\w+)[ \t]*=[ \t]*"?([^"\n]*)', re.MULTILINE)
_XML_ENTRY = re.compile(r"<(\w+)>([^<]*)</")
_JSON_ENTRY = re.compile(r'"(\w+)"\s*:\s*"?([^",{}]*)')


@dataclass(frozen=True, eq=False)
class Mtl:
    """The `items` of an MTL file, with keys and values in capitals. `sun_elevation` is in degrees."""

    items: dict[str, str]
    sensor: Sensor
    sun_elevation: float

    @property
    def is_surface(self) -> bool:
        """Whether the product is of level 2, which holds surface reflectance."""
        return self.items.get("PROCESSING_LEVEL", "").startswith("L2")

    @property
    def is_radiance(self) -> bool:
        """Whether it has no factors for reflectance, like the products from before the collections."""
        return not any(key.startswith("REFLECTANCE_MULT") for key in self.items)

    def key_of(self, code: str) -> str:
        """Return how the file's keys end for a band. Of ETM+'s two thermal bands, the first has the wider range."""
        if not self.sensor.bands[code].is_thermal:
            return f"BAND_{code}"
        if self.is_surface:
            return f"BAND_ST_B{code}"
        return f"BAND_{code}_VCID_1" if f"FILE_NAME_BAND_{code}_VCID_1" in self.items else f"BAND_{code}"

    def number(self, key: str) -> float | None:
        """Return an item as a number; None if it is absent or is not one."""
        return number_in(self.items.get(key))

    def calibration(self, code: str) -> tuple[float, float] | None:
        """Return a band's scale and offset: to reflectance, to radiance, or at level 2 to kelvin. None if unstated."""
        if self.sensor.bands[code].is_thermal:
            kind = "TEMPERATURE" if self.is_surface else "RADIANCE"
        else:
            kind = "RADIANCE" if self.is_radiance else "REFLECTANCE"
        gain = self.number(f"{kind}_MULT_{self.key_of(code)}")
        offset = self.number(f"{kind}_ADD_{self.key_of(code)}")
        if not gain or offset is None or not (1e-9 < gain < 1e3 and abs(offset) < 1e6):
            return None
        sunlight = math.sin(math.radians(self.sun_elevation)) if kind == "REFLECTANCE" and not self.is_surface else 1
        return gain / sunlight, offset / sunlight


def files_named_like(path: Path) -> list[tuple[str, Path]]:
    """Return the MTL files beside a file whose names start as its own does, each with that start."""
    names = (name for name in listing(path.parent) if "MTL." in name.upper() and NAME.fullmatch(name))
    starts = ((name[: name.upper().rindex("MTL.")], name) for name in names)
    return [(start, path.parent / name) for start, name in starts if path.name.upper().startswith(start.upper())]


def parse_mtl(text: str, name: str) -> Mtl:
    """Read the text of an MTL file. `name` is the file's, for the errors."""
    text = text.upper().strip("\0 \t\n")
    pattern = {"<": _XML_ENTRY, "{": _JSON_ENTRY}.get(text[:1], _TEXT_ENTRY)
    # A level-2 file repeats its level-1 parent's keys further down, so the first of each is kept.
    items = {key: value.strip() for key, value in reversed(pattern.findall(text))}
    elevation = number_in(items.get("SUN_ELEVATION"))
    if elevation is None or not _is_complete(text):
        raise InputError(f"{name} is cut short or damaged; copy or download it again.")
    instrument = items.get("SENSOR_ID", "")
    if not instrument.startswith(("OLI", "TM", "ETM")):
        raise InputError(f"{name} is not from TM, ETM+ or OLI, so it lacks a blue band; use a scene of Landsat 4 to 9.")
    if not 0.01 < elevation <= 90:
        raise InputError(f"{name} is a night scene, which has no reflectance; use a daytime scene.")
    return Mtl(items, SENSORS["landsat8" if instrument.startswith("OLI") else "landsat7"], elevation)


def _is_complete(text: str) -> bool:
    """Whether the outermost group is closed. Catalogues drop the END that follows it."""
    if text.startswith("{"):
        return text.count("{") == text.count("}")
    return bool(re.search(r"(^END|(END_GROUP\s*=\s*|</)\w+_METADATA_FILE>?)\s*$", text[-200:], re.MULTILINE))
