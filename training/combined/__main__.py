"""Fit the combined detector's network, or score it on the places that are left out for validation.

usage: python -m training.combined {fit,validate} DATA [WORK]

Both commands share a first stage, which is fitted without the validation fold. `validate` ends the fit without that
fold too, and prints the manual's tables. `fit` also ends it on all places, and writes it into resources/tables.
Each stage keeps its checkpoint in WORK, and is not repeated. Fitting needs PyTorch.
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from algorithms.detectors.combined.features import features_of
from algorithms.detectors.combined.model import SHIFT_WEIGHTS_ITEM, WEIGHTS
from algorithms.detectors.combined.network import Network, Output
from algorithms.networks.weights import Weights

from ..manifest import VALIDATION_FOLD, for_fitting, for_validation, read_manifest
from ..parallax import fit_tables
from ..runtime_check import CHECK_CELL_SIZE, PYTORCH_ITEM, check_stack
from ..torch_unet import pytorch_samples
from .examples import COLLECTION_WEIGHTS
from .fit import Stage, fit
from .score import VALIDATION_FILE, WORK, band_table, report, validation_model
from .shift_weights import fit_shift_weights

_SEED = 0
_FIRST_STAGE = Stage(steps=15_000, first_rate=1, last_rate=0.55)
_LAST_STAGE = Stage(steps=12_300, first_rate=0.55, last_rate=0)


def fitted(data: Path, work: Path, *, left_out: int | None) -> Weights:
    """Return the network and the weights of parallax's classes, fitted without the fold `left_out`."""
    entries = read_manifest(data, list(COLLECTION_WEIGHTS))
    without_fold = for_fitting(entries, left_out=VALIDATION_FOLD)
    work.mkdir(parents=True, exist_ok=True)
    first = fit(without_fold, _FIRST_STAGE, seed=_SEED, path=work / "first_stage.json")
    validated = fit(without_fold, _LAST_STAGE, seed=_SEED, path=work / "last_stage_validation.json", start=first)
    weights = validated
    shift_entries = without_fold
    if left_out is None:
        weights = fit(for_fitting(entries), _LAST_STAGE, seed=_SEED, path=work / "last_stage_all.json", start=first)
        # A network is too sure of the scenes that it has learnt, which would leave parallax too little say.
        shift_entries = for_fitting(for_validation(entries))
    shift_weights = fit_shift_weights(shift_entries, Network(validated), fit_tables(data, left_out=VALIDATION_FOLD))
    features = features_of(check_stack(), top_of_atmosphere=True, cell_size=CHECK_CELL_SIZE)
    samples = pytorch_samples(weights, features, outputs=len(Output))
    return replace(weights, record={**weights.record, SHIFT_WEIGHTS_ITEM: shift_weights, PYTORCH_ITEM: samples})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=("fit", "validate"))
    parser.add_argument("data", type=Path, help="the folder of the reference scenes")
    parser.add_argument("work", type=Path, nargs="?", default=WORK)
    arguments = parser.parse_args()
    if arguments.command == "fit":
        fitted(arguments.data, arguments.work, left_out=None).write(WEIGHTS)
        return
    fitted(arguments.data, arguments.work, left_out=VALIDATION_FOLD).write(arguments.work / VALIDATION_FILE)
    model = validation_model(arguments.data, arguments.work)
    entries = for_validation(read_manifest(arguments.data, list(COLLECTION_WEIGHTS)))
    images = [entry for entry in entries if entry.label != "table"]
    print(report(images, model, use_parallax="automatic"))
    print("\nWithout parallax:")
    print(report([entry for entry in images if entry.pixel_size == 10], model, use_parallax="off"))
    print("\n" + band_table(images, model))


if __name__ == "__main__":
    main()
