"""The periods that each get a composite of their own."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError
from ...core.progress import Progress
from ...series import Date
from ...series.messages import listed
from .settings import Recipe

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_ONE_DAY = datetime.timedelta(days=1)


class Period(NamedTuple):
    """The days from `first` to `last`. `label` is as 2024-05, and ends the names of its files."""

    first: datetime.date
    last: datetime.date
    label: str

    def holds(self, day: datetime.date | None) -> bool:
        """Whether a day lies in it."""
        return day is not None and self.first <= day <= self.last

    @property
    def middle(self) -> datetime.date:
        """The day halfway through it."""
        return self.first + (self.last - self.first) // 2

    def path_beside(self, path: str) -> str:
        """Return where its own version of an output goes."""
        whole = Path(path)
        return str(whole.with_name(f"{whole.stem}_{self.label}{whole.suffix}"))


def periods_of(dates: Sequence[Date], recipe: Recipe, progress: Progress) -> list[Period]:
    """Return the periods that have a date, in order; none if the recipe asks for none."""
    if not recipe.period and not recipe.days:
        return []
    days = [date.day for date in dates if date.day]
    undated = [date.name for date in dates if date.day is None]
    remedy = "put a date such as 2024-05-31 in each name"
    if not days:
        raise InputError(f"No image has a date in its metadata or its name; {remedy}, or leave PERIOD and DAYS unset.")
    if undated:
        progress.warn(f"What has no date is in no period's composite: {listed(undated)}; {remedy}.")
    if recipe.days:
        return sorted({_counted_period(day, recipe.start or min(days), recipe.days) for day in days})
    return sorted({_calendar_period(day, str(recipe.period)) for day in days})


def _calendar_period(day: datetime.date, kind: str) -> Period:
    months = _MONTHS[kind]
    number = (day.month - 1) // months
    first = datetime.date(day.year, number * months + 1, 1)
    more_years, next_month = divmod((number + 1) * months, 12)
    labels = {"month": f"{first:%Y-%m}", "quarter": f"{day.year}-Q{number + 1}", "year": str(day.year)}
    return Period(first, datetime.date(day.year + more_years, next_month + 1, 1) - _ONE_DAY, labels[kind])


def _counted_period(day: datetime.date, start: datetime.date, days: int) -> Period:
    first = start + (day - start).days // days * days * _ONE_DAY
    return Period(first, first + (days - 1) * _ONE_DAY, str(first))
