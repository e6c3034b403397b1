"""Whether a Sentinel-2 stack still has the 1000 that its products add from baseline 04.00 on.

With the offset, nothing is darker than 0.1. The same holds without it for desert, snow and any sky that is veiled all
over, and subtracting 0.1 from a veil would make it look clear. So the offset is subtracted only if that leaves
something that a veil seldom imitates: a black cirrus band, black water, or dark ground under an evenly clear sky.

A band's floor is its 1st percentile. All the limits are reflectances after subtracting the offset.
"""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.bands import Band, usable_bands
from .dark_pixels import BLUE, RED, band_values, blue_excess
from .sample import band_percentiles

OFFSET = 0.1  # as reflectance

_FLOOR_PERCENT = 1
_LOWEST_FLOOR = -0.01  # atmospheric correction takes water a little below zero
_HIGHEST_FLOOR = 0.25  # only thick cloud and snow are brighter, and the offset does not change their class

# Centre and tolerance, in nm.
_CIRRUS = (1375, 10)
_NIR = (840, 40)
_SWIR = ((1610, 60), (2200, 80))

# A black band has a floor in this range, and many pixels just above it.
_BLACK_FLOORS = (-0.002, 0.015)
_BLACK_MAX_SPREAD = 0.003

_WATER_MAX_NIR = 0.03

# Clear, dark ground at level 2A.
_SURFACE_MAX_BLUE = 0.06
_SURFACE_MAX_RED = 0.08
_SURFACE_MAX_SPREAD = 0.04

# Clear, dark ground at level 1C, where the air alone gives some blue.
_TOA_MIN_BLUE = 0.06
_TOA_MAX_RED = 0.07
_TOA_MAX_SPREAD = 0.012
_LAND_MIN_NIR_OVER_RED = 0.03


class Verdict(enum.Enum):
    """How well the pixels support the offset. It is subtracted if it is LIKELY or SURE."""

    ABSENT = enum.auto()
    POSSIBLE = enum.auto()
    LIKELY = enum.auto()
    SURE = enum.auto()


class _DarkEnd(NamedTuple):
    """A band's 1st percentile, and the distance from there to its 10th. Both are NaN for a missing band.

    The offset is the same everywhere, so it keeps the spread small. A veil varies in thickness, and widens it.
    """

    floor: float
    spread: float

    @classmethod
    def of(cls, values: np.ndarray) -> _DarkEnd:
        if not values.size:
            return cls(floor=np.nan, spread=np.nan)
        floor, tenth = np.percentile(values, (_FLOOR_PERCENT, 10))
        return cls(floor=floor, spread=tenth - floor)

    @property
    def is_black(self) -> bool:
        return _BLACK_FLOORS[0] < self.floor < _BLACK_FLOORS[1] and self.spread < _BLACK_MAX_SPREAD


def offset_verdict(bands: Sequence[Band], values: np.ndarray) -> Verdict:
    """Return whether a sample (band, pixel) of reflectance, from which nothing has been subtracted, has the offset."""
    subtracted = values - OFFSET
    floors = band_percentiles(subtracted[list(usable_bands(bands)) or slice(None)], _FLOOR_PERCENT)
    lowest_floor = np.fmin.reduce(floors, initial=np.inf)
    if not _LOWEST_FLOOR < lowest_floor < _HIGHEST_FLOOR:
        return Verdict.ABSENT

    def dark_end(band: tuple[float, float]) -> _DarkEnd:
        return _DarkEnd.of(band_values(bands, subtracted, *band))

    if dark_end(_CIRRUS).is_black:  # as it is under clear sky and low cloud
        return Verdict.SURE
    blue = dark_end(BLUE)
    red = dark_end(RED)
    nir = dark_end(_NIR)
    # An ice cloud is dark in the short-wave infrared too, but not in the near infrared.
    has_black_swir = nir.floor < _WATER_MAX_NIR and any(dark_end(band).is_black for band in _SWIR)
    if nir.is_black or has_black_swir:
        return Verdict.LIKELY
    excess = blue_excess(bands, subtracted)
    if excess is None:
        return Verdict.POSSIBLE
    if excess > 0:
        # Water that is not black is grey, just as under a veil. So only land can tell.
        is_land = nir.floor - red.floor > _LAND_MIN_NIR_OVER_RED
        is_dark = is_land and blue.floor > _TOA_MIN_BLUE and red.floor < _TOA_MAX_RED
        is_even = blue.spread < _TOA_MAX_SPREAD
    else:
        is_dark = blue.floor < _SURFACE_MAX_BLUE and red.floor < _SURFACE_MAX_RED
        is_even = blue.spread < _SURFACE_MAX_SPREAD
    return Verdict.LIKELY if is_dark and is_even else Verdict.POSSIBLE
