"""Fit the combined detector's network, or score it on the places that are left out for validation.

usage: python -m training.combined {fit,validate} DATA [WORK]

`fit` needs PyTorch. It writes two networks, which share a first stage without the validation fold. One ends without
that fold too, and is kept beside this file. The other ends on all places, and goes into resources/tables.
Each stage keeps its checkpoint in WORK, and is not repeated. `validate` prints the manual's tables for the first.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..manifest import for_validation, read_manifest
from .examples import COLLECTION_WEIGHTS
from .score import band_table, report, validation_model


def print_tables(data: Path) -> None:
    model = validation_model(data)
    entries = for_validation(read_manifest(data, list(COLLECTION_WEIGHTS)))
    images = [entry for entry in entries if entry.label != "table"]
    print(report(images, model, use_parallax="off"))
    print("\nWith parallax:")
    print(report([entry for entry in images if entry.pixel_size == 10], model, use_parallax="automatic"))
    print("\n" + band_table(images, model))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=("fit", "validate"))
    parser.add_argument("data", type=Path, help="the folder of the reference scenes")
    parser.add_argument("work", type=Path, nargs="?", default=Path("build/training"))
    arguments = parser.parse_args()
    if arguments.command == "validate":
        print_tables(arguments.data)
        return
    from .stages import fit_both  # only this needs PyTorch

    fit_both(arguments.data, arguments.work)


if __name__ == "__main__":
    main()
