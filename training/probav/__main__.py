"""Derive the 66 classes of the PROBA-V classifier, or score the detector with each fold left out of them.

usage: python -m training.probav {fit,score} DATA

`fit` writes resources/tables/probav_classes.csv.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from algorithms.core.declarations import StoredFile
from algorithms.detectors.probav.class_table import OUR_TABLE, read_class_table
from algorithms.detectors.probav.decision import decide
from algorithms.detectors.probav.settings import ProbavSettings

from ..manifest import FOLDS, Entry
from ..scoring import Counts, cloud_counts, cloud_table, snow_counts
from .scenes import MeasuredScene, measure_scenes
from .table import derive_table

# These chips are clear snow or ice throughout, and one is too bright in the SWIR for the published snow rules.
_POLAR_PLACES = ("SnowIce_00_1415", "SnowIce_01_0909", "Water_01_0922")


def masks_left_out(scenes: Sequence[MeasuredScene]) -> dict[Entry, np.ndarray]:
    """Return each scene's mask, from a table that was derived without the scene's fold."""
    texts = [derive_table(scenes, left_out=fold) for fold in range(FOLDS)]
    tables = [read_class_table(StoredFile(name=OUR_TABLE.name, text=text)) for text in texts]
    return {each.entry: decide(each.evidence, tables[each.entry.fold], ProbavSettings()).classes for each in scenes}


def print_scores(scenes: Sequence[MeasuredScene], masks: dict[Entry, np.ndarray]) -> None:
    """Print each set's figures against its own labels, and the Landsat sets' figures at 90 m."""
    print("On each scene's own pixels:\n")
    print(cloud_table({entry: cloud_counts(mask, entry, entry.read_label()) for entry, mask in masks.items()}))
    cloud = {}
    snow = []
    for entry, evidence, label in scenes:
        cells = masks[entry][:: evidence.cell, :: evidence.cell]
        if entry.collection in ("multispectral/sparcs", "multispectral/labelled") and entry.place not in _POLAR_PLACES:
            cloud[entry] = cloud_counts(cells, entry, label)
        if entry.snow == "labelled":
            snow.append(snow_counts(cells, label))
    print("\nOn cells of 90 m, without the polar chips:\n")
    print(cloud_table(cloud))
    print(f"\nF1 of snow, in the scenes that have it labelled: {Counts.pooled(snow).f1:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=("fit", "score"))
    parser.add_argument("data", type=Path, help="the folder of the reference scenes")
    arguments = parser.parse_args()
    scenes = measure_scenes(arguments.data)
    if arguments.command == "fit":
        OUR_TABLE.write_text(derive_table(scenes), encoding="utf-8")
    else:
        print_scores(scenes, masks_left_out(scenes))


if __name__ == "__main__":
    main()
