"""Fit the shadows' network, or score it on the places that are left out for validation.

usage: python -m training.shadows {fit,validate} DATA [WORK]

`fit` writes resources/tables/shadow_network.json. `validate` fits without the validation fold, with the clouds of the
network that `python -m training.combined validate` left in WORK. Both need PyTorch.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from algorithms.core.mask import is_cloud
from algorithms.detectors.combined.model import Model, shipped_model
from algorithms.masks.shadows import add_shadows
from algorithms.masks.shadows.network import WEIGHTS, Network
from algorithms.readers import open_scene

from ..combined.score import WORK, cloud_mask, validation_model
from ..manifest import VALIDATION_FOLD, Entry, for_fitting, for_validation, read_manifest
from ..scoring import Counts, shadow_counts
from .examples import has_labelled_shadows
from .fit import fit

COLLECTIONS = (
    "multispectral/sparcs",
    "multispectral/biome-30m",
    "multispectral/more",
    "multispectral/ukis",
    "sentinel2/shadows",
    "sentinel2/labelled",
    "sentinel2/l1c",
    "sentinel2/clear",
)
_SEED = 0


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=("fit", "validate"))
    parser.add_argument("data", type=Path, help="the folder of the reference scenes")
    parser.add_argument("work", type=Path, nargs="?", default=WORK)
    arguments = parser.parse_args()
    entries = read_manifest(arguments.data, COLLECTIONS)
    if arguments.command == "fit":
        fit(for_fitting(entries), clouds=shipped_model(), seed=_SEED).write(WEIGHTS)
        return
    clouds = validation_model(arguments.data, arguments.work)
    weights = fit(for_fitting(entries, left_out=VALIDATION_FOLD), clouds=clouds, seed=_SEED)
    weights.write(arguments.work / "shadows_validation.json")
    print(shadow_table(for_validation(entries), Network(weights), clouds))


if __name__ == "__main__":
    main()
