"""The features of each spectrum that phase 1 compares with its thresholds."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.bands import ABSORBING_RANGES, OPAQUE_RANGES, bands_between, nearest_band, usable_bands
from ...core.errors import InputError
from ...core.scene import Scene
from .shapes import ShapeReader

# Wavelength and tolerance. Where a sensor lacks a band, the others of its set stand in.
_VNIR_BANDS = {"blue": (450, 60), "green": (550, 40), "red": (650, 50), "near-infrared": (800, 100)}
_SWIR_BANDS = ((1600, 120), (2200, 120), (2350, 60))
# The shape tests need a band in each of these.
_SHAPE_RANGES = (
    (600, 700), (965, 995), (1010, 1045), (1070, 1100), (1250, 1320), (1520, 1600), (1640, 1670), (1700, 1770),
    (2080, 2170), (2180, 2240), (2280, 2360),
)  # fmt: skip
# Darker vegetation is not tested for thin cloud (section II-E).
_MIN_GREEN_VISIBLE = 0.03
_MIN_GREEN_NEAR_INFRARED = 0.16


class Features(NamedTuple):
    """One array (row, column) for each feature; NaN where it cannot be had."""

    vnir_min: np.ndarray  # eq. 1
    swir_min: np.ndarray  # eq. 2
    far_swir: np.ndarray  # at 2350 nm, or the longest band there is
    infrared_max: np.ndarray  # eq. 5
    snow_indicator: np.ndarray  # eq. 4's ratio where 1085 nm is a peak; the NDSI for a multispectral sensor
    snow_red: np.ndarray
    snow_near_infrared: np.ndarray
    snow_swir: np.ndarray
    green_index: np.ndarray  # the NDVI, where the other tests for green vegetation pass
    blue_to_red: np.ndarray  # near 1 for cloud, and well below for soil and sand


class FeatureReader:
    """Computes the Features of one scene's pixels from the `bands` that it asks for."""

    def __init__(self, scene: Scene) -> None:
        clean = usable_bands(scene.bands, ABSORBING_RANGES)
        vnir = {name: nearest_band(clean, *target) for name, target in _VNIR_BANDS.items()}
        swir = [band for target in _SWIR_BANDS if (band := nearest_band(clean, *target)) is not None]
        missing = [f"{name} ({_VNIR_BANDS[name][0]} nm)" for name in vnir if vnir[name] is None and name != "green"]
        if missing or not swir:
            lacks = " or ".join(missing + ([] if swir else ["short-wave infrared (1600 or 2200 nm)"]))
            raise InputError(f"{scene.name} has no {lacks} band, which CHIWAWA needs; use a product or stack with it.")
        self.key_bands = [band for band in vnir.values() if band is not None] + swir
        open_air = usable_bands(scene.bands, OPAQUE_RANGES)
        self.hyperspectral = all(bands_between(open_air, *limits) for limits in _SHAPE_RANGES)
        # A multispectral sensor has no band from 900 to 1500 nm, where vegetation and snow are bright.
        infrared = bands_between(clean, 900, 2500) + ([] if self.hyperspectral else bands_between(clean, 780, 900)[-1:])
        shapes = [
            band for limits in ((580, 720), (960, 1330), (1500, 2380)) for band in bands_between(open_air, *limits)
        ]
        self.bands = sorted({*self.key_bands, *infrared, *(shapes if self.hyperspectral else ())})
        row = {band: place for place, band in enumerate(self.bands)}
        self._vnir = [row[band] for band in self.key_bands[: -len(swir)]]
        self._swir = [row[band] for band in swir]
        self._infrared = [row[band] for band in infrared]
        self._shapes = None
        if self.hyperspectral:
            self._shapes = ShapeReader({row[band]: open_air[band] for band in shapes}, len(row))

    def __call__(self, cube: np.ndarray) -> Features:
        """Return the features of a `cube` of surface reflectance (band, row, column), whose bands are `self.bands`."""
        *visible, near_infrared = (cube[row] for row in self._vnir)
        green = visible[1]  # without a green band, red serves as both
        red = visible[-1]
        swir = [cube[row] for row in self._swir]
        visible_min = _minimum(visible)
        with np.errstate(divide="ignore", invalid="ignore"):
            is_green = (visible_min >= _MIN_GREEN_VISIBLE) & (near_infrared >= _MIN_GREEN_NEAR_INFRARED)
            if self._shapes:
                snow, is_leaf = self._shapes(cube)
                is_green &= is_leaf
            else:
                snow = (green - swir[0]) / (green + swir[0]), red, near_infrared, _maximum(swir)
            green_index = np.where(is_green, (near_infrared - red) / (near_infrared + red), np.float32(np.nan))
            blue_to_red = visible[0] / red
        vnir_min = np.fmin(visible_min, near_infrared)
        infrared_max = _maximum([cube[row] for row in self._infrared])
        snow_indicator, snow_red, snow_near_infrared, snow_swir = snow
        return Features(
            vnir_min=vnir_min,
            swir_min=_minimum(swir),
            far_swir=swir[-1],
            infrared_max=infrared_max,
            snow_indicator=snow_indicator,
            snow_red=snow_red,
            snow_near_infrared=snow_near_infrared,
            snow_swir=snow_swir,
            green_index=green_index,
            blue_to_red=blue_to_red,
        )


def _minimum(bands: Sequence[np.ndarray]) -> np.ndarray:
    """Return each pixel's minimum over some bands, ignoring NaN."""
    return functools.reduce(np.fmin, bands)


def _maximum(bands: Sequence[np.ndarray]) -> np.ndarray:
    """Return each pixel's maximum over some bands, ignoring NaN."""
    return functools.reduce(np.fmax, bands)
