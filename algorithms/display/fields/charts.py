"""A field's curves and its calendar, as inline SVG. Marks of one kind share one path, to keep the page small."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Callable, NamedTuple

import numpy as np

from ...arrays.lists import as_list
from ...masks.cover import Status

# Paul Tol's muted colours, after a dark green for the first curve. There is one for each index.
CURVE_COLOURS = (
    *("#117733", "#332288", "#882255", "#44aa99", "#999933", "#cc6677"),
    *("#88ccee", "#aa4499", "#ddcc77", "#000000", "#777777"),
)
# Each status has a shape as well as a colour. These are paths about the current point.
MARKS = {
    Status.CLOUD: "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    Status.SHADOW: "m-3.5-3.5h7v7h-7z",
    Status.SNOW: "m0-4.5l4.5 8h-9z",
    Status.NO_DATA: "m0-4.5l4.5 4.5-4.5 4.5-4.5-4.5z",
}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WIDTH = 900
_HEIGHT = 226
_LEFT = 52
_RIGHT = 872
_TOP = 10
_BOTTOM = 180
_MARKS_Y = 194
_LABELS_Y = 218
_MOST_LABELS = 12
_SHORT_PERIOD = 75  # days; up to this, the axis names days and not months
_VALUE_STEP = 0.25


class Moment(NamedTuple):
    """One date of the series. `name` is that of its image, which stands in for a date that is not known."""

    date: datetime.date | None
    name: str

    @property
    def title(self) -> str:
        """The date, or else the name."""
        return self.date.isoformat() if self.date else self.name


class TimeAxis(NamedTuple):
    """`places` has each date's position from 0 to 1, and `labels` the positions and texts of the ticks."""

    places: Sequence[float]
    labels: Sequence[tuple[float, str]]


def time_axis(moments: Sequence[Moment]) -> TimeAxis:
    """Return an axis in proportion to time; or of equal steps, if a date is not known or all are the same."""
    dates = [moment.date for moment in moments if moment.date]
    if len(dates) < len(moments) or len(set(dates)) < 2:
        return stepped_axis(moments)
    first = min(dates)
    days = (max(dates) - first).days
    ticks = _days(first, days) if days <= _SHORT_PERIOD else _months(first, max(dates))
    return TimeAxis(
        places=[(date - first).days / days for date in dates],
        labels=[((date - first).days / days, text) for date, text in ticks],
    )


def stepped_axis(moments: Sequence[Moment], most_labels: int = 8) -> TimeAxis:
    """Return an axis with an equal step for each date. An image with no date is labelled by its number."""
    places = [(number + 0.5) / len(moments) for number in range(len(moments))]
    texts = [short_title(moment, number) for number, moment in enumerate(moments)]
    return TimeAxis(places, list(zip(places, texts))[:: math.ceil(len(moments) / most_labels)])


def short_title(moment: Moment, number: int) -> str:
    """Return a date, or else the image's place in the series, given its `number` from 0."""
    return moment.title if moment.date else f"Image {number + 1}"


def _days(first: datetime.date, days: int) -> list[tuple[datetime.date, str]]:
    dates = [first + datetime.timedelta(day) for day in range(0, days + 1, math.ceil(days / _MOST_LABELS))]
    return [(date, f"{date.day} {_MONTHS[date.month - 1]}") for date in dates]


