"""Choose a detector's thresholds from a grid, and score it with each place left out of that choice.

usage: python -m training.thresholds {chiwawa,chris,parallax} DATA

Every combination in the detector's grid is tried on every scene. Each place is then scored with the combination that
does best on the other places. The best one on all places is written to thresholds.json, with the scenes behind it.
Scenes whose licence bars fitting are scored, and take no part in any choice.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from algorithms.core.progress import SILENT
from algorithms.core.settings import Changes
from algorithms.detectors.parallax.session import ParallaxSession
from algorithms.detectors.registry import DETECTORS
from algorithms.detectors.session import Brief, Session
from algorithms.readers import open_scene

from . import parallax
from .manifest import Entry, for_fitting, names_of, read_manifest
from .scoring import Counts, cloud_counts, cloud_table

RECORD = Path(__file__).with_name("thresholds.json")
# In choosing, one blunder costs as much as this much balanced accuracy.
BLUNDER_COST = 0.01


class Search(NamedTuple):
    """The values to try for each setting, and the scenes to try them on: those of `collections` with such a `level`."""

    grid: Mapping[str, tuple[float, ...]]
    collections: tuple[str, ...]
    levels: tuple[str, ...] = ("radiance", "toa", "surface")

    def trials(self) -> list[Changes]:
        """Return every combination of the grid's values."""
        return [dict(zip(self.grid, values)) for values in product(*self.grid.values())]

    def entries(self, data: Path) -> list[Entry]:
        """Return the scenes under the folder `data`."""
        return [entry for entry in read_manifest(data, self.collections) if entry.level in self.levels]


# Only settings that are ours, and not the papers', are searched.
SEARCHES = {
    "chiwawa": Search(
        grid={
            "cirrus": (0, 0.006, 0.008, 0.01, 0.013),
            "pixel_dip": (0.04, 0.08, 0.12),
            "overcast": (0, 0.2),
        },
        collections=("sentinel2/l1c", "sentinel2/st-lawrence", "sentinel2/clear"),
        levels=("toa",),  # the surface reflectance in these sets has no water-vapour map
    ),
    "chris": Search(
        grid={
            "cloud_haze": (0.07, 0.09, 0.11),
            "ice_slope": (0.008, 0.012, 0.016),
            "thin_product": (0.05, 0.12, 0.2),
        },
        collections=("chris",),
    ),
    "parallax": Search(
        grid={
            "least_shift": (0.1, 0.15, 0.25),
            "sure_shift": (0.3, 0.4, 0.5),
            "low_cloud_brightness": (0.06, 1),
            "fringe_width": (2, 4),
        },
        collections=parallax.SCORED_COLLECTIONS,
    ),
}


def try_on_scene(detector: str, entry: Entry, trials: Sequence[Changes]) -> list[Counts]:
    """Return one scene's counts for each of the `trials`."""
    session = _measured(detector, entry)
    label = entry.read_label()
    return [cloud_counts(session.decide(changes, SILENT).classes, entry, label) for changes in trials]


def best_trial(counts: Mapping[Entry, Sequence[Counts]], *, left_out: str | None = None) -> int:
    """Return the index of the trial that does best on the scenes that allow fitting, outside the place `left_out`."""
    scenes = [counts[entry] for entry in for_fitting(counts) if entry.place != left_out]
    merits = [
        Counts.pooled(trial).balanced_accuracy - BLUNDER_COST * sum(scene.is_blunder for scene in trial)
        for trial in zip(*scenes)
    ]
    return merits.index(max(merits))


def _measured(detector: str, entry: Entry) -> Session:
    """Measure a scene. Parallax gets clear-sky tables that were fitted without the scene's fold."""
    brief = Brief(decides_often=True)
    with open_scene(entry.path, entry.options) as scene:
        if detector == "parallax":
            return ParallaxSession(scene, brief, SILENT, tables=parallax.fit_tables(entry.data, left_out=entry.fold))
        return DETECTORS[detector].session_type()(scene, brief, SILENT)


def _record(detector: str, best: Changes, entries: Sequence[Entry]) -> None:
    """Replace one detector's part of RECORD."""
    record = json.loads(RECORD.read_text("utf-8")) if RECORD.exists() else {}
    record[detector] = {"best": best, "scenes": names_of(entries)}
    RECORD.write_text(json.dumps(record, indent=1, sort_keys=True) + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("detector", choices=SEARCHES)
    parser.add_argument("data", type=Path, help="the folder of the reference scenes")
    arguments = parser.parse_args()
    search = SEARCHES[arguments.detector]
    trials = search.trials()
    entries = search.entries(arguments.data)
    counts = {entry: try_on_scene(arguments.detector, entry, trials) for entry in entries}
    best = best_trial(counts)
    _record(arguments.detector, trials[best], for_fitting(entries))
    best_without = {place: best_trial(counts, left_out=place) for place in {entry.place for entry in entries}}
    print(f"The best on all places is {trials[best]}:\n")
    print(cloud_table({entry: own[best] for entry, own in counts.items()}))
    print("\nWith each place left out of the choice:\n")
    print(cloud_table({entry: own[best_without[entry.place]] for entry, own in counts.items()}))


if __name__ == "__main__":
    main()
