"""The page itself. It needs no network, no script and no other file."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays.lists import as_list
from ...core.progress import Progress
from ...masks.cover import Status
from ..styles import STATUS_COLOURS
from .charts import (
    CURVE_COLOURS,
    MARKS,
    Moment,
    calendar_heading_svg,
    calendar_svg,
    css_class,
    curve_svg,
    short_title,
    time_axis,
)
from .thumbnails import COLUMNS, Thumbnails

MOST_FIELDS = 2000
# Beyond this many rows of the table, the pictures start folded and the charts have no notes under the pointer.
_MOST_ROWS_IN_FULL = 3000
_CELL = 100  # a thumbnail's side, in the units of its sheet
_STYLE = (
    "body{font-family:sans-serif;max-width:62em;margin:2em auto;padding:0 1em;background:#fff;color:#222}"
    "h3{margin:.6em 0 .2em;overflow-wrap:anywhere}h3 small{font-weight:normal;color:#555;margin-left:.6em}"
    "section{border-top:1px solid #ccc;padding-bottom:1em;content-visibility:auto;contain-intrinsic-size:auto 22em}"
    "table{border-collapse:collapse;table-layout:fixed;width:100%}td,th{padding:1px .4em;font-size:.85em}"
    "th{text-align:left;vertical-align:bottom;position:sticky;top:0;background:#fff}tr:hover td{background:#eee}"
    "td{overflow:hidden;white-space:nowrap;text-overflow:ellipsis}summary{cursor:pointer;color:#555}"
    "svg{display:block;width:100%}.calendar{height:1.2em}.dates{height:7em;font-size:11px;font-weight:normal}"
    ".dates text{writing-mode:vertical-rl;text-anchor:end}.key{display:inline-block;width:1em;vertical-align:-.12em}"
    ".legend span{white-space:nowrap;margin-right:1em}.curve text{font-size:12px;fill:#555}.grid{stroke:#ddd}"
    ".drop{stroke:currentColor;opacity:.35;stroke-dasharray:2 3}.line{fill:none;stroke-width:1.6}"
    ".dots{stroke-width:6;stroke-linecap:round}.note{stroke:#000;stroke-width:9;opacity:0}.note:hover{opacity:.1}"
    ".outline{fill:none;stroke:#ff0;stroke-width:1.2}.casing{fill:none;stroke:#000;stroke-width:2.4;opacity:.5}"
    + "".join(f".{css_class(status)}{{fill:{colour};color:{colour}}}" for status, colour in STATUS_COLOURS.items())
)


class FieldSeason(NamedTuple):
    """One field. For each date it has a status, the percentage of it that is `clear`, and a value of each curve."""

    label: str
    statuses: Sequence[Status]
    clear: Sequence[float]
    curves: Mapping[str, np.ndarray]


class FieldReport(NamedTuple):
    """`fields` are the first of `field_count`, and they all have the same curves. `min_clear` is in percent."""

    moments: Sequence[Moment]
    fields: Sequence[FieldSeason]
    field_count: int
    min_clear: float
    thumbnails: Thumbnails


def write_field_report(path: Path, report: FieldReport, progress: Progress) -> None:
    """Write the page: a calendar of all the fields, and then each one's curves and pictures."""
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.write(
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width"><title>Fields through time</title>'
            f"<style>{_STYLE}</style></head><body>\n<h1>Fields through time</h1>\n"
        )
        for part in (*_introduction(report), *_calendar(report), *_key_to_curves(report)):
            file.write(part + "\n")
        for section in _sections(report, progress):
            file.write(section + "\n")
        file.write("</body></html>\n")


def _introduction(report: FieldReport) -> Iterator[str]:
    dates = sorted(moment.date for moment in report.moments if moment.date)
    period = f", from {dates[0]} to {dates[-1]}" if len(dates) > 1 else ""
    yield (
        f"<p>{_counted(report.field_count, 'field')} on {_counted(len(report.moments), 'date')}{period}. A field is "
        f"usable on a date if at least {report.min_clear:g}&nbsp;% of it is clear. On any other date, it is marked by "
        "what hides most of it.</p>"
    )
    if len(report.fields) < report.field_count:
        yield f"<p>This page shows the first {len(report.fields):,} fields. The table has them all.</p>"
    if report.thumbnails.count < len(report.fields):
        yield f"<p>Only the first {report.thumbnails.count:,} have pictures. For others, select them and run again.</p>"
    undated = [(number, moment) for number, moment in enumerate(report.moments) if not moment.date]
    if undated:
        names = "; ".join(f"{short_title(moment, number)} is {escape(moment.name)}" for number, moment in undated)
        yield f"<p>Some images have no date, so the curves take one step for each image. {names}.</p>"


def _calendar(report: FieldReport) -> Iterator[str]:
    yield '<h2 id="calendar">Calendar of usable dates</h2>'
    yield _legend([(f'<path class="{css_class(each)}" d="M-5-5h10v10h-10z"/>', each.value) for each in Status])
    yield '<table><thead><tr><th style="width:20%">Field</th><th style="width:4em">Usable</th>'
    yield f"<th>{calendar_heading_svg(report.moments)}</th></tr></thead><tbody>"
    for number, field in enumerate(report.fields, 1):
        yield (
            f'<tr><td><a href="#field-{number}">{escape(field.label)}</a></td>'
            f"<td>{field.statuses.count(Status.USABLE)}</td><td>{calendar_svg(field.statuses)}</td></tr>"
        )
    yield "</tbody></table>"


