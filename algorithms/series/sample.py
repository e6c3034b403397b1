"""The few figures that are kept of an image's pixels, by which its dates are compared."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.bands import usable_bands
from ..core.grid import Window, spread_indices
from ..core.progress import Progress
from ..core.scene import Scene
from ..readers.inference.dark_pixels import BLUE, RED, band_values, blue_excess
from ..readers.inference.quantity import darkest_reflectance
from ..readers.inference.sample import band_percentiles
from ..readers.inference.sentinel2_offset import Verdict, offset_verdict

PERCENTS = (1, 10, 25, 50, 75)
# The patches that the reader has sampled, so that their blocks are read already.
_PATCH_SIDE = 16
_PATCHES_PER_SIDE = 6
_KEPT_STEP = 31  # of the sampled pixels, one in this many is kept
_MOST_BANDS = 30  # a spectrometer's absorption bands show its level under any sky


class Sample(NamedTuple):
    """All are in the scene's values. `blue` and `red` have the PERCENTS of those bands, or NaN.

    `floor` is the lowest of the bands' 1st percentiles. `offset_verdict` is that of the pixels alone, before any
    offset is subtracted. `pixels` are some values of one band, at places that depend only on the image's size.
    """

    blue: np.ndarray
    red: np.ndarray
    floor: float
    darkest_blue: float
    blue_excess: float | None
    offset_verdict: Verdict
    pixels: np.ndarray


def sample_of(scene: Scene, offset: float, progress: Progress) -> Sample | None:
    """Sample an open image, to whose values its reader has added `offset`. A spectrometer's is not sampled."""
    chosen = sorted(usable_bands(scene.bands)) or list(range(len(scene.bands)))
    if len(chosen) > _MOST_BANDS:
        return None
    bands = [scene.bands[index] for index in chosen]
    rows, columns = (min(_PATCH_SIDE, side) for side in scene.grid.shape)
    patches = []
    for row in spread_indices(scene.grid.rows - rows + 1, _PATCHES_PER_SIDE):
        progress.check()
        for column in spread_indices(scene.grid.columns - columns + 1, _PATCHES_PER_SIDE):
            patches.append(scene.read(chosen, Window(row, column, rows, columns)).reshape(len(chosen), -1))
    values = np.concatenate(patches, axis=1)
    blue = band_values(bands, values, *BLUE)
    return Sample(
        blue=_percentiles(blue),
        red=_percentiles(band_values(bands, values, *RED)),
        floor=float(np.fmin.reduce(band_percentiles(values, PERCENTS[0]))),
        darkest_blue=float(darkest_reflectance(blue)),
        blue_excess=blue_excess(bands, values),
        offset_verdict=offset_verdict(bands, values - offset),
        pixels=values[0, ::_KEPT_STEP].copy(),
    )


def _percentiles(values: np.ndarray) -> np.ndarray:
    return np.percentile(values, PERCENTS) if values.size else np.full(len(PERCENTS), np.nan)
