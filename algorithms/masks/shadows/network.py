"""The small U-Net that turns the cells' cues into the odds of shadow. training/shadows fits it."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.package import RESOURCES
from ...networks.unet import run_unet
from ...networks.weights import Weights

WEIGHTS = RESOURCES / "tables" / "shadow_network.json"
# The item of the weights' record that names the cues, in the order in which the network takes them.
CUES_ITEM = "cues"

# By name. Each is an image (row, column), or one number for the whole scene.
Cues = Mapping[str, "np.ndarray | float"]


@dataclass(frozen=True, eq=False)
class Network:
    """The U-Net with fitted weights."""

    weights: Weights

    def log_odds(self, cues: Cues, shape: tuple[int, ...]) -> np.ndarray:
        """Return float32 (row, column): the log-odds of shadow in cells of this `shape`."""
        ordered = {name: cues[name] for name in self.weights.record[CUES_ITEM]}
        return run_unet(self.weights, functools.partial(stacked, ordered, shape[1]), shape=shape, outputs=1)[0]


@functools.cache
def shipped_network() -> Network:
    """Return the network that was fitted on all places."""
    return Network(Weights.read(WEIGHTS))


def stacked(cues: Cues, columns: int, rows: slice) -> np.ndarray:
    """Return float32 (cue, row, column) for some rows of cues that are `columns` wide."""
    values = np.empty((len(cues), rows.stop - rows.start, columns), np.float32)
    for plane, cue in zip(values, cues.values()):
        plane[:] = cue[rows] if isinstance(cue, np.ndarray) else cue
    return values
