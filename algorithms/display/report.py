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
from ..masks.read import Mask
from .quicklook import overlaid, png_bytes

PICTURE_SIDE = 640
_GREY = 235
_KIND_NAMES = {CLOUD: "Cloud", SHADOW: "Shadow", SNOW: "Snow", CLEAR: "Clear"}
_NOT_LABELLED = LegendEntry(255, "Not labelled", "#777777", 120)
_STYLE = (
    "body{font-family:sans-serif;margin:2em;background:#fff;color:#222}table{border-collapse:collapse}"
    "td,th{border:1px solid #bbb;padding:.3em .8em;text-align:right}th:first-child{text-align:left}"
    "figure{display:inline-block;vertical-align:top;margin:0 1em 1em 0;width:26em}"
    "img{width:100%;image-rendering:pixelated;border:1px solid #bbb}"
)


def picture_step(shape: tuple[int, ...]) -> int:
    """Return how many pixels of a mask of this shape, along a side, become one in the report's pictures."""
    return math.ceil(max(shape) / PICTURE_SIDE)


def write_report(
    path: Path,
    mask: Mask,
    reference: str,
    truth: np.ndarray,
    scores: Mapping[int, Accuracy],
    image: np.ndarray | None = None,
) -> None:
    """`scores` holds cloud's, and those of shadow and snow if the reference has them.

    `image` is the scene's picture (3, row, column), shrunk by `picture_step`.
    """
    title = f"Accuracy of {escape(mask.name)}"
    parts = [
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>',
        f"<style>{_STYLE}</style></head><body>",
        f"<h1>{title}</h1>",
        f"<p>Against {escape(reference)}, on {sum(scores[CLOUD]):,} pixels. Cloud is class 1 or 2, snow is 3 or 4, "
        "and shadow is 5. Each is scored against all the rest.</p>",
        _score_table(scores),
        "<h2>Confusion matrix</h2>",
        _confusion_matrix(mask.classes, truth, [*scores, CLEAR]),
        "<h2>Pictures</h2>",
        *_figures(mask.classes, truth, list(scores), image),
        "</body></html>\n",
    ]
    path.write_text("\n".join(parts), encoding="utf-8", errors="replace")


def legend_html(legend: Sequence[LegendEntry]) -> str:
    """Return a coloured square and a name for each class that is drawn."""
    return " ".join(
        f'<span style="color:{entry.colour}">■</span>&nbsp;{escape(entry.label)}' for entry in legend if entry.alpha
    )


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
