"""All that comes before the searches: the candidates, the map to search, and the clear sky to compare it with."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays.selection import assign_where
from ...core.memo import Memo
from .altitude import AltitudeFit, correct_altitude, fit_altitude, without_voids
from .candidates import SpectralMasks, potential_clouds, spectral_masks
from .clear_level import clear_level
from .evidence import Evidence
from .settings import ChiwawaSettings
from .stages import Stage

# A change of these alone leaves a Preparation as it is.
_LATER_SETTINGS = (
    "contrast_of_mean",
    "contrast_of_range",
    "pixel_dip",
    "min_cloud_pixels",
    "min_cloud_width",
    "histogram_threshold",
    "extension_step",
    "ring_inner",
    "ring_outer",
    "sure_dip",
    "relaunch",
    "cirrus",
)


class Preparation(NamedTuple):
    """Images on the working grid, which later steps must not change.

    `water_vapour` and its clear-sky `level` are in g/cm²; the level is None if it is not needed or there is no ground.
    `short_path` is where the oxygen path is short, if that is tested. `stages` says why each pixel would be clear.
    """

    masks: SpectralMasks
    water_vapour: np.ndarray
    altitude_fit: AltitudeFit | None
    candidates: np.ndarray
    level: np.ndarray | None
    short_path: np.ndarray | None
    stages: np.ndarray


def prepare(evidence: Evidence, settings: ChiwawaSettings, memo: Memo) -> Preparation:
    """Return the preparation for these settings; the last one in the `memo`, if it still holds."""
    needs_level = bool(settings.pixel_dip or settings.overcast)
    values = tuple(value for name, value in settings.values().items() if name not in _LATER_SETTINGS)
    return memo.get("preparation", (values, needs_level), lambda: _prepared(evidence, settings, needs_level, memo))


def _prepared(evidence: Evidence, settings: ChiwawaSettings, needs_level: bool, memo: Memo) -> Preparation:
    masks = spectral_masks(evidence, settings, memo)
    water_vapour, fit = _prepared_water_vapour(evidence, masks, settings, memo)
    candidates = potential_clouds(masks, water_vapour, settings)
    ground = (~candidates | masks.soil_coloured) & ~masks.very_bright
    short_path = None
    if settings.oxygen_dip and evidence.oxygen_path is not None:
        short_path = _short_oxygen_path(evidence.oxygen_path, ground & ~masks.dark, settings)
    return Preparation(
        masks=masks,
        water_vapour=water_vapour,
        altitude_fit=fit,
        candidates=candidates,
        level=clear_level(water_vapour, ground, settings.contrast_window // 2) if needs_level else None,
        short_path=short_path,
        stages=_clear_stages(evidence, masks, candidates, settings),
    )


def _prepared_water_vapour(
    evidence: Evidence, masks: SpectralMasks, settings: ChiwawaSettings, memo: Memo
) -> tuple[np.ndarray, AltitudeFit | None]:
    """Return the map to search (g/cm², NaN on dark ground), and the fit that corrected it for altitude, if any."""
    water_vapour = np.where(masks.dark, np.float32(np.nan), evidence.water_vapour)
    if evidence.elevation is None or settings.altitude_model == "none":
        return water_vapour, None
    exponential = settings.altitude_model == "exponential"
    dim = ~masks.bright & ~masks.snow if exponential else ~masks.bright  # ice biases the retrieval of water vapour
    for ground in (dim, ~masks.very_bright):  # in a desert, or on a snowfield, all but the sure clouds must serve
        fit = fit_altitude(water_vapour, evidence.elevation, ground, exponential=exponential)
        if fit:
            heights = memo.get("heights", (), partial(without_voids, evidence.elevation, evidence.water_vapour))
            return correct_altitude(water_vapour, heights, ground, fit), fit
    return water_vapour, None


def _short_oxygen_path(path: np.ndarray, ground: np.ndarray, settings: ChiwawaSettings) -> np.ndarray:
    """Return where the oxygen `path` is shorter than that of the `ground` nearby, by the setting's share."""
    level = clear_level(path, ground, settings.contrast_window // 2)
    return np.zeros_like(ground) if level is None else path < level * np.float32(1 - settings.oxygen_dip)


def _clear_stages(
    evidence: Evidence, masks: SpectralMasks, candidates: np.ndarray, settings: ChiwawaSettings
) -> np.ndarray:
    """Return why each pixel would be clear, if no search took it for cloud."""
    stages = np.full(candidates.shape, Stage.DIM_IN_VNIR.value, np.uint8)
    assign_where(stages, Stage.DIM_IN_SWIR, evidence.features.vnir_min >= settings.bright_vnir)
    assign_where(stages, Stage.NO_DIP, candidates)
    assign_where(stages, Stage.NO_WATER_VAPOUR, candidates & np.isnan(evidence.water_vapour))
    assign_where(stages, Stage.DARK, masks.dark)
    assign_where(stages, Stage.SNOW, masks.snow)
    return stages
