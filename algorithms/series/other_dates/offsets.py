"""How much brighter one date's clear ground is than another's, over about a kilometre.

Air, sun and season change all the ground together. Without this offset, each cell would be judged by whichever dates
happen to be clear there. A wide veil that the network missed shows in the offset itself.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...arrays.cells import interpolated
from ...core.grid import Window
from .observation import Cells, Plane

BLOCK = 48  # cells
# Every third cell of a block is enough for its median.
SAMPLE_STEP = 3
_SMOOTHING = 0.7  # blocks
# Where less than about this share of the cells is clear on both dates, the offset fades to 0.
_FEW_CELLS = 0.01
_BRIGHTEST_WATER = 0.08  # in the near infrared


class Offsets(NamedTuple):
    """`values` is (Plane, row, column) in blocks. `support` is the share of the cells nearby that gave them."""

    values: np.ndarray
    support: np.ndarray

    def in_window(self, window: Window) -> np.ndarray:
        """Return the values for each cell of a window."""
        return interpolated(self.values, BLOCK, window)


def block_medians(own: Cells, other: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Return each block's median difference (Plane, row, column), and the share of its cells that gave it.

    The cells are every SAMPLE_STEP-th of some whole rows of blocks. Water is left out, since sun glint comes and goes.
    """
    side = BLOCK // SAMPLE_STEP
    is_used = own.is_clear & other.is_clear & ~is_water(other)
    differences = np.where(is_used, own.bands - other.bands, np.nan)
    planes, rows, columns = differences.shape
    differences = np.pad(differences, ((0, 0), (0, -rows % side), (0, -columns % side)), constant_values=np.nan)
    shape = (planes, -(-rows // side), -(-columns // side))
    blocks = differences.reshape(planes, shape[1], side, shape[2], side).swapaxes(2, 3).reshape(*shape, side**2)
    counts = np.count_nonzero(blocks == blocks, axis=-1)
    medians = np.take_along_axis(np.sort(blocks), counts[..., None] // 2, axis=-1)[..., 0]
    return np.nan_to_num(medians), (counts[Plane.BLUE] / side**2).astype(np.float32)


def smoothed(medians: np.ndarray, shares: np.ndarray) -> Offsets:
    """Return the offsets of a whole date from its `block_medians`. Blocks under cloud take their neighbours'."""
    sigma = (0, _SMOOTHING, _SMOOTHING)
    support = ndimage.gaussian_filter(shares[None], sigma, mode="nearest")
    sums = ndimage.gaussian_filter(medians * shares, sigma, mode="nearest")
    return Offsets(values=sums / np.maximum(support, _FEW_CELLS), support=support[0])


def is_water(cells: Cells) -> np.ndarray:
    """Return the cells that are dark in the near infrared, and darker there than in blue."""
    return cells.bands[Plane.NIR] < np.minimum(cells.bands[Plane.BLUE], _BRIGHTEST_WATER)
