"""What the names and metadata around a raster's pixels say of it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from ...core.scene import Quantity
from ..formats.sensors import Sensor, has_word
from ..formats.stored import StoredRaster
from ..formats.text_values import day_of_year_in, number_in

Key = TypeVar("Key")

# Metadata items that name the sensor, the product or its level. Others, such as a history, can name anything.
_NAMING_KEY = re.compile(
    r"(.* )?(sensor|sensor id|sensor type|spacecraft (id|name)|platform|constellation|instruments?|mission|"
    r"product (type|uri|id|name)|processing level|collection|short ?name)"
)
# Such an item describes what the product was made from.
_OTHER_PRODUCT_KEY = r"parent|source|input|original|reference|aux|auxiliary|ancillary|dem|l1|level ?1"

# A level has words that mean nothing else, and ambiguous ones: SR is also super-resolution, and Boa Vista is a city.
# A bare 2A or 1C is no level at all, but the satellite Sentinel-2A or Sentinel-1C.
_LEVEL_WORDS = {
    Quantity.SURFACE_REFLECTANCE: (
        r"(s2|msi)?l2a|s2msi2a|level.?2a|l2s[pr]|(sr|fre|sre).b(and)?\d+a?|(s2|analytic(ms)?).sr|rhos|sur.refl|"
        r"surface.reflectance|m[oyc]d(09|43)\w*"
    ),
    Quantity.TOA_REFLECTANCE: r"(s2|msi)?l1c|s2msi1c|level.?1c|l1(tp|gt|gs)|toa.(b(and)?\d+|refl\w*)|rhot",
}
_AMBIGUOUS_LEVEL_WORDS = {
    Quantity.SURFACE_REFLECTANCE: r"level.?2|sr|boa|toc|fre|sre|scl",
    Quantity.TOA_REFLECTANCE: r"level.?1|toa",
}
_HLS = r"hls([sl]30)?"
# Theia's names, and Earth Engine's collections.
_WITHOUT_OFFSET = rf"{_HLS}|(?-i:[FS]RE)|[fs]re.b\d+a?|(?<!no[nt].)(?<!un.)harmoni[sz]ed"
# N0509 or N05.09, but not the latitude of a tile's name such as N0512_E0130.
_BASELINE_IN_NAME = re.compile(r"_N(0[2-9])\.?([01]\d)(?![A-Za-z0-9]|.[EW]\d)")
_LANDSAT_LEVEL_WORDS = {1: r"l1(tp|gt|gs|t)|bqa", 2: r"l2s[pr]|l2|sr|st.b\d+"}


class NamedLevel(NamedTuple):
    """A level of reflectance that names give. It `is_sure` unless its word is ambiguous or another contradicts it."""

    quantity: Quantity
    is_sure: bool = True


class NameClues(NamedTuple):
    """The texts that may name a sensor or a level, from the most trustworthy down."""

    band_names: str
    metadata: str
    file_name: str

    @classmethod
    def of(cls, stored: StoredRaster) -> NameClues:
        """Collect a raster's band names, the metadata items that name its product, and its file name."""
        return cls(
            band_names=" ".join(band.name for band in stored.bands[:100]),
            metadata=" ".join(text[:200] for key, text in stored.items.items() if _names_the_product(key)),
            file_name=stored.name,
        )

    def mention(self, words: str) -> bool:
        """Whether any of the texts has a whole word that matches the regular expression `words`."""
        return any(has_word(words, text) for text in self)

    def name(self, sensor: Sensor) -> bool:
        """Whether any of the texts has a word for a sensor, even an ambiguous one."""
        return self.mention(sensor.signs) or self.mention(sensor.hints)

    def level(self) -> NamedLevel | None:
        """Return the level of reflectance from the first text that names exactly one; None if none does."""
        if self.mention(_HLS):  # its files keep the tags of the level-1 product that they were made from
            return NamedLevel(Quantity.SURFACE_REFLECTANCE)
        for text in self:
            named = _keys_named(_LEVEL_WORDS, text)
            hinted = _keys_named(_AMBIGUOUS_LEVEL_WORDS, text)
            if len(named | hinted) == 1:
                (quantity,) = named | hinted
                all_named = _keys_named(_LEVEL_WORDS, " ".join(self))
                return NamedLevel(quantity, is_sure=all_named == {quantity})
        return None

    def landsat_level(self) -> int | None:
        """Return Landsat's processing level, 1 or 2, from the first text that names exactly one; None if none does."""
        levels = (_keys_named(_LANDSAT_LEVEL_WORDS, text) for text in self)
        return next((named.pop() for named in levels if len(named) == 1), None)


def _names_the_product(key: str) -> bool:
    return bool(_NAMING_KEY.fullmatch(key)) and not has_word(_OTHER_PRODUCT_KEY, key)


def _keys_named(words: Mapping[Key, str], text: str) -> set[Key]:
    return {key for key, pattern in words.items() if has_word(pattern, text)}


def sentinel2_baseline(stored: StoredRaster) -> float | None:
    """Return the processing baseline, such as 4.0, from the metadata or from an N0400 in a name.

    It is 0 for the products that never have an offset, and None if it is unknown.
    """
    if NameClues.of(stored).mention(_WITHOUT_OFFSET):
        return 0.0
    stated = number_in(next((text for key, text in stored.items.items() if key.endswith("processing baseline")), None))
    if stated is not None:
        return stated
    in_name = _BASELINE_IN_NAME.search(" ".join(NameClues.of(stored)))
    return float(f"{in_name[1]}.{in_name[2]}") if in_name else None


class Illumination(NamedTuple):
    """The sun's angles in degrees, and the day of the year. Each is None if it is not stated."""

    sun_zenith: float | None
    sun_azimuth: float | None
    day_of_year: int | None


def stated_illumination(stored: StoredRaster) -> Illumination:
    """Return the sun's angles and the day, as far as the metadata gives them."""

    def stated(*keys: str) -> str | None:
        return next((stored.items[key] for key in keys if key in stored.items), None)

    elevation = number_in(stated("sun elevation", "solar elevation"))
    zenith = number_in(
        stated("sun zenith", "solar zenith", "solar zenith angle", "mean sun zenith angle", "mean solar zenith angle")
    )
    if elevation is not None:
        zenith = 90 - elevation
    azimuth = stated(
        "sun azimuth", "solar azimuth", "solar azimuth angle", "mean sun azimuth angle", "mean solar azimuth angle"
    )
    date = stated("acquisition time", "acquisition date", "date acquired", "image date", "sensing time", "start date")
    return Illumination(
        sun_zenith=zenith if zenith is not None and 0 <= zenith < 90 else None,
        sun_azimuth=number_in(azimuth),
        day_of_year=day_of_year_in(date),
    )
