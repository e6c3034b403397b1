"""The parallax detector's verdict as further evidence. It knows height, which the visible bands alone do not show."""

from __future__ import annotations

import math

import numpy as np

from ...arrays.cells import cell_means
from ...core.progress import Progress
from ..parallax.clear_sky import ClearSkyTables
from ..parallax.session import ParallaxSession
from ..session import Brief
from .cells import CellReader
from .channels import VISIBLE, Channel
from .model import Model

# In an image of up to this many pixels, the shift takes only a few seconds.
_SMALL_IMAGE = 2500 * 2500
_SENTINEL2_PIXELS = (7.0, 13.0)  # m; 10, or about that after a change of CRS
_SMALLEST_SIDE = 48  # pixels
_SURE_CLOUD = 3.0  # log-odds; a probability of 95 %
_MIN_SURE_SHARE = 0.01
_MIN_CONFIRMED_SHARE = 0.2


def is_wanted(reader: CellReader, choice: str) -> bool:
    """Whether to measure the shift, by the setting USE_PARALLAX. Its weights hold for Sentinel-2's own pixels only."""
    scene = reader.scene
    size = scene.grid.pixel_size() or reader.pixel_size
    can_show_it = (
        scene.sensor in ("sentinel2", "")
        and _SENTINEL2_PIXELS[0] < size < _SENTINEL2_PIXELS[1]
        and min(scene.grid.shape) >= _SMALLEST_SIDE
        and all(len(reader.channels.get(channel, ())) == 1 for channel in VISIBLE)
    )
    # The whole image's size decides, so that an area or a preview gets the mask that the whole would get.
    is_small = math.prod(scene.uncropped_shape or scene.grid.shape) <= _SMALL_IMAGE
    is_worth_its_time = is_small or Channel.SWIR1 not in reader.channels
    return can_show_it and (choice == "on" or (choice == "automatic" and is_worth_its_time))


def shift_evidence(reader: CellReader, model: Model, progress: Progress) -> np.ndarray:
    """Return float16 (row, column): what the shift between the colours adds to each cell's log-odds of cloud."""
    classes = parallax_mask(reader, model.parallax_tables, progress)
    weights = (weight * cell_means(classes == kind.value, reader.cell) for kind, weight in model.shift_weights.items())
    shift = np.asarray(sum(weights), np.float16)
    # Thin cirrus shows no shift, so its lack is not held against what the cirrus band has found.
    return np.maximum(shift, 0) if Channel.CIRRUS in reader.channels else shift


def parallax_mask(reader: CellReader, tables: ClearSkyTables, progress: Progress) -> np.ndarray:
    """Return the parallax detector's classes (row, column) for the reader's red, green and blue."""
    quiet = Progress(on_fraction=progress.on_fraction, is_cancelled=progress.is_cancelled)
    numbers = {channel.name.lower(): reader.channels[channel][0] + 1 for channel in VISIBLE}
    session = ParallaxSession(reader.scene, Brief(changes=numbers), quiet.part(0, 0.85), tables=tables)
    return session.decide(numbers, quiet.part(0.85, 1)).classes


def without_unconfirmed_negatives(shift: np.ndarray, cloud_odds: np.ndarray) -> np.ndarray:
    """Drop the evidence against cloud if even the plain clouds show no shift, as when the bands were aligned anew."""
    is_sure = cloud_odds > _SURE_CLOUD
    if is_sure.mean() >= _MIN_SURE_SHARE and (shift[is_sure] > 0).mean() < _MIN_CONFIRMED_SHARE:
        return np.maximum(shift, 0)
    return shift
