"""Score the masks of the places that have several dates, alone and with what the other dates add.

usage: python -m training.other_dates DATA

It uses the networks that have not seen the validation fold, and marks the places that they have seen.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from algorithms.core.mask import MaskClass, is_cloud
from algorithms.core.progress import SILENT
from algorithms.detectors.combined.model import Model
from algorithms.detectors.session import Brief
from algorithms.masks.shadows import add_shadows
from algorithms.masks.shadows.network import Network
from algorithms.series import open_series
from algorithms.series.other_dates.compare import NEAREST_DATES, by_nearness, compare
from algorithms.series.other_dates.observation import Observation

from .combined.score import is_right, validation_model
from .manifest import Entry, for_validation, read_manifest
from .scoring import Counts, cloud_counts, shadow_counts
from .shadows.score import validation_network

_PLACES_WITH_SKIES = ("narrabeen", "portugal", "finland", "newcastle", "romania")
_PLACES_WITH_OUTLINES = ("india", "alberta", "rome")
_MOST_SHADOW_IF_CLEAR = 0.05


class Masks(NamedTuple):
    """One date's masks with their shadows."""

    entry: Entry
    alone: np.ndarray
    refined: np.ndarray


def masks_of(entries: Sequence[Entry], model: Model, shadows: Network) -> Iterator[Masks]:
    """Yield the masks of each date of one place."""
    by_name = {entry.path.name: entry for entry in entries}
    dates = open_series([str(entry.path) for entry in entries]).dates
    with ExitStack() as files:
        scenes = [files.enter_context(date.open()) for date in dates]
        observations = [
            files.enter_context(closing(Observation(each, Brief(), SILENT, model=model))) for each in scenes
        ]
        for position, (date, scene, own) in enumerate(zip(dates, scenes, observations)):
            order = by_nearness([each.day for each in dates], date.day, position=position)
            others = [observations[index] for index in order if index != position][:NEAREST_DATES]
            session = own.session(scene, Brief(), SILENT)
            alone = add_shadows(scene, session.decide({}, SILENT).classes, network=shadows)
            if odds := compare(own, others, SILENT):
                session.add_other_dates(odds)
            refined = add_shadows(
                scene, session.decide({}, SILENT).classes, other_dates=session.shadow_odds, network=shadows
            )
            yield Masks(entry=by_name[date.name], alone=alone, refined=refined)


def sky_figures(dates: Sequence[Masks]) -> str:
    """Return how many whole skies are wrong, alone and refined."""
    wrong: dict[bool, list[list[bool]]] = defaultdict(list)
    for entry, *masks in dates:
        if entry.sky() in ("clear", "veil", "overcast"):
            wrong[entry.sky() == "clear"].append([not _is_right(entry.sky(), mask) for mask in masks])
    texts = []
    for name, is_clear in (("clear", True), ("veiled or overcast", False)):
        alone, refined = np.reshape(wrong[is_clear], (-1, 2)).sum(axis=0)
        texts.append(f"wrong in {alone:.0f} -> {refined:.0f} of {len(wrong[is_clear])} {name}")
    return "; ".join(texts)


def outline_figures(dates: Sequence[Masks]) -> str:
    """Return the missed cloud, the false alarms and the shadows' F1, alone and refined."""
    clouds, shadows = [], []
    for entry, *masks in dates:
        label = entry.read_label()
        clouds.append([cloud_counts(mask, entry, label) for mask in masks])
        shadows.append([shadow_counts(mask, label) for mask in masks])
    alone, refined = map(Counts.pooled, zip(*clouds))
    shadows_alone, shadows_refined = map(Counts.pooled, zip(*shadows))
    return (
        f"missed {1 - alone.recall:.2%} -> {1 - refined.recall:.2%}; "
        f"false alarms {alone.false_alarm_rate:.2%} -> {refined.false_alarm_rate:.2%}; "
        f"shadows' F1 {shadows_alone.f1:.3f} -> {shadows_refined.f1:.3f}"
    )


def _is_right(sky: str, mask: np.ndarray) -> bool:
    classes = mask[mask != MaskClass.NO_DATA]
    has_false_shadow = sky == "clear" and (classes == MaskClass.SHADOW).mean() > _MOST_SHADOW_IF_CLEAR
    return is_right(sky, is_cloud(classes).mean()) and not has_false_shadow


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of the reference scenes")
    data = parser.parse_args().data
    model = validation_model(data)
    manifest = read_manifest(data)
    for place in (*_PLACES_WITH_SKIES, *_PLACES_WITH_OUTLINES):
        entries = [entry for entry in manifest if entry.place == place]
        figures = sky_figures if place in _PLACES_WITH_SKIES else outline_figures
        seen = "" if for_validation(entries) else " (seen)"
        print(f"{place}{seen}: {figures(list(masks_of(entries, model, validation_network())))}", flush=True)


if __name__ == "__main__":
    main()
