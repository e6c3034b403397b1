"""The fast step: from the network's odds for each cell to a class for each pixel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ...arrays.cells import interpolated
from ...arrays.regions import small_regions
from ...core.grid import Window
from ...core.machine import map_in_threads
from ...core.mask import MaskClass
from ...core.progress import SILENT, Progress
from ...networks.layers import strips
from .evidence import Evidence
from .network import Output
from .settings import CombinedSettings

# Snow that covers less of a pixel than this is partial snow.
FULL_SNOW = 0.6
# The probability is stored in bytes, in steps of half a percent.
PROBABILITY_STEPS = 200
NO_PROBABILITY = 255
_STRIP_PIXELS = 250_000  # few enough to stay in the processor's cache
_SQUARE_METRES_IN_A_HECTARE = 10_000


@dataclass(frozen=True, eq=False)
class Decision:
    """`classes` is the mask, on the scene's grid."""

    classes: np.ndarray
    settings: CombinedSettings


def decide(evidence: Evidence, settings: CombinedSettings, progress: Progress = SILENT) -> Decision:
    """Classify each pixel. The odds are interpolated before they are compared, so edges are curves and not cells."""
    classes = np.zeros(evidence.valid.shape, np.uint8)
    cloud = np.empty(evidence.valid.shape, bool)
    all_rows = list(strips(classes.shape, _STRIP_PIXELS))

    def find_cloud(rows: slice) -> None:
        cloud[rows] = (_at_pixels(evidence, Output.CLOUD, rows) > logit(settings.threshold)) & evidence.valid[rows]

    def classify(rows: slice) -> None:
        _classify_strip(classes[rows], cloud[rows], evidence, rows, settings)

    map_in_threads(find_cloud, all_rows, progress.part(0, 0.4))
    smallest = settings.smallest_cloud * _SQUARE_METRES_IN_A_HECTARE
    pixel_area = (evidence.cell_size / evidence.cell) ** 2
    if smallest > pixel_area:
        row_areas = np.full(len(cloud), pixel_area)
        cloud &= ~small_regions(cloud, row_areas, smallest, progress=progress.part(0.4, 0.6))
    map_in_threads(classify, all_rows, progress.part(0.6, 1))
    return Decision(classes=classes, settings=settings)


def share_bytes(evidence: Evidence, output: Output) -> np.ndarray:
    """Return one of the network's outputs for each pixel, from 0 to PROBABILITY_STEPS, or NO_PROBABILITY."""
    result = np.empty(evidence.valid.shape, np.uint8)
    for rows in strips(result.shape, _STRIP_PIXELS):
        steps = np.rint(PROBABILITY_STEPS * expit(_at_pixels(evidence, output, rows)))
        result[rows] = np.where(evidence.valid[rows], steps, NO_PROBABILITY)
    return result


def shares_at(evidence: Evidence, row: int, column: int) -> list[float]:
    """Return each Output for one pixel, from 0 to 1."""
    log_odds = interpolated(evidence.log_odds, evidence.cell, Window(row, column, 1, 1))
    return [float(share) for share in expit(log_odds.ravel())]


def _classify_strip(
    classes: np.ndarray, cloud: np.ndarray, evidence: Evidence, rows: slice, settings: CombinedSettings
) -> None:
    snow = _at_pixels(evidence, Output.SNOW, rows)
    classes[snow > logit(settings.snow_cover)] = MaskClass.THIN_SNOW
    classes[snow > logit(max(settings.snow_cover, FULL_SNOW))] = MaskClass.SNOW
    if cloud.any():
        classes[cloud] = MaskClass.CLOUD
        is_thin = _at_pixels(evidence, Output.OPACITY, rows) < logit(settings.thin_opacity)
        classes[cloud & is_thin] = MaskClass.THIN_CLOUD
    classes[~evidence.valid[rows]] = MaskClass.NO_DATA


def _at_pixels(evidence: Evidence, output: Output, rows: slice) -> np.ndarray:
    """Return float32 log-odds for some rows of pixels, interpolated between the centres of the cells."""
    window = Window(rows.start, 0, rows.stop - rows.start, evidence.valid.shape[1])
    return interpolated(evidence.log_odds[output], evidence.cell, window)
