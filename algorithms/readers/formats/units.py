"""Units of spectral radiance, as metadata writes them."""

from __future__ import annotations

import re

WATTS = "W/m2/sr/um"
MICROWATTS = "uW/cm2/sr/nm"
_POWER = re.compile(r"(?<![a-z])(?:(micro|milli)[\s_-]?|([uµμm]))?w(?:atts?)?(?=[\s/.*(])")
_PREFIXES = {None: 1.0, "m": 1e-3, "milli": 1e-3}


def factor_of_unit(text: str) -> float | None:
    """Return the factor from a unit of spectral radiance, however it is spelt, to W/m²/sr/µm; None for other texts."""
    text = text.lower()
    power = _POWER.search(text)
    rest = text[power.end() :] if power else ""
    if not power or not re.search(r"(?<![a-z])(sr|str|ster)", rest):
        return None
    per_area = 1e4 if re.search(r"(?<![a-z])cm", rest) else 1
    per_wavelength = 1000 if re.search(r"(?<![a-z])(nm|nanomet)", rest) else 1
    return _PREFIXES.get(power[1] or power[2], 1e-6) * per_area * per_wavelength
