"""Fit the parallax detector's clear-sky tables, or score the detector with each fold left out of them.

usage: python -m training.parallax {fit,score} DATA [--published]

`fit` writes the two tables of one method into resources/tables/parallax.
"""

from __future__ import annotations

import argparse
import functools
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from algorithms.core.declarations import StoredFile
from algorithms.core.mask import MaskClass
from algorithms.core.progress import SILENT
from algorithms.detectors.parallax.clear_sky import ClearSky, ClearSkyTables, code_histograms, shipped_path
from algorithms.detectors.parallax.evidence import measure
from algorithms.detectors.parallax.features import FEATURES
from algorithms.detectors.parallax.session import ParallaxSession
from algorithms.detectors.parallax.settings import Preset
from algorithms.detectors.parallax.suitability import choose_bands
from algorithms.detectors.session import Brief
from algorithms.readers import open_scene

from .manifest import FOLDS, Entry, for_fitting, names_of, read_manifest
from .scoring import Counts, cloud_counts, cloud_table

FITTED_COLLECTIONS = ("sentinel2/clear", "sentinel2/labelled")
SCORED_COLLECTIONS = (*FITTED_COLLECTIONS, "sentinel2/l1c", "sentinel2/clear-l2a")
# A place counts for at most this many pixels, so that large chips do not outweigh small chips of rare ground.
MAX_PIXELS_PER_PLACE = 15_000
# These L2A chips have no dark pixel. An unnamed stack like them can be taken for L1C, so that table must know them.
_BRIGHT_L2A_PLACES = ("desert_city_clear", "bigearthnet_20180204")
NOTE = (
    "Fitted by training/parallax.py on clear pixels of Copernicus Sentinel-2 chips. Clear pixels of cloudy chips are "
    "those labelled by Radiant Earth (On Cloud N, CC BY 4.0) and the CloudSEN12 team."
)


def fit_tables(data: Path, *, left_out: int | None = None, published: bool = False) -> ClearSkyTables:
    """Return the clear-sky tables of both levels, fitted without the fold `left_out`.

    `data` is the folder of the reference scenes. `ParallaxSession` takes the result as its `tables`.
    Each scene is measured once in a process, so further folds cost almost nothing.
    """
    entries = for_fitting(read_manifest(data, FITTED_COLLECTIONS), left_out=left_out)
    return ClearSkyTables(
        top_of_atmosphere=_fit_level(entries, top_of_atmosphere=True, published=published),
        surface=_fit_level(entries, top_of_atmosphere=False, published=published),
    )


def score(entry: Entry, tables: ClearSkyTables, *, published: bool = False) -> Counts:
    """Run the detector on one scene with these `tables`, and compare its mask with the scene's label."""
    changes = {"method": "published" if published else "default"}
    with open_scene(entry.path, entry.options) as scene:
        session = ParallaxSession(scene, Brief(changes=changes), SILENT, tables=tables)
    return cloud_counts(session.decide(changes, SILENT).classes, entry, entry.read_label())


def _fit_level(entries: Sequence[Entry], *, top_of_atmosphere: bool, published: bool) -> StoredFile:
    """Return the table of one processing level, fitted on those of the `entries` that have that level."""
    entries = [entry for entry in entries if _belongs_to_l1c_table(entry) == top_of_atmosphere]
    by_place = defaultdict(list)
    for entry in entries:
        by_place[entry.place].append(_clear_histograms(entry, published=published))
    places = [np.sum(histograms, axis=0) for histograms in by_place.values()]
    total = np.sum([counts * min(1, MAX_PIXELS_PER_PLACE / counts[0].sum()) for counts in places], axis=0)
    fitted = ClearSky.fit(dict(zip(FEATURES, total)), published=published)
    path = shipped_path(published=published, top_of_atmosphere=top_of_atmosphere)
    return StoredFile(name=path.name, text=fitted.text(NOTE, scenes=names_of(entries)))


def _belongs_to_l1c_table(entry: Entry) -> bool:
    return entry.top_of_atmosphere or entry.place in _BRIGHT_L2A_PLACES


@functools.cache
def _clear_histograms(entry: Entry, *, published: bool) -> np.ndarray:
    """Return (feature, code): how many of a scene's clear pixels have each code."""
    with open_scene(entry.path, entry.options) as scene:
        bands = choose_bands(scene, [None] * 3, Preset.SENTINEL2, SILENT)
        evidence = measure(scene, bands, published=published)
    histograms = code_histograms(evidence, entry.read_label() == MaskClass.CLEAR)
    return np.array([histograms[letter] for letter in FEATURES])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=("fit", "score"))
    parser.add_argument("data", type=Path, help="the folder of the reference scenes")
    parser.add_argument("--published", action="store_true", help="use the paper's method, which is far slower")
    arguments = parser.parse_args()
    published = arguments.published
    if arguments.command == "fit":
        fitted = fit_tables(arguments.data, published=published)
        for level, file in ((True, fitted.top_of_atmosphere), (False, fitted.surface)):
            shipped_path(published=published, top_of_atmosphere=level).write_text(file.text, encoding="utf-8")
        return
    tables = [fit_tables(arguments.data, left_out=fold, published=published) for fold in range(FOLDS)]
    entries = read_manifest(arguments.data, SCORED_COLLECTIONS)
    print(cloud_table({entry: score(entry, tables[entry.fold], published=published) for entry in entries}))


if __name__ == "__main__":
    main()
