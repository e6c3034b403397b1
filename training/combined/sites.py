"""Pasting real roofs and quarries into larger patches, since the chips that show them are only 640 m wide."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from algorithms.arrays.cells import cell_means

from ..sampling import Sampler, WeightedChoice
from .air import add_air, remove_air
from .patch import WINDOWS, Patch, Target, per_band, ramp


def paste_sites(patch: Patch, sites: WeightedChoice[Patch], rng: Sampler) -> None:
    """Blend small real images of roofs and quarries into a clear patch, each at a random angle and size."""
    was_top_of_atmosphere = patch.top_of_atmosphere
    remove_air(patch, rng)
    is_missing = np.isnan(patch.stack[WINDOWS])
    for _ in range(1 + rng.index(1 + rng.side // 24)):
        site = sites.draw(rng)
        side = min(round(site.stack.shape[1] * rng.log_uniform(0.7, 1.4) * site.cell_size / patch.cell_size), rng.side)
        image = _turned(site.stack[WINDOWS], side=side, rng=rng)
        image *= rng.log_uniform(0.8, 1.25) * (1 + rng.uniform(-0.12, 0.12) * per_band(-1, -0.5, 0, 0.3, 1, 1))
        radius = np.hypot(*(np.indices((side, side), np.float32) - (side - 1) / 2)) / side
        share = 1 - ramp(radius, 0.4, 0.5)
        top, left = (rng.index(rng.side - side + 1) for _ in range(2))
        part = np.s_[top : top + side, left : left + side]
        ground = patch.stack[(WINDOWS, *part)]
        ground += share * np.nan_to_num(image - ground)
        patch.truth[(Target.SNOW, *part)] *= 1 - share
    patch.stack[WINDOWS][is_missing] = np.nan
    if was_top_of_atmosphere and rng.chance(0.7):
        add_air(patch, rng)


def _turned(image: np.ndarray, *, side: int, rng: Sampler) -> np.ndarray:
    """Return a square image (band, row, column) turned about its centre, in `side` cells that average its pixels."""
    angle = rng.uniform(0, 2 * np.pi)
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    matrix = rotation * image.shape[1] / (2 * side)
    offset = (image.shape[1] - 1) / 2 - matrix @ np.full(2, side - 0.5)
    bands = [ndimage.affine_transform(band, matrix, offset, (2 * side,) * 2, order=1, mode="mirror") for band in image]
    return cell_means(np.array(bands), 2)
