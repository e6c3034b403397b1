"""The scores of several scenes in one table, with the figures of Table V of the CHIWAWA paper."""

from __future__ import annotations

import csv
import io
import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from .accuracy import CLOUD, SHADOW, SNOW, Accuracy, pooled

SCENE = "scene"
MEAN = "mean"
POOLED = "pooled"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_DECIMALS = 6


class ScoreRow(NamedTuple):
    """One row, whose `kind` is SCENE, MEAN or POOLED. A figure that does not apply is None.

    `cloud_cover` is the reference's in percent, and the two errors are in percentage points. Scores are from 0 to 1.
    Later versions may add columns at the end, and change no other.
    """

    scene: str
    reference: str
    kind: str
    cloud_cover: float
    cloud_pixels: int | None
    overall_accuracy: float
    balanced_accuracy: float
    precision: float | None
    recall: float | None
    f1: float | None
    cloud_cover_error: float
    absolute_cloud_cover_error: float
    shadow_f1: float | None
    snow_f1: float | None
    true_positives: int | None = None
    false_negatives: int | None = None
    false_positives: int | None = None
    true_negatives: int | None = None


class SceneScores(NamedTuple):
    """A mask's name, its reference's, and its `scores` for cloud, and for shadow and snow if the reference has them."""

    name: str
    reference: str
    scores: Mapping[int, Accuracy]


def pooled_scores(scenes: Sequence[SceneScores]) -> dict[int, Accuracy]:
    """Return the scores of all the scenes' pixels together. Shadow and snow count where a reference has them."""
    by_kind = {kind: [each.scores[kind] for each in scenes if kind in each.scores] for kind in (CLOUD, SHADOW, SNOW)}
    return {kind: pooled(scores) for kind, scores in by_kind.items() if scores}


def score_table(scenes: Sequence[SceneScores]) -> list[ScoreRow]:
    """Return a row for each scene; and if there are several, their mean and then all their pixels together."""
    rows = [_row(each, SCENE) for each in scenes]
    if len(rows) == 1:
        return rows
    return [*rows, _mean_row(rows), _row(SceneScores("All pixels together", "", pooled_scores(scenes)), POOLED)]


def write_score_table(path: Path, rows: Sequence[ScoreRow]) -> None:
    """Write the rows as CSV, under the names of their fields."""
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(ScoreRow._fields)
    table.writerows([_cell(value) for value in row] for row in rows)
    # Excel needs the mark to read UTF-8, and other readers do better without it.
    path.write_bytes(text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig", "backslashreplace"))


def _cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return round(value, _DECIMALS) if isinstance(value, float) else value


def _row(scene: SceneScores, kind: str) -> ScoreRow:
    cloud = scene.scores[CLOUD]
    cloud_pixels = cloud.hits + cloud.misses
    return ScoreRow(
        scene=scene.name,
        reference=scene.reference,
        kind=kind,
        cloud_cover=100 * cloud_pixels / sum(cloud),
        cloud_pixels=cloud_pixels,
        overall_accuracy=cloud.overall,
        balanced_accuracy=cloud.balanced,
        precision=cloud.precision,
        recall=cloud.recall,
        f1=cloud.f1,
        cloud_cover_error=cloud.cover_error,
        absolute_cloud_cover_error=abs(cloud.cover_error),
        shadow_f1=scene.scores[SHADOW].f1 if SHADOW in scene.scores else None,
        snow_f1=scene.scores[SNOW].f1 if SNOW in scene.scores else None,
        true_positives=cloud.hits,
        false_negatives=cloud.misses,
        false_positives=cloud.false_alarms,
        true_negatives=cloud.correctly_clear,
    )


def _mean_row(rows: Sequence[ScoreRow]) -> ScoreRow:
    """Precision, recall and F1 leave out the scenes with no cloud, where one false pixel takes them from 1 to 0."""
    cloudy = [row for row in rows if row.cloud_pixels]

    def mean(name: str) -> float:
        return statistics.fmean(getattr(row, name) for row in rows)

    def mean_if_any(name: str, among: Sequence[ScoreRow]) -> float | None:
        values = [value for row in among if (value := getattr(row, name)) is not None]
        return statistics.fmean(values) if values else None

    return ScoreRow(
        scene="Mean of the scenes",
        reference="",
        kind=MEAN,
        cloud_cover=mean("cloud_cover"),
        cloud_pixels=None,
        overall_accuracy=mean("overall_accuracy"),
        balanced_accuracy=mean("balanced_accuracy"),
        precision=mean_if_any("precision", cloudy),
        recall=mean_if_any("recall", cloudy),
        f1=mean_if_any("f1", cloudy),
        cloud_cover_error=mean("cloud_cover_error"),
        absolute_cloud_cover_error=mean("absolute_cloud_cover_error"),
        shadow_f1=mean_if_any("shadow_f1", rows),
        snow_f1=mean_if_any("snow_f1", rows),
    )
