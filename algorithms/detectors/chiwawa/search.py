"""Phase 2 (section III): one search for clouds among the candidates, in the water-vapour map."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays.kernels.flood import flood_similar
from ...arrays.kernels.window_median import window_median_exceeds
from ...arrays.regions import holes
from ...arrays.selection import assign_where
from ...arrays.windows import focal_count
from ...core.progress import Progress
from .candidates import SpectralMasks
from .false_clouds import false_clouds
from .histogram import Histogram, analyse_histogram
from .settings import ChiwawaSettings
from .stages import Stage

# N_i*, N_d* and F_d of section III-D.
_MIN_GROUND_PIXELS = 50
_MIN_DARK_PIXELS = 100
_MIN_DARK_SHARE = 0.8


class Search(NamedTuple):
    """The result of one search. `threshold` and `min_dip` are in g/cm².

    `stages` (row, column) says why each pixel was taken for cloud or then rejected, and is 0 for the others.
    """

    stages: np.ndarray
    histogram: Histogram
    threshold: float
    min_dip: float

    @property
    def cloud(self) -> np.ndarray:
        """Where this search found cloud and kept it."""
        return self.stages >= Stage.VERY_BRIGHT.value


class ClearSky(NamedTuple):
    """The clear-sky `level` of water vapour (g/cm²), and the pixels that are `too_wet` for cloud beside it."""

    level: np.ndarray
    too_wet: np.ndarray


def search_clouds(
    water_vapour: np.ndarray,
    candidates: np.ndarray,
    masks: SpectralMasks,
    clear_sky: ClearSky | None,
    settings: ChiwawaSettings,
    progress: Progress,
) -> Search | None:
    """Find the clouds among the `candidates`, by sections III-C to III-G.

    `water_vapour` is in g/cm², and NaN on dark and invalid pixels. Return None if no pixel has water vapour.
    """
    measured = np.isfinite(water_vapour)
    if not measured.any():
        return None
    histogram = analyse_histogram(water_vapour)
    threshold = settings.histogram_threshold or histogram.threshold
    min_dip = max(settings.contrast_of_range * histogram.spread, settings.contrast_of_mean * histogram.mean)

    dry_candidates = candidates if clear_sky is None else candidates & ~clear_sky.too_wet
    tested = dry_candidates & measured
    by_histogram = dry_candidates & (water_vapour < threshold)
    others = ~candidates
    width = settings.contrast_window | 1
    by_contrast, amid_dark, undecided = contrast_test(
        water_vapour, tested, measured & others, masks.dark & others, min_dip, width, progress.part(0, 0.6)
    )
    if clear_sky is not None:
        at = np.flatnonzero(undecided)
        by_contrast.put(at, water_vapour.take(at) < clear_sky.level.take(at) - np.float32(min_dip))
    fused = by_histogram | by_contrast | amid_dark
    extended = flood_similar(water_vapour, fused, tested, tolerance=settings.extension_step * histogram.spread)
    progress.report(0.7)
    cloud = extended | (holes(extended) & dry_candidates) if extended.any() else extended

    stages = np.zeros(cloud.shape, np.uint8)
    for stage, pixels in (
        (Stage.HOLE, cloud),
        (Stage.EXTENSION, extended),
        (Stage.AMID_DARK, amid_dark),
        (Stage.HISTOGRAM, by_histogram),
        (Stage.CONTRAST, by_contrast),
        (Stage.HISTOGRAM_AND_CONTRAST, by_histogram & by_contrast),
    ):
        assign_where(stages, stage, pixels)
    rejections = false_clouds(cloud, water_vapour, masks, min_dip, settings, progress.part(0.8, 1))
    assign_where(stages, rejections, rejections > 0)
    return Search(stages, histogram, threshold, min_dip)


def contrast_test(
    water_vapour: np.ndarray,
    tested: np.ndarray,
    ground: np.ndarray,
    dark: np.ndarray,
    min_dip: float,
    width: int,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return three boolean images: the `tested` pixels, which have water vapour, in each case of section III-D.

    In a window of `width` pixels, they are drier than the `ground` by `min_dip` (g/cm²), or lie amid `dark` pixels, or
    have too little of either around them.
    """
    ground_count = focal_count(ground, width, mirrored=False)
    enough_ground = ground_count >= _MIN_GROUND_PIXELS
    drier = window_median_exceeds(
        water_vapour,
        ground,
        tested & enough_ground,
        min_dip,
        width=width,
        progress=progress,
    )
    others = tested & ~enough_ground
    amid_dark = np.zeros_like(tested)
    if others.any() and dark.any():
        dark_count = focal_count(dark, width, mirrored=False)
        pixels = np.flatnonzero(others & (dark_count > _MIN_DARK_PIXELS))
        near_dark = dark_count.take(pixels).astype(np.int32)
        amid_dark.put(pixels, near_dark > _MIN_DARK_SHARE * (near_dark + ground_count.take(pixels)))
    return drier, amid_dark, others & ~amid_dark
