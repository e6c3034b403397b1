"""The combined detector's figures, for a model and scenes that it has not seen."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from algorithms.core.mask import MaskClass, is_cloud
from algorithms.core.progress import SILENT
from algorithms.core.scene import Scene
from algorithms.detectors.combined.channels import Channel, find_channels
from algorithms.detectors.combined.model import Model
from algorithms.detectors.combined.session import CombinedSession
from algorithms.detectors.session import Brief
from algorithms.networks.weights import Weights
from algorithms.readers import open_scene

from ..manifest import VALIDATION_FOLD, Entry
from ..parallax import fit_tables
from ..scoring import Counts, cloud_counts, cloud_table, snow_counts

# It is kept in the project, so that any figure can be taken again without hours of fitting. It is not shipped.
VALIDATION_WEIGHTS = Path(__file__).with_name("validation_network.json")
# A clear image is right with at most the first share of cloud, and an overcast or veiled one with at least the second.
_MOST_CLOUD_IF_CLEAR = 0.05
_LEAST_CLOUD_IF_COVERED = 0.8
# Each row of the table of bands has the channels up to this one.
_BAND_ROWS = {
    "Red, green and blue": Channel.RED,
    "and near infrared": Channel.NIR,
    "and 1.6 and 2.2 µm": Channel.SWIR2,
    "and cirrus and water vapour": Channel.VAPOUR,
}
_BAND_COLUMNS = ("multispectral/sparcs", "sentinel2/l1c", "sentinel2/clear-l2a")


def validation_model(data: Path) -> Model:
    """Return the model in which neither the network nor parallax has seen VALIDATION_FOLD."""
    return Model.of(Weights.read(VALIDATION_WEIGHTS), fit_tables(data, left_out=VALIDATION_FOLD))


def cloud_mask(scene: Scene, model: Model, *, use_parallax: str = "automatic") -> np.ndarray:
    """Return the classes that the detector gives with this model."""
    changes = {"use_parallax": use_parallax}
    return CombinedSession(scene, Brief(changes=changes), SILENT, model=model).decide(changes, SILENT).classes


def report(entries: Sequence[Entry], model: Model, *, use_parallax: str) -> str:
    """Return the figures for cloud, for snow and for whole skies, as Markdown."""
    masks = {}
    for entry in entries:
        with open_scene(entry.path, entry.options) as scene:
            masks[entry] = cloud_mask(scene, model, use_parallax=use_parallax)
    labels = {entry: entry.read_label() for entry in entries if entry.label != "sky"}
    clouds = cloud_table({entry: cloud_counts(masks[entry], entry, label) for entry, label in labels.items()})
    snow = Counts.pooled(snow_counts(masks[entry], labels[entry]) for entry in labels if entry.snow == "labelled")
    skies = _sky_lines({entry: mask for entry, mask in masks.items() if entry.label == "sky"})
    return "\n".join([clouds, "", f"F1 for snow: {snow.f1:.3f}", *skies])


def band_table(entries: Sequence[Entry], model: Model) -> str:
    """Return balanced accuracy and false alarms with more and more of the bands, as Markdown."""
    lines = [f"| Bands | {' | '.join(_BAND_COLUMNS)} |", "|---" * (1 + len(_BAND_COLUMNS)) + "|"]
    for title, last in _BAND_ROWS.items():
        totals = [
            Counts.pooled(_counts_up_to(last, entry, model) for entry in entries if entry.collection == collection)
            for collection in _BAND_COLUMNS
        ]
        figures = (f"{total.balanced_accuracy:.3f} ({100 * total.false_alarm_rate:.2f} %)" for total in totals)
        lines.append(f"| {title} | {' | '.join(figures)} |")
    return "\n".join(lines)


def _counts_up_to(last: Channel, entry: Entry, model: Model) -> Counts:
    with open_scene(entry.path, entry.options) as scene:
        channels = find_channels(scene.bands, top_of_atmosphere=True)
        kept = {band for channel, bands in channels.items() if channel <= last for band in bands}
        bands = tuple(replace(band, usable=index in kept) for index, band in enumerate(scene.bands))
        mask = cloud_mask(replace(scene, bands=bands), model, use_parallax="off")
    return cloud_counts(mask, entry, entry.read_label())


def _sky_lines(masks: dict[Entry, np.ndarray]) -> list[str]:
    covers: dict[str, dict[str, float]] = defaultdict(dict)
    for entry, mask in masks.items():
        covers[entry.sky()][entry.path.stem] = is_cloud(mask[mask != MaskClass.NO_DATA]).mean()
    lines = []
    for sky in ("clear", "veil", "overcast"):
        wrong = [f"{name} ({cover:.0%})" for name, cover in covers[sky].items() if not is_right(sky, cover)]
        lines.append(f"Wrong in {len(wrong)} of {len(covers[sky])} {sky} skies: {', '.join(wrong)}")
    return lines


def is_right(sky: str, cloud_cover: float) -> bool:
    """Whether a share of cloud fits the label of a whole sky."""
    return cloud_cover <= _MOST_CLOUD_IF_CLEAR if sky == "clear" else cloud_cover >= _LEAST_CLOUD_IF_COVERED
