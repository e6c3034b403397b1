"""Fit the shadows' network, or score it on the places that are left out for validation.

usage: python -m training.shadows {fit,fit-validation,validate} DATA

`fit` writes resources/tables/shadow_network.json. `fit-validation` writes the network beside this file, without the
validation fold and with the clouds of the network that has not seen it. Both need PyTorch. `validate` scores that one.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from algorithms.detectors.combined.model import shipped_model
from algorithms.masks.shadows.network import WEIGHTS

from ..combined.score import validation_model
from ..manifest import VALIDATION_FOLD, for_fitting, for_validation, read_manifest
from .score import VALIDATION_WEIGHTS, shadow_table, validation_network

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=("fit", "fit-validation", "validate"))
    parser.add_argument("data", type=Path, help="the folder of the reference scenes")
    arguments = parser.parse_args()
    entries = read_manifest(arguments.data, COLLECTIONS)
    if arguments.command == "validate":
        print(shadow_table(for_validation(entries), validation_network(), validation_model(arguments.data)))
        return
    from .fit import fit  # only this needs PyTorch

    if arguments.command == "fit":
        fit(for_fitting(entries), clouds=shipped_model(), seed=_SEED).write(WEIGHTS)
    else:
        without_fold = for_fitting(entries, left_out=VALIDATION_FOLD)
        fit(without_fold, clouds=validation_model(arguments.data), seed=_SEED).write(VALIDATION_WEIGHTS)


if __name__ == "__main__":
    main()
