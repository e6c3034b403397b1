"""From evidence and settings to a mask."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays.cells import to_pixels
from ...arrays.regions import label_regions, zone_sums
from ...core.progress import SILENT, Progress
from .altitude import AltitudeFit, correct_altitude, fit_altitude
from .candidates import SpectralMasks, potential_clouds, spectral_masks
from .clear_level import clear_level
from .evidence import Evidence
from .overcast import Overcast, classify_overcast
from .search import Search, search_clouds
from .settings import ChiwawaSettings
from .stages import Stage, classes_of


@dataclass(frozen=True, eq=False)
class Decision:
    """A mask and the reasons for it.

    `classes` and `stages` are uint8 (row, column) on the scene's grid. `cell_water_vapour` (g/cm²) is on cells of
    `cell` pixels.
    """

    classes: np.ndarray
    stages: np.ndarray
    settings: ChiwawaSettings
    altitude_fit: AltitudeFit | None
    searches: tuple[Search, ...]
    cell_water_vapour: np.ndarray
    cell: int
    overcast: Overcast | None = None

    def water_vapour(self) -> np.ndarray:
        """Return the map that was searched, on the scene's grid: corrected for altitude, NaN on dark ground."""
        values = to_pixels(self.cell_water_vapour, self.cell, self.stages.shape)
        values[self.stages == Stage.NO_DATA.value] = np.nan
        return values


def decide(evidence: Evidence, settings: ChiwawaSettings, progress: Progress = SILENT) -> Decision:
    """Return the mask for these settings: candidates from the spectra, then a search in the water-vapour map."""
    masks = spectral_masks(evidence, settings)
    water_vapour, fit = _prepared_water_vapour(evidence, masks, settings)
    candidates = potential_clouds(masks, water_vapour, settings)
    stages = _clear_stages(evidence, masks, candidates, settings)
    ground = (~candidates | masks.soil_coloured) & ~masks.very_bright
    level = None
    if settings.pixel_dip or settings.overcast:
        level = clear_level(water_vapour, ground, settings.contrast_window // 2)
    searches = _searches(water_vapour, candidates, masks, level if settings.pixel_dip else None, settings, progress)

    if searches:
        stages = np.where(searches[0].stages > 0, searches[0].stages, stages)
    for second in searches[1:]:
        stages[second.cloud] = Stage.SECOND_PASS
    stages[masks.over_ice] = Stage.ICE_SCENE
    stages[masks.very_bright] = Stage.VERY_BRIGHT
    white = candidates & ~masks.soil_coloured & ~masks.near_snow
    overcast = None
    if settings.overcast and level is None:
        grey = white & (evidence.features.vnir_min >= settings.overcast)
        undetected = grey & (stages < Stage.SNOW.value)
        if undetected.any():
            overcast = classify_overcast(evidence, grey)
            stages[undetected & overcast.is_cloud] = Stage.OVERCAST
    if settings.oxygen_dip and evidence.oxygen_path is not None:
        raised = white & masks.bright & _short_oxygen_path(evidence.oxygen_path, ground & ~masks.dark, settings)
        _add_thin_cloud(stages, raised, Stage.OXYGEN, settings)
    if settings.cirrus and evidence.cirrus is not None:
        _add_thin_cloud(stages, evidence.cirrus >= settings.cirrus, Stage.CIRRUS, settings)

    if evidence.cell > 1:
        stages = to_pixels(stages, evidence.cell, evidence.valid_pixels.shape)
    stages[~evidence.valid_pixels] = Stage.NO_DATA
    progress.report(1)
    return Decision(
        classes=classes_of(stages),
        stages=stages,
        settings=settings,
        altitude_fit=fit,
        searches=searches,
        cell_water_vapour=water_vapour,
        cell=evidence.cell,
        overcast=overcast,
    )


def _short_oxygen_path(path: np.ndarray, ground: np.ndarray, settings: ChiwawaSettings) -> np.ndarray:
    """Return where the oxygen `path` is shorter than that of the `ground` nearby, by the setting's share."""
    level = clear_level(path, ground, settings.contrast_window // 2)
    return np.zeros_like(ground) if level is None else path < level * np.float32(1 - settings.oxygen_dip)


def _add_thin_cloud(stages: np.ndarray, found: np.ndarray, stage: Stage, settings: ChiwawaSettings) -> None:
    """Give `stage` to the `found` pixels that are not cloud already, unless their region is too small."""
    if found.any():
        labels, count = label_regions(found)
        large = zone_sums(labels, count)[0] >= settings.min_cloud_pixels
        stages[found & large.take(labels) & (stages < Stage.VERY_BRIGHT.value)] = stage


def _prepared_water_vapour(
    evidence: Evidence, masks: SpectralMasks, settings: ChiwawaSettings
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
            return correct_altitude(water_vapour, evidence.elevation, ground, fit), fit
    return water_vapour, None


def _searches(
    water_vapour: np.ndarray,
    candidates: np.ndarray,
    masks: SpectralMasks,
    level: np.ndarray | None,
    settings: ChiwawaSettings,
    progress: Progress,
) -> tuple[Search, ...]:
    """Search once, and again without the clouds found (section III-H). A map with no values gives no search."""
    first = search_clouds(water_vapour, candidates, masks, level, settings, progress.part(0, 0.5))
    if first is None or not settings.relaunch:
        return (first,) if first else ()
    found = first.cloud | masks.very_bright | masks.over_ice
    remaining = np.where(found, np.float32(np.nan), water_vapour)
    candidates = potential_clouds(masks, remaining, settings) & ~found
    second = search_clouds(remaining, candidates, masks, level, settings, progress.part(0.5, 1))
    return (first, second) if second else (first,)


def _clear_stages(
    evidence: Evidence, masks: SpectralMasks, candidates: np.ndarray, settings: ChiwawaSettings
) -> np.ndarray:
    """Return why each pixel would be clear, if no search took it for cloud."""
    stages = np.full(candidates.shape, Stage.DIM_IN_VNIR.value, np.uint8)
    stages[evidence.features.vnir_min >= settings.bright_vnir] = Stage.DIM_IN_SWIR
    stages[candidates] = Stage.NO_DIP
    stages[candidates & np.isnan(evidence.water_vapour)] = Stage.NO_WATER_VAPOUR
    stages[masks.dark] = Stage.DARK
    stages[masks.snow] = Stage.SNOW
    return stages