def _key_to_curves(report: FieldReport) -> Iterator[str]:
    yield "<h2>Each field</h2>"
    yield (
        "<p>An index is the mean over a field's clear pixels. The line joins the usable dates, and the rejected ones "
        "are marked beneath it. The pictures are in true colour, with one stretch for all dates.</p>"
    )
    # Every sheet of pictures refers to this one set of dates.
    titles = "".join(
        f'<text x="{x + 4}" y="{y + 14}">{short_title(moment, number)}</text>'
        for number, (moment, (x, y)) in enumerate(zip(report.moments, _cell_corners(len(report.moments))))
    )
    yield (
        '<svg height="0"><defs><g id="dates" font-size="13" fill="#fff" stroke="#000" stroke-width="2.5" '
        f'stroke-linejoin="round" paint-order="stroke">{titles}</g></defs></svg>'
    )


def _sections(report: FieldReport, progress: Progress) -> Iterator[str]:
    axis = time_axis(report.moments)
    in_full = len(report.fields) * len(report.moments) <= _MOST_ROWS_IN_FULL
    for index, field in enumerate(report.fields):
        progress.report(index / len(report.fields))
        usable = f"usable on {field.statuses.count(Status.USABLE)} of {_counted(len(report.moments), 'date')}"
        keys = [(f'<circle r="4" fill="{colour}"/>', name) for colour, name in zip(CURVE_COLOURS, field.curves)]
        keys += [
            (f'<path class="{css_class(status)}" d="M0 0{mark}"/>', f"Rejected: {status.value.lower()}")
            for status, mark in MARKS.items()
            if status in field.statuses
        ]
        yield f'<section id="field-{index + 1}"><h3>{escape(field.label)} <small>{usable}</small></h3>'
        yield _legend(keys)
        yield curve_svg(axis, field.curves, field.statuses, _notes(field, report.moments) if in_full else ())
        if sheet := _sheet_svg(report.thumbnails, index, field.statuses):
            yield f"<details{' open' if in_full else ''}><summary>Pictures</summary>{sheet}</details>"
        yield "</section>"


def _notes(field: FieldSeason, moments: Sequence[Moment]) -> list[str]:
    notes = []
    for date, moment in enumerate(moments):
        means = [f"{name} {values[date]:.3f}" for name, values in field.curves.items() if not np.isnan(values[date])]
        facts = [field.statuses[date].value.lower(), f"{field.clear[date]:.0f} % clear", *means]
        notes.append(f"{moment.title}: {', '.join(facts)}")
    return notes


def _sheet_svg(thumbnails: Thumbnails, field: int, statuses: Sequence[Status]) -> str:
    """Return a field's pictures, each with its outline, its date, and a bar in the colour of its status."""
    picture = thumbnails.sheet(field)
    if picture is None:
        return ""
    corners = _cell_corners(len(statuses))
    width = _CELL * COLUMNS
    height = _CELL * math.ceil(len(statuses) / COLUMNS)
    rings = ["L".join(f"{x:.1f} {y:.1f}" for x, y in as_list(_CELL * ring)) for ring in thumbnails.outline(field)]
    source = "data:image/jpeg;base64," + base64.b64encode(picture).decode("ascii")
    last_x, last_y = corners[-1]
    parts = [
        f'<svg role="img" aria-label="The field on each date" viewBox="0 0 {width} {height}">',
        f'<image width="{width}" height="{height}" href="{source}"/>',
        f'<pattern id="outline-{field}" width="{_CELL}" height="{_CELL}" patternUnits="userSpaceOnUse">',
        *(f'<path class="{each}" d="M{"zM".join(rings)}z"/>' for each in ("casing", "outline")),
        f'<path fill="none" stroke="#fff" stroke-width="3" d="M0 0h{_CELL}v{_CELL}H0z"/></pattern>',
        f'<path fill="url(#outline-{field})" d="M0 0H{width}V{last_y}H{last_x + _CELL}V{height}H0z"/>',
    ]
    for status in Status:
        if bars := "".join(f"M{x + 2} {y + 90}h96v8h-96z" for (x, y), each in zip(corners, statuses) if each is status):
            parts.append(f'<path class="{css_class(status)}" d="{bars}"/>')
    return "".join(parts) + '<use href="#dates"/></svg>'


def _cell_corners(count: int) -> list[tuple[int, int]]:
    return [(_CELL * (number % COLUMNS), _CELL * (number // COLUMNS)) for number in range(count)]


def _legend(keys: Sequence[tuple[str, str]]) -> str:
    """`keys` has a shape about the origin, and its meaning."""
    spans = (f'<span><svg class="key" viewBox="-6 -6 12 12">{shape}</svg> {text}</span>' for shape, text in keys)
    return f'<div class="legend">{" ".join(spans)}</div>'


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
