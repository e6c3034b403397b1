"""The shadows' figures, for networks and scenes that they have not seen."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from algorithms.core.mask import is_cloud
from algorithms.detectors.combined.model import Model
from algorithms.masks.shadows import add_shadows
from algorithms.masks.shadows.network import Network
from algorithms.networks.weights import Weights
from algorithms.readers import open_scene

from ..combined.score import cloud_mask
from ..manifest import Entry
from ..scoring import Counts, shadow_counts
from .examples import has_labelled_shadows

VALIDATION_WEIGHTS = Path(__file__).with_name("validation_network.json")


def validation_network() -> Network:
    """Return the shadows' network that has not seen VALIDATION_FOLD."""
    return Network(Weights.read(VALIDATION_WEIGHTS))


def shadow_table(entries: Sequence[Entry], network: Network, clouds: Model) -> str:
    """Return a Markdown table of each collection's F1, from the clouds of the model `clouds` and of the labels."""
    counts = defaultdict(list)
    for entry in filter(has_labelled_shadows, entries):
        label = entry.read_label()
        with open_scene(entry.path, entry.options) as scene:
            masks = (cloud_mask(scene, clouds), label * is_cloud(label))
            counts[entry.collection].append(
                [shadow_counts(add_shadows(scene, mask, network=network), label) for mask in masks]
            )
    lines = ["| Set | Scenes | From our own clouds | From the labelled clouds |", "|---|---|---|---|"]
    for collection, scenes in counts.items():
        own, labelled = (Counts.pooled(column).f1 for column in zip(*scenes))
        lines.append(f"| {collection} | {len(scenes)} | {own:.3f} | {labelled:.3f} |")
    return "\n".join(lines)