def _months(first: datetime.date, last: datetime.date) -> list[tuple[datetime.date, str]]:
    months = range(12 * first.year + first.month - (first.day == 1), 12 * last.year + last.month)
    needed = len(months) / _MOST_LABELS
    step = next((step for step in (1, 2, 3, 6) if step >= needed), 12 * math.ceil(needed / 12))
    dates = [datetime.date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
    return [(date, f"{_MONTHS[date.month - 1]} {date.year}") for date in dates]


def curve_svg(
    axis: TimeAxis, curves: Mapping[str, np.ndarray], statuses: Sequence[Status], notes: Sequence[str] = ()
) -> str:
    """Return a chart of `curves`, whose values are at most 1, or NaN. Dates that are not usable are marked beneath it.

    `notes` has a text for each date, which is shown under the pointer.
    """
    xs = [round(_x_of(place), 1) for place in axis.places]
    lowest = min((float(np.nan_to_num(values).min()) for values in curves.values()), default=0)
    low = _VALUE_STEP * math.floor(min(lowest, 0) / _VALUE_STEP)

    def y_of(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (value - low) / (1 - low), 1)

    parts = _axes(axis, np.arange(low, 1 + _VALUE_STEP / 2, _VALUE_STEP).tolist(), y_of)
    for status, mark in MARKS.items():
        if rejected := [x for x, each in zip(xs, statuses) if each is status]:
            lines = "".join(f"M{x} {_TOP}V{_MARKS_Y}" for x in rejected)
            marks = "".join(f"M{x} {_MARKS_Y}{mark}" for x in rejected)
            parts.append(f'<g class="{css_class(status)}"><path class="drop" d="{lines}"/><path d="{marks}"/></g>')
    for colour, values in reversed(list(zip(CURVE_COLOURS, curves.values()))):  # the first lies on top
        if points := [f"{x} {y_of(value)}" for x, value in zip(xs, as_list(values)) if not math.isnan(value)]:
            parts.append(
                f'<g stroke="{colour}"><path class="line" d="M{"L".join(points)}"/>'
                f'<path class="dots" d="M{"h0M".join(points)}h0"/></g>'
            )
    for x, note in zip(xs, notes):
        parts.append(f'<path class="note" d="M{x} {_TOP}V{_MARKS_Y + 5}"><title>{escape(note)}</title></path>')
    label = escape(", ".join(curves))
    return f'<svg class="curve" role="img" aria-label="{label}" viewBox="0 0 {_WIDTH} {_HEIGHT}">{"".join(parts)}</svg>'


def _x_of(place: float) -> float:
    return _LEFT + place * (_RIGHT - _LEFT)


def _axes(axis: TimeAxis, values: Sequence[float], y_of: Callable[[float], float]) -> list[str]:
    lines = "".join(f"M{_LEFT - 8} {y_of(value)}H{_RIGHT + 8}" for value in values)
    lines += "".join(f"M{_x_of(place):.0f} {_LABELS_Y - 16}v5" for place, _ in axis.labels)
    return [
        f'<path class="grid" d="{lines}"/><g text-anchor="end">',
        *(f'<text x="{_LEFT - 12}" y="{y_of(value) + 4:.0f}">{value:g}</text>' for value in values),
        '</g><g text-anchor="middle">',
        *(f'<text x="{_x_of(place):.0f}" y="{_LABELS_Y}">{text}</text>' for place, text in axis.labels),
        "</g>",
    ]


def calendar_svg(statuses: Sequence[Status]) -> str:
    """Return a strip with a cell for each date. A usable one is full, and any other is a low bar."""
    paths = []
    for status in Status:
        top, height = (0, 3) if status is Status.USABLE else (2, 1)
        cells = [f"M{number} {top}h.9v{height}h-.9z" for number, each in enumerate(statuses) if each is status]
        if cells:
            paths.append(f'<path class="{css_class(status)}" d="{"".join(cells)}"/>')
    return f'<svg class="calendar" viewBox="0 0 {len(statuses)} 3" preserveAspectRatio="none">{"".join(paths)}</svg>'


def calendar_heading_svg(moments: Sequence[Moment]) -> str:
    """Return the dates, upright, to stand above the calendars' cells."""
    labels = stepped_axis(moments, most_labels=55).labels
    texts = "".join(f'<text x="{100 * place:.2f}%" y="100%">{text}</text>' for place, text in labels)
    return f'<svg class="dates">{texts}</svg>'


def css_class(status: Status) -> str:
    """Return the class that gives a shape the colour of a status."""
    return status.name.lower()
