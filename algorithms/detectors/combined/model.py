"""All that the combined detector has learnt, so that scoring can give it a model that never saw a place."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass

from ...core.mask import MaskClass
from ...core.package import RESOURCES
from ...networks.weights import Weights
from ..parallax.clear_sky import ClearSkyTables, shipped_tables
from .network import Network

WEIGHTS = RESOURCES / "tables" / "combined_network.json"
# The item of the weights' record that holds `Model.shift_weights`, by the names of the classes.
SHIFT_WEIGHTS_ITEM = "shift_weights"


@dataclass(frozen=True, eq=False)
class Model:
    """`shift_weights` is what each class of the parallax detector's mask adds to the network's log-odds of cloud."""

    network: Network
    shift_weights: Mapping[MaskClass, float]
    parallax_tables: ClearSkyTables

    @classmethod
    def of(cls, weights: Weights, parallax_tables: ClearSkyTables) -> Model:
        """Return the model of a file that training/combined wrote."""
        shift_weights = {MaskClass[name]: weight for name, weight in weights.record[SHIFT_WEIGHTS_ITEM].items()}
        return cls(network=Network(weights), shift_weights=shift_weights, parallax_tables=parallax_tables)


@functools.cache
def shipped_model() -> Model:
    """Return the model that was fitted on all places."""
    return Model.of(Weights.read(WEIGHTS), shipped_tables(published=False))
