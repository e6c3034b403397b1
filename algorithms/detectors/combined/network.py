"""The U-Net that turns the cells' features into the odds of cloud, its opacity and the snow cover."""

from __future__ import annotations

import enum
from dataclasses import dataclass

import numpy as np

from ...core.grid import Window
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

    def log_odds(
        self, stack: np.ndarray, *, top_of_atmosphere: bool, cell_size: float, kept: Window | None = None
    ) -> np.ndarray:
        """Return float32 (Output, row, column) for a stack (Channel, row, column) of cells of `cell_size` metres.

        `kept` is as for `run_unet`.
        """
        _, height, width = stack.shape
        shape = (height + -height % STRIDE, width + -width % STRIDE)

        def features_in(rows: slice) -> np.ndarray:
            top = max(rows.start - FEATURE_REACH, 0)
            bottom = min(rows.stop + FEATURE_REACH, shape[0])
            seen = stack[:, top:bottom]
            # Fitting shows it clips that end in cells without data, whose neighbours then have no texture.
            padding = ((0, 0), (0, bottom - top - seen.shape[1]), (0, shape[1] - width))
            if np.any(padding):
                seen = np.pad(seen, padding, constant_values=np.nan)
            features = features_of(seen, top_of_atmosphere=top_of_atmosphere, cell_size=cell_size)
            return features[:, rows.start - top : rows.stop - top]

        kept = kept or Window(0, 0, height, width)
        return run_unet(self.weights, features_in, shape=shape, outputs=len(Output), kept=kept)
