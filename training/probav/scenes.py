"""The reference scenes that have PROBA-V's four bands, measured by the detector and labelled on its working grid."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from algorithms.arrays.cells import cell_means
from algorithms.core.bands import nearest_band, usable_bands
from algorithms.core.mask import MaskClass
from algorithms.detectors.probav.evidence import COLOURS, Evidence
from algorithms.detectors.probav.inputs import measure_files
from algorithms.detectors.probav.settings import ProbavSettings
from algorithms.detectors.probav.spectral import COUNTS
from algorithms.readers import open_scene

from ..manifest import UNLABELLED, Entry, read_manifest
from ..scoring import cloud_and_clear

COLLECTIONS = (
    "multispectral/sparcs",
    "multispectral/labelled",
    "multispectral/ukis",
    "multispectral/more",
    "multispectral/sahara",
    "sentinel2/l1c",
    "sentinel2/st-lawrence",
    "sentinel2/clear",
    "sentinel2/clear-l2a",
)
# A cell has a label if two thirds of its pixels agree, as in the chips of multispectral/labelled.
_MIN_AGREEING_SHARE = 0.66


class MeasuredScene(NamedTuple):
    """A scene and its `cell_label`: uint8 (row, column) on the working grid, clear, cloud, snow or UNLABELLED."""

    entry: Entry
    evidence: Evidence
    cell_label: np.ndarray

    @property
    def reflectance(self) -> np.ndarray:
        """Top-of-atmosphere reflectance (band, row, column) on the working grid: blue, red, NIR and SWIR."""
        return self.evidence.counts / np.float32(COUNTS)


def measure_scenes(data: Path) -> list[MeasuredScene]:
    """Measure those scenes of COLLECTIONS, under the folder `data`, that have the four bands."""
    scenes = []
    for entry in read_manifest(data, COLLECTIONS):
        with open_scene(entry.path, entry.options) as scene:
            if any(nearest_band(usable_bands(scene.bands), *target) is None for target in COLOURS.values()):
                continue
            evidence = measure_files(scene, ProbavSettings())
        scenes.append(MeasuredScene(entry=entry, evidence=evidence, cell_label=_cell_label(entry, evidence)))
    return scenes


def _cell_label(entry: Entry, evidence: Evidence) -> np.ndarray:
    """Reduce a scene's label to the working grid. Thin cloud counts as cloud, and shadow as clear."""
    label = entry.read_label()
    cloud, clear = cloud_and_clear(entry, label)
    cells = np.full(evidence.valid.shape, UNLABELLED, np.uint8)
    for value, pixels in (
        (MaskClass.CLOUD, cloud),
        (MaskClass.CLEAR, clear),
        (MaskClass.SNOW, label == MaskClass.SNOW),
    ):
        cells[cell_means(pixels, evidence.cell) >= _MIN_AGREEING_SHARE] = value
    cells[~evidence.valid] = UNLABELLED
    return cells
