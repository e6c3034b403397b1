"""The U-Net that turns the cells' features into the odds of cloud, its opacity and the snow cover."""

from __future__ import annotations

import enum
from dataclasses import dataclass

import numpy as np

from ...networks.unet import STRIDE, run_unet
from ...networks.weights import Weights
from .features import FEATURE_REACH, features_of

# No cell further than this from one of the U-Net's coarsest blocks changes that block's result.
REACH = 96


class Output(enum.IntEnum):
    """The network's results, each as log-odds."""

    CLOUD = 0
    OPACITY = 1  # of the cloud, if there is one
    SNOW = 2  # the share of the ground that it covers, if there is no cloud


@dataclass(frozen=True, eq=False)
class Network:
    """The U-Net with fitted weights."""

    weights: Weights

    def log_odds(self, stack: np.ndarray, *, top_of_atmosphere: bool, cell_size: float) -> np.ndarray:
        """Return float32 (Output, row, column) for a stack (Channel, row, column) of cells of `cell_size` metres."""
        _, height, width = stack.shape
        # Fitting shows it clips that end in cells without data, whose neighbours then have no texture.
        if height % STRIDE or width % STRIDE:
            stack = np.pad(stack, ((0, 0), (0, -height % STRIDE), (0, -width % STRIDE)), constant_values=np.nan)

        def features_in(rows: slice) -> np.ndarray:
            top = max(rows.start - FEATURE_REACH, 0)
            seen = stack[:, top : rows.stop + FEATURE_REACH]
            features = features_of(seen, top_of_atmosphere=top_of_atmosphere, cell_size=cell_size)
            return np.ascontiguousarray(features[:, rows.start - top : rows.stop - top])

        return run_unet(self.weights, features_in, shape=stack.shape[1:], outputs=len(Output))[:, :height, :width]
