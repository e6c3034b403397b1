"""From evidence and settings to a mask."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays.cells import to_pixels
from ...arrays.kernels.runs import Regions
from ...arrays.selection import assign_where
from ...core.memo import Memo
from ...core.progress import SILENT, Progress
from .altitude import AltitudeFit
from .candidates import SpectralMasks, potential_clouds
from .evidence import Evidence
from .overcast import Overcast, classify_overcast
from .preparation import prepare
from .search import ClearSky, Search, search_clouds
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


def decide(
    evidence: Evidence, settings: ChiwawaSettings, progress: Progress = SILENT, memo: Memo | None = None
) -> Decision:
    """Return the mask for these settings: candidates from the spectra, then a search in the water-vapour map.

    With the `memo` of an earlier call, the candidates are found again only if their settings changed.
    """
    masks, water_vapour, fit, candidates, level, short_path, stages = prepare(evidence, settings, memo or Memo())
    searches = _searches(water_vapour, candidates, masks, level, settings, progress)

    stages = stages.copy()
    if searches:
        assign_where(stages, searches[0].stages, searches[0].stages > 0)
    for second in searches[1:]:
        assign_where(stages, Stage.SECOND_PASS, second.cloud)
    assign_where(stages, Stage.ICE_SCENE, masks.over_ice)
    assign_where(stages, Stage.VERY_BRIGHT, masks.very_bright)
    white = candidates & ~masks.soil_coloured & ~masks.near_snow
    overcast = None
    if settings.overcast and level is None:
        grey = white & (evidence.features.vnir_min >= settings.overcast)
        undetected = grey & (stages < Stage.SNOW.value)
        if undetected.any():
            overcast = classify_overcast(evidence, grey)
            if overcast.is_cloud:
                assign_where(stages, Stage.OVERCAST, undetected)
    if short_path is not None:
        _add_thin_cloud(stages, white & masks.bright & short_path, Stage.OXYGEN, settings)
    if settings.cirrus and evidence.cirrus is not None:
        _add_thin_cloud(stages, evidence.cirrus >= settings.cirrus, Stage.CIRRUS, settings)

    if evidence.cell > 1:
        stages = to_pixels(stages, evidence.cell, evidence.valid_pixels.shape)
    assign_where(stages, Stage.NO_DATA, ~evidence.valid_pixels)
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


def _add_thin_cloud(stages: np.ndarray, found: np.ndarray, stage: Stage, settings: ChiwawaSettings) -> None:
    """Give `stage` to the `found` pixels that are not cloud already, unless their region is too small."""
    if found.any():
        regions = Regions(found)
        large = regions.painted(regions.sizes() >= settings.min_cloud_pixels)
        assign_where(stages, stage, large & (stages < Stage.VERY_BRIGHT.value))


def _searches(
    water_vapour: np.ndarray,
    candidates: np.ndarray,
    masks: SpectralMasks,
    level: np.ndarray | None,
    settings: ChiwawaSettings,
    progress: Progress,
) -> tuple[Search, ...]:
    """Search once, and again without the clouds found (section III-H). A map with no values gives no search."""
    clear_sky = None
    if level is not None and settings.pixel_dip:
        clear_sky = ClearSky(level, too_wet=water_vapour > level * np.float32(1 - settings.pixel_dip))
    first = search_clouds(water_vapour, candidates, masks, clear_sky, settings, progress.part(0, 0.5))
    if first is None or not settings.relaunch:
        return (first,) if first else ()
    found = first.cloud | masks.very_bright | masks.over_ice
    remaining = np.where(found, np.float32(np.nan), water_vapour)
    candidates = potential_clouds(masks, remaining, settings) & ~found
    second = search_clouds(remaining, candidates, masks, clear_sky, settings, progress.part(0.5, 1))
    return (first, second) if second else (first,)
