"""A piece of image, with what the network should say of it."""

from __future__ import annotations

import enum
from dataclasses import dataclass, replace

import numpy as np

from algorithms.detectors.combined.channels import Channel

from ..sampling import Sampler

# The channels from blue to 2.2 µm, which lie in the atmosphere's windows.
WINDOWS = slice(Channel.BLUE, Channel.CIRRUS)


class Target(enum.IntEnum):
    """The planes of a patch's truth. The first three are the network's Output."""

    CLOUD = 0
    OPACITY = 1
    SNOW = 2
    SHADOW = 3  # only learnt, because a shadow is a sign of a cloud nearby


@dataclass(eq=False)
class Patch:
    """`stack` is (Channel, row, column). `truth` is (Target, row, column), from 0 to 1, and NaN where unknown.

    `faint` marks cloud that only the cirrus band shows, and `over_snow` cloud that only the short-wave infrared does.
    `cell_size` is in metres.
    """

    stack: np.ndarray
    truth: np.ndarray
    cell_size: float
    top_of_atmosphere: bool
    faint: np.ndarray | None = None
    over_snow: np.ndarray | None = None

    def has(self, channel: int) -> bool:
        return not np.isnan(self.stack[channel]).all()

    def share_of(self, target: Target) -> float:
        """Return the share of the cells that are more than half of this kind."""
        return float((self.truth[target] > 0.5).mean())

    def crop(self, rng: Sampler) -> Patch:
        """Return a copy of a random square of this patch."""
        stack, truth = rng.crop(self.stack, self.truth)
        return replace(self, stack=stack, truth=truth)


def per_band(*values: float) -> np.ndarray:
    """Return one number for each band, shaped to multiply a stack."""
    return np.array(values, np.float32)[:, None, None]


def ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return 0 up to `low`, 1 from `high`, and a straight line between."""
    return np.clip((values - low) / (high - low), 0, 1)
