"""Phase 1 (section II): the pixels whose spectra say that they may be cloud."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays.kernels.statistics import mean_and_deviation
from ...arrays.windows import dilate
from ...core.memo import Memo
from .evidence import Evidence
from .settings import ChiwawaSettings


class SpectralMasks(NamedTuple):
    """The results of the spectral tests, as boolean images on the working grid.

    `bright` still includes the snow. `very_bright` and `over_ice` are cloud whatever their water vapour.
    """

    bright: np.ndarray
    very_bright: np.ndarray
    over_ice: np.ndarray
    snow: np.ndarray
    near_snow: np.ndarray
    green: np.ndarray
    dark: np.ndarray
    soil_coloured: np.ndarray


def spectral_masks(evidence: Evidence, settings: ChiwawaSettings, memo: Memo | None = None) -> SpectralMasks:
    """Return the masks that the thresholds of sections II-B to II-E, III-B and IV-H give.

    The `memo` keeps those that the two thresholds of brightness do not change.
    """
    features = evidence.features
    others = tuple(value for name, value in settings.values().items() if name not in ("bright_vnir", "bright_swir"))
    masks = (memo or Memo()).get("masks", others, lambda: _masks_if_none_is_bright(evidence, settings))
    bright_in_vnir = features.vnir_min >= settings.bright_vnir
    bright = bright_in_vnir & (features.swir_min >= settings.bright_swir)
    if settings.ice_scene:
        masks = masks._replace(over_ice=bright_in_vnir & (features.far_swir >= settings.ice_scene_swir))
    return masks._replace(bright=bright, dark=(masks.dark & ~bright) | (features.infrared_max <= settings.dark))


def _masks_if_none_is_bright(evidence: Evidence, settings: ChiwawaSettings) -> SpectralMasks:
    features = evidence.features
    snow = (
        (features.snow_red >= settings.snow_red)
        & (features.snow_near_infrared >= settings.snow_near_infrared)
        & (features.snow_swir <= settings.snow_swir)
    )
    very_bright = (features.vnir_min >= settings.very_bright_vnir) & (features.far_swir >= settings.very_bright_swir)
    if evidence.hyperspectral:
        snow &= features.snow_indicator < settings.snow_absorption
    else:
        snow &= features.snow_indicator >= settings.snow_index
        very_bright &= ~snow  # with no band at 2350 nm, fine snow passes the very-bright test
    nowhere = np.zeros_like(snow)
    has_margin = settings.snow_margin and snow.any()
    return SpectralMasks(
        bright=nowhere,
        very_bright=very_bright,
        over_ice=nowhere,
        snow=snow,
        near_snow=dilate(snow, settings.snow_margin) if has_margin else snow,
        green=features.green_index >= settings.vegetation_index,
        dark=features.infrared_max <= max(settings.dark, settings.dim_ground),
        soil_coloured=features.blue_to_red < settings.soil_colour if settings.soil_colour else nowhere,
    )


def potential_clouds(masks: SpectralMasks, water_vapour: np.ndarray, settings: ChiwawaSettings) -> np.ndarray:
    """Return the boolean image m0 (section II-F): bright pixels that are not snow, and vegetation under dry air."""
    candidates = masks.bright & ~masks.snow
    if not masks.green.any():
        return candidates
    mean, deviation = mean_and_deviation(water_vapour, ~masks.bright & np.isfinite(water_vapour))
    dry = np.float32(mean - settings.vegetation_dip * deviation)  # NaN, and so no test, if no pixel is dim
    return candidates | (masks.green & (water_vapour < dry))
