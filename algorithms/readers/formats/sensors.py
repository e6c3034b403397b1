"""The multispectral sensors whose bands are known, from the tables sensors.json and sensor_bands.csv."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass

from ...core.bands import Band
from ...core.package import RESOURCES

# B4, B04, band_4, SR_B4, sur_refl_b04, B8A, B3N, Oa04, M4, I1, radiance_4; but not the B2 of T19UB2.
_BAND_CODE = re.compile(
    r"(?<![a-z0-9])(?:(?:b|band|radiance|reflectance|reflec)[ _]?|(oa|m|i))0?(8a|3n|[1-9]\d?)(?![a-z0-9])",
    re.IGNORECASE,
)
# GDAL, QGIS and ENVI number unnamed bands like this, which says nothing of the sensor's own numbers.
_PLACEHOLDER = re.compile(r"(band|layer)[ _]?\d+", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Sensor:
    """A multispectral sensor.

    `bands` has its bands by their codes, such as '4', '8A' and 'OA4'. `common_names` has the code of each colour name.
    `names` is a pattern for what a user may call it, without spaces or punctuation.
    `signs` is a pattern for the words in the names of files and bands that point to it, and `family` for those that it
    shares with a related sensor. `hints` is for abbreviations that may mean something else, as S2 may be a second site.
    `pixel_sizes` are in metres. `stacks` are the orders in which its bands are usually stacked, the most usual first.
    A sensor that is not `common` is considered only if it is named, or if all its bands are there at its own pixel
    size.
    """

    key: str
    title: str
    bands: Mapping[str, Band]
    common_names: Mapping[str, str]
    names: str
    signs: str
    hints: str
    family: str
    pixel_sizes: tuple[float, ...]
    stacks: tuple[tuple[str, ...], ...]
    common: bool

    @property
    def is_landsat(self) -> bool:
        """Whether it is one of Landsat's sensors."""
        return self.key.startswith("landsat")


def band_code(name: str) -> str:
    """Return the band number in a band's or file's name, without padding ('4', '8A', 'OA4'); empty if it has none."""
    match = None if _PLACEHOLDER.fullmatch(name.strip()) else band_code_match(name)
    return "".join(match.groups("")).upper() if match else ""


def band_code_match(name: str) -> re.Match | None:
    """Find the last band number in a name. A B4 comes before an M1 or I1, which may as well be a month or a plot."""
    matches = sorted(_BAND_CODE.finditer(name), key=lambda match: (match[1] is None, match.start()))
    return matches[-1] if matches else None


def without_band_code(name: str) -> str:
    """Return a name with a star in place of its band number."""
    match = band_code_match(name)
    return f"{name[: match.start()]}*{name[match.end() :]}" if match else name


def has_word(pattern: str, text: str) -> bool:
    """Whether a pattern matches whole words of a text, in any case. Underscores separate words too."""
    return bool(pattern and re.search(rf"(?<![a-z0-9])(?:{pattern})(?![a-z0-9])", text, re.IGNORECASE))


def sensor_named(text: str) -> Sensor | None:
    """Return the sensor that a user means by a name such as 'Sentinel-2', 'Landsat 5' or 'OLI'."""
    name = re.sub(r"[\W_]", "", text.lower())
    name = re.sub(r"(l1c|l2a|toa|sr)$", "", name)
    return next((sensor for sensor in SENSORS.values() if name and re.fullmatch(sensor.names, name)), None)


def _read_tables() -> dict[str, Sensor]:
    lines = (RESOURCES / "tables" / "sensor_bands.csv").read_text("utf-8").splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    sensors = {}
    for key, entry in json.loads((RESOURCES / "tables" / "sensors.json").read_text("utf-8")).items():
        own = {band_code(row["band"]): row for row in rows if row["sensor"] == key}
        sensors[key] = Sensor(
            key=key,
            title=entry["title"],
            bands={code: _band(row) for code, row in own.items()},
            common_names={row["common"]: code for code, row in own.items() if row["common"]},
            names=entry["names"],
            signs=entry["signs"],
            hints=entry.get("hints", ""),
            family=entry.get("family", ""),
            pixel_sizes=tuple(entry["pixel_sizes"]),
            stacks=tuple(tuple(stack.split()) for stack in entry.get("stacks", ())) or (tuple(own),),
            common=entry.get("common", False),
        )
    return sensors


def _band(row: Mapping[str, str]) -> Band:
    return Band(
        name=row["band"],
        wavelength=float(row["centre"]),
        width=float(row["width"]),
        usable=row["common"] != "pan",  # it spans several colours, and would be mistaken for the one at its centre
        resolution=int(row["resolution"]) if row["resolution"] else None,
    )


SENSORS = _read_tables()
