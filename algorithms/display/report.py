"""The accuracy report: one HTML file with its pictures inside."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

import numpy as np

from ..core.legend import LegendEntry
from ..core.mask import MASK_LEGEND
from ..masks.accuracy import CLEAR, CLOUD, ERROR_LEGEND, SHADOW, SNOW, Accuracy, error_map
from ..masks.score_table import SCENE, SceneScores, ScoreRow
from .quicklook import overlaid, png_bytes

PICTURE_SIDE = 640
_GREY = 235
_KIND_NAMES = {CLOUD: "Cloud", SHADOW: "Shadow", SNOW: "Snow", CLEAR: "Clear"}
_NOT_LABELLED = LegendEntry(255, "Not labelled", "#777777", 120)
# Each column of the table of scenes: its field, its heading, and how it is written.
_COLUMNS = (
    ("cloud_cover", "Cloud cover (%)", ".1f"),
    ("cloud_pixels", "Cloud pixels", ","),
    ("overall_accuracy", "Overall accuracy", ".3f"),
    ("balanced_accuracy", "Balanced accuracy", ".3f"),
    ("precision", "Precision", ".3f"),
    ("recall", "Recall", ".3f"),
    ("f1", "F1", ".3f"),
    ("absolute_cloud_cover_error", "Error in cover (points)", ".2f"),
    ("shadow_f1", "F1 of shadow", ".3f"),
    ("snow_f1", "F1 of snow", ".3f"),
)
_TABLE_NOTE = (
    "The cloud cover and the cloud pixels are the reference's, and the error in cover is given without its sign. The "
    "mean precision, recall and F1 are over the scenes whose reference has cloud."
)
_STYLE = (
    "body{font-family:sans-serif;margin:2em;background:#fff;color:#222}table{border-collapse:collapse}"
    "td,th{border:1px solid #bbb;padding:.3em .8em;text-align:right}th:first-child{text-align:left}"
    "figure{display:inline-block;vertical-align:top;margin:0 1em 1em 0;width:26em}"
    "img{width:100%;image-rendering:pixelated;border:1px solid #bbb}"
)


def picture_step(shape: tuple[int, ...]) -> int:
    """Return how many pixels of a mask of this shape, along a side, become one in the report's pictures."""
    return math.ceil(max(shape) / PICTURE_SIDE)


def scene_section(
    scene: SceneScores, classes: np.ndarray, truth: np.ndarray, image: np.ndarray | None, *, level: int
) -> str:
    """Return a report's part on one mask, under a heading of this `level`.

    `image` is the scene's picture (3, row, column), shrunk by `picture_step`.
    """
    scores = scene.scores
    parts = [
        f"<h{level}>Accuracy of {escape(scene.name)}</h{level}>",
        f"<p>Against {escape(scene.reference)}, on {sum(scores[CLOUD]):,} pixels. Cloud is class 1 or 2, snow is 3 or "
        "4, and shadow is 5. Each is scored against all the rest.</p>",
        _score_table(scores),
        f"<h{level + 1}>Confusion matrix</h{level + 1}>",
        _confusion_matrix(classes, truth, [*scores, CLEAR]),
        f"<h{level + 1}>Pictures</h{level + 1}>",
        *_figures(classes, truth, list(scores), image),
    ]
    return "\n".join(parts)


def write_report(path: Path, rows: Sequence[ScoreRow], sections: Sequence[str]) -> None:
    """Write each scene's section. If there are several, the table of their `rows` comes first."""
    title = f"Accuracy of {escape(rows[0].scene)}" if len(sections) == 1 else f"Accuracy of {len(sections)} masks"
    parts = [
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>',
        f"<style>{_STYLE}</style></head><body>",
    ]
    if len(sections) > 1:
        parts += [f"<h1>{title}</h1>", _table_of_scenes(rows), f"<p>{_TABLE_NOTE}</p>"]
    path.write_text("\n".join([*parts, *sections, "</body></html>\n"]), encoding="utf-8", errors="replace")


def legend_html(legend: Sequence[LegendEntry]) -> str:
    """Return a coloured square and a name for each class that is drawn."""
    return " ".join(
        f'<span style="color:{entry.colour}">■</span>&nbsp;{escape(entry.label)}' for entry in legend if entry.alpha
    )


def _table_of_scenes(rows: Sequence[ScoreRow]) -> str:
    columns = [column for column in _COLUMNS if any(getattr(row, column[0]) is not None for row in rows)]
    lines = [["Mask", *(heading for _, heading, _ in columns)]]
    for row in rows:
        figures = ("" if getattr(row, name) is None else format(getattr(row, name), form) for name, _, form in columns)
        cells = [escape(row.scene), *figures]
        lines.append(cells if row.kind == SCENE else [f"<b>{cell}</b>" for cell in cells])
    return _table(lines)


def _score_table(scores: Mapping[int, Accuracy]) -> str:
    rows = [["", *(_KIND_NAMES[kind] for kind in scores)]]
    for label, attribute in (
        ("Precision", "precision"),
        ("Recall", "recall"),
        ("F1", "f1"),
        ("Balanced accuracy", "balanced"),
        ("Overall accuracy", "overall"),
    ):
        rows.append([label, *(f"{getattr(each, attribute):.3f}" for each in scores.values())])
    rows.append(["Error in cover", *(f"{each.cover_error:+.2f} points" for each in scores.values())])
    return _table(rows)


def _confusion_matrix(classes: np.ndarray, truth: np.ndarray, kinds: Sequence[int]) -> str:
    rows = [["Class in the mask", *(f"{_KIND_NAMES[kind]} in the reference" for kind in kinds)]]
    for entry in MASK_LEGEND:
        labels = truth[classes == int(entry.value)]
        rows.append([entry.label, *(f"{np.count_nonzero(labels == kind):,}" for kind in kinds)])
    return _table(rows)


def _figures(classes: np.ndarray, truth: np.ndarray, kinds: Sequence[int], image: np.ndarray | None) -> list[str]:
    step = picture_step(truth.shape)
    classes = classes[::step, ::step]
    truth = truth[::step, ::step]
    if image is None:
        image = np.full((3, *truth.shape), _GREY, np.float32)
    figures = [
        _figure("Mask", image, classes, MASK_LEGEND),
        _figure("Reference", image, truth, [*(MASK_LEGEND[kind] for kind in kinds), _NOT_LABELLED]),
    ]
    for kind in kinds:
        figures.append(_figure(f"{_KIND_NAMES[kind]} errors", image, error_map(classes, truth, kind), ERROR_LEGEND))
    return figures


def _table(rows: Iterable[Sequence[str]]) -> str:
    cells = (f"<tr><th>{first}</th>{''.join(f'<td>{cell}</td>' for cell in rest)}</tr>" for first, *rest in rows)
    return f"<table>{''.join(cells)}</table>"


def _figure(title: str, image: np.ndarray, values: np.ndarray, legend: Sequence[LegendEntry]) -> str:
    source = base64.b64encode(png_bytes(overlaid(image, values, legend))).decode("ascii")
    return (
        f'<figure><img alt="{title}" src="data:image/png;base64,{source}">'
        f"<figcaption><b>{title}</b> {legend_html(legend)}</figcaption></figure>"
    )
