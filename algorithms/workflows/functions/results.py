"""The results that several functions share, and writing a mask as OUTPUT."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.mask import cloud_cover
from ...core.progress import Progress
from ...masks.read import Mask
from ...masks.write import ResultWriter
from ...rasters.outputs import Outputs


@dataclass(frozen=True)
class FileResult:
    """`output` is the path of the file that was written."""

    output: str


@dataclass(frozen=True)
class MaskResult:
    """`output` is the mask's path, and `cloud_cover` the percentage of its valid pixels that are cloud."""

    output: str
    cloud_cover: float


def write_mask(mask: Mask, outputs: Outputs, progress: Progress) -> MaskResult:
    """Write a mask, with its record, as OUTPUT."""
    with outputs.writing("OUTPUT") as path:
        ResultWriter(mask.grid, mask.grid, mask.record, progress).mask(path, mask.classes)
    return MaskResult(output=outputs.paths["OUTPUT"], cloud_cover=cloud_cover(mask.classes))


def log_changed_pixels(before: np.ndarray, after: np.ndarray, progress: Progress) -> None:
    """Say how many pixels differ between two masks of one shape."""
    progress.info(f"Pixels that changed their class: {np.count_nonzero(before != after):,}.")
