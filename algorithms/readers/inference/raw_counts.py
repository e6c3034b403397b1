"""The counts of the commercial satellites, which look like dark reflectance x 10000 and are not."""

from __future__ import annotations

import numpy as np

from ..formats.sensors import SENSORS
from ..formats.stored import StoredRaster
from .clues import NameClues

# Their own names, and those of their products: 20NOV25101122-M2AS-012345678010_01_P001, IMG_PHR1B_MS_...
_SATELLITES = (
    rf"{SENSORS['worldview'].signs}|wv0?4|geoeye|ge01|quickbird|qb02|\d\d[a-z]{{3}}\d{{8}}-[ms][1-3][a-z]{{2}}|"
    r"pl[eé]iades|phr1[ab]|pneo\d?|spot.?[67]"
)
_HIGHEST_COUNT = 4095  # they have 11 or 12 bits


def may_be_raw_counts(stored: StoredRaster, numbers: np.ndarray, sensor: str) -> bool:
    """Whether a sample (band, pixel) is from such a satellite and in its range, and no name calls it reflectance."""
    clues = NameClues.of(stored)
    if not (sensor == "worldview" or clues.mention(_SATELLITES)) or clues.level() or clues.mention(r"refl\w*"):
        return False
    return bool(np.fmax.reduce(numbers, axis=None, initial=0) <= _HIGHEST_COUNT)
