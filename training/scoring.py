"""Comparing masks with labels: the figures that the manual reports."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from algorithms.core.mask import MaskClass, is_cloud

from .manifest import UNLABELLED, Entry

_SNOW = (MaskClass.SNOW, MaskClass.THIN_SNOW)
_GROUND = (MaskClass.CLEAR, MaskClass.SHADOW, *_SNOW)
# The thin cloud of this set is often invisible in its three bands, so it counts as neither cloud nor clear.
_THIN_CLOUD_UNSCORED = "sentinel2/labelled"
# A scene is a blunder if it has this share of cloud and less than this recall,
_BLUNDER_CLOUD_SHARE = 0.02
_BLUNDER_RECALL = 0.5
# or this share of clear ground and more than this false-alarm rate.
_BLUNDER_CLEAR_SHARE = 0.2
_BLUNDER_FALSE_ALARMS = 0.2


class Counts(NamedTuple):
    """A confusion matrix, in pixels, for one class in one scene or in many. `pixels` includes the unlabelled ones."""

    hits: int = 0
    misses: int = 0
    false_alarms: int = 0
    rejections: int = 0
    pixels: int = 0

    @classmethod
    def of(cls, flagged: np.ndarray, *, positive: np.ndarray, negative: np.ndarray) -> Counts:
        """Compare three boolean images: where the class was found, where it truly is, and where it truly is not."""
        return cls(
            hits=np.count_nonzero(positive & flagged),
            misses=np.count_nonzero(positive & ~flagged),
            false_alarms=np.count_nonzero(negative & flagged),
            rejections=np.count_nonzero(negative & ~flagged),
            pixels=flagged.size,
        )

    @classmethod
    def pooled(cls, counts: Iterable[Counts]) -> Counts:
        return cls(*map(sum, zip(*counts)))

    @property
    def recall(self) -> float:
        return _ratio(self.hits, self.hits + self.misses)

    @property
    def false_alarm_rate(self) -> float:
        return _ratio(self.false_alarms, self.false_alarms + self.rejections)

    @property
    def balanced_accuracy(self) -> float:
        return (self.recall + 1 - self.false_alarm_rate) / 2

    @property
    def f1(self) -> float:
        return _ratio(2 * self.hits, 2 * self.hits + self.misses + self.false_alarms)

    @property
    def is_blunder(self) -> bool:
        """Whether one scene's cloud mask is plainly wrong."""
        has_cloud = self.hits + self.misses > _BLUNDER_CLOUD_SHARE * self.pixels
        has_clear = self.false_alarms + self.rejections > _BLUNDER_CLEAR_SHARE * self.pixels
        misses_cloud = has_cloud and self.recall < _BLUNDER_RECALL
        flags_ground = has_clear and self.false_alarm_rate > _BLUNDER_FALSE_ALARMS
        return misses_cloud or flags_ground


def cloud_and_clear(entry: Entry, label: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pixels of a scene's label that are scored as cloud, and those that are scored as clear."""
    cloud = label == MaskClass.CLOUD if entry.collection == _THIN_CLOUD_UNSCORED else is_cloud(label)
    return cloud, np.isin(label, _GROUND)


def cloud_counts(mask: np.ndarray, entry: Entry, label: np.ndarray) -> Counts:
    """Score thick and thin cloud together. `mask` and `label` hold the mask's classes."""
    cloud, clear = cloud_and_clear(entry, label)
    return Counts.of(is_cloud(mask), positive=cloud, negative=clear)


def shadow_counts(mask: np.ndarray, label: np.ndarray) -> Counts:
    """Score shadow against sunlit ground. A shadow that the mask calls cloud is missed."""
    sunlit = np.isin(label, (MaskClass.CLEAR, *_SNOW))
    return Counts.of(mask == MaskClass.SHADOW, positive=label == MaskClass.SHADOW, negative=sunlit)


def snow_counts(mask: np.ndarray, label: np.ndarray) -> Counts:
    """Score full and partial snow together, against cloud and other sunlit ground."""
    other = ~np.isin(label, (*_SNOW, MaskClass.SHADOW, UNLABELLED))
    return Counts.of(np.isin(mask, _SNOW), positive=np.isin(label, _SNOW), negative=other)


def cloud_table(counts: Mapping[Entry, Counts]) -> str:
    """Return a Markdown table with each collection's pooled figures, and the scenes that are blunders."""
    lines = ["| Set | Scenes | Balanced accuracy | Recall | False alarms | Blunders |", "|---|---|---|---|---|---|"]
    for collection in sorted({entry.collection for entry in counts}):
        own = {entry: each for entry, each in counts.items() if entry.collection == collection}
        total = Counts.pooled(own.values())
        blunders = ", ".join(entry.path.stem for entry, each in own.items() if each.is_blunder)
        figures = f"{total.balanced_accuracy:.3f} | {total.recall:.3f} | {100 * total.false_alarm_rate:.2f} %"
        lines.append(f"| {collection} | {len(own)} | {figures} | {blunders} |")
    return "\n".join(lines)


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else math.nan
