"""From evidence and settings to a mask, tile by tile."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays.cells import cell_means, cell_window
from ...arrays.kernels.cell_match import CELL
from ...arrays.regions import without_specks
from ...arrays.tiles import Tile, tile_rows
from ...core.machine import map_in_threads
from ...core.mask import MaskClass
from ...core.progress import SILENT, Progress
from .clear_sky import ClearSky
from .evidence import Evidence
from .features import FEATURES, NO_DATA
from .refinement import BlueThresholds, Cells, blue_thresholds, refined_classes
from .settings import ParallaxSettings
from .significance import POINTS, nine_point_sum, score_of_sums

TILE_SIDE = 1024
# A region is judged within this margin of its tile; one that reaches farther counts as large.
_MAX_MARGIN = 512


@dataclass(frozen=True, eq=False)
class Decision:
    """A mask, and each pixel's significance.

    `classes` (uint8) and `sums` (uint16) are (row, column). `scores[sums]` is minus the logarithm of the number of
    false alarms, and NaN where there is no data.
    """

    classes: np.ndarray
    sums: np.ndarray
    scores: np.ndarray
    settings: ParallaxSettings


def decide(
    evidence: Evidence, clear_sky: ClearSky, settings: ParallaxSettings, progress: Progress = SILENT
) -> Decision:
    """Return the mask of a measured scene, whose features are compared with `clear_sky`.

    The significance is thresholded. The published method then removes small regions, and ours fits the edges to the
    image.
    """
    scores = score_of_sums(POINTS * len(settings.features), settings.law)
    decision = Decision(
        classes=np.empty(evidence.blue.shape, np.uint8),
        sums=np.empty(evidence.blue.shape, np.uint16),
        scores=np.append(scores, np.float32(np.nan)),
        settings=settings,
    )
    passes = _Passes(evidence, clear_sky, decision)
    map_in_threads(passes.sum_features, _tiles(evidence, settings.step), progress.part(0, 0.4))
    margin = min(settings.min_region_pixels, _MAX_MARGIN) + settings.fringe_width + 4
    thresholds = None
    if not settings.published:
        min_cloud_blue = float(np.median(clear_sky.quantiles["L"])) + settings.fringe_brightness
        thresholds = blue_thresholds(passes.cells, min_cloud_blue, settings, progress.part(0.4, 0.5))
    map_in_threads(lambda tile: passes.classify(tile, thresholds), _tiles(evidence, margin), progress.part(0.5, 1))
    return decision


def _tiles(evidence: Evidence, margin: int) -> list[Tile]:
    """Return the scene's tiles, each to be read with `margin` pixels around it."""
    return [tile for row in tile_rows(evidence.blue.shape, TILE_SIDE, margin) for tile in row]


class _Passes:
    """The two passes over the tiles. Each fills its own part of the decision, so threads need no lock."""

    def __init__(self, evidence: Evidence, clear_sky: ClearSky, decision: Decision) -> None:
        self._evidence = evidence
        self._decision = decision
        settings = decision.settings
        self._settings = settings
        self._tables = {
            letter: clear_sky.uniformising_table(letter, settings.gain if letter == "L" else 1)
            for letter in settings.features
        }
        self._no_data_sum = len(decision.scores) - 1
        self._min_sum = int(np.searchsorted(decision.scores[:-1], -settings.log_epsilon))
        self._blue_values = FEATURES["L"].values() * np.float32(settings.gain)
        shifts = np.nan_to_num(FEATURES["M"].values())
        self._min_shift_code = int(np.searchsorted(shifts, settings.least_shift)) if "M" in settings.features else 0
        roughness = evidence.roughness
        self.cells = Cells(
            detected=np.empty_like(roughness),
            shift=shifts[evidence.codes["M"][::CELL, ::CELL]],
            blue=np.empty_like(roughness),
            luminance=evidence.luminance * np.float32(settings.gain),
            roughness=roughness,
        )

    def sum_features(self, tile: Tile) -> None:
        """First pass: sum a tile's features, and for the default method, reduce the tile to cells."""
        evidence = self._evidence
        kept = tile.kept.slices
        codes = {letter: evidence.codes[letter][tile.read.slices] for letter in self._tables}
        sums = nine_point_sum(codes, self._tables, self._settings.step)[tile.middle]
        valid = evidence.blue[kept] != NO_DATA
        self._decision.sums[kept] = np.where(valid, sums, np.uint16(self._no_data_sum))
        if not self._settings.published:
            detected = valid & (sums >= self._min_sum) & (evidence.codes["M"][kept] >= self._min_shift_code)
            cells = cell_window(tile.kept, CELL).slices
            self.cells.detected[cells] = cell_means(detected.astype(np.float32), CELL)
            self.cells.blue[cells] = cell_means(self._blue_values.take(evidence.blue[kept]), CELL)

    def classify(self, tile: Tile, thresholds: BlueThresholds | None) -> None:
        """Second pass: write a tile's classes. `thresholds` is None for the published method."""
        blue = self._evidence.blue[tile.read.slices]
        valid = blue != NO_DATA
        if thresholds is None:
            detected = self._decision.sums[tile.read.slices] >= self._min_sum
            classes = without_specks(detected, valid, self._settings.min_region_pixels).astype(np.uint8)
        else:
            cells = cell_window(tile.read, CELL).slices
            own = BlueThresholds(thresholds.thin[cells], thresholds.thick[cells])
            classes = refined_classes(np.nan_to_num(self._blue_values).take(blue), valid, own, self._settings)
        classes[~valid] = MaskClass.NO_DATA
        self._decision.classes[tile.kept.slices] = classes[tile.middle]
