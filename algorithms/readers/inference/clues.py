"""What the names and metadata around a raster's pixels say of it."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from ...core.scene import Quantity
from ..formats.sensors import has_word
from ..formats.stored import StoredRaster
from ..formats.text_values import day_of_year_in, number_in

# Metadata items that name the sensor, the product or its level. Others, such as a history, can name anything.
_NAMING_KEY = re.compile(
    r"(.* )?(sensor|sensor id|sensor type|spacecraft (id|name)|platform|constellation|instruments?|mission|"
    r"product (type|uri|id|name)|processing level|collection|short ?name)"
)
_SURFACE = (
    r"(msi|s2msi)?l?2a|level.?2a?|l2s[pr]|sr|boa|toc|fre|sre|hls\w*|sur.refl|surface.reflectance|scl|m[oyc]d(09|43)\w*"
)
_TOP_OF_ATMOSPHERE = r"(msi|s2msi)?l?1c|level.?1c?|l1(tp|gt|gs)|toa|rhot"
_WITHOUT_OFFSET = r"fre|sre|hls\w*|harmoni[sz]ed"  # Theia, HLS and Earth Engine
_LANDSAT_LEVEL_1 = r"l1(tp|gt|gs|t)|bqa"
_LANDSAT_LEVEL_2 = r"l2s[pr]|l2|sr|st.b\d+"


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
            metadata=" ".join(text[:200] for key, text in stored.items.items() if _NAMING_KEY.fullmatch(key)),
            file_name=os.path.basename(stored.path),
        )

    def mention(self, words: str) -> bool:
        """Whether any of the texts has a whole word that matches the regular expression `words`."""
        return any(has_word(words, text) for text in self)

    def level(self) -> Quantity | None:
        """Return the level of reflectance from the first text that names exactly one; None if none does."""
        for text in self:
            is_surface = has_word(_SURFACE, text)
            if is_surface != has_word(_TOP_OF_ATMOSPHERE, text):
                return Quantity.SURFACE_REFLECTANCE if is_surface else Quantity.TOA_REFLECTANCE
        return None

    def landsat_level(self) -> int | None:
        """Return the Landsat processing level that the texts name, 1 or 2; None if they name neither."""
        if self.mention(_LANDSAT_LEVEL_2):
            return 2
        return 1 if self.mention(_LANDSAT_LEVEL_1) else None


def sentinel2_baseline(stored: StoredRaster) -> float | None:
    """Return the processing baseline, such as 4.0, from the metadata or from an N0400 in a name.

    It is 0 for the products that never have an offset, and None if it is unknown.
    """
    if NameClues.of(stored).mention(_WITHOUT_OFFSET):
        return 0.0
    stated = number_in(next((text for key, text in stored.items.items() if key.endswith("processing baseline")), None))
    if stated is not None:
        return stated
    in_name = re.search(r"_N(0\d)\.?(\d\d)(?!\d)", " ".join(NameClues.of(stored)))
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
