"""One date of labelled arrays that have a time axis, as netCDF, Zarr and xarray hold them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.scene import Scene
from ...rasters.gdal_access import as_text
from ..formats.variable import BAND_AXIS, Variable
from ..formats.variables import image_variables
from .dates import date_in, with_day

Variables = Mapping[str, Variable]

_TIME_AXIS = re.compile(r"t|times?|dates?|datetime|valid_time|solar_day", re.IGNORECASE)
# The CF conventions' unit of time, such as 'days since 1970-1-1 00:00'.
_SINCE = re.compile(r"(\w+?)s? since (\d{1,4})-(\d\d?)-(\d\d?)(?:[ t](\d\d?):(\d\d?))?")
_SECONDS = {
    "nanosecond": 1e-9,
    "microsecond": 1e-6,
    "millisecond": 1e-3,
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86_400,
}


class OneDate(NamedTuple):
    """The `groups` of variables and the `attributes` of one date. `days` has an entry for each date of the whole."""

    groups: Sequence[Variables]
    attributes: Mapping[str, Any]
    days: tuple[datetime.date | None, ...] = ()

    def noted_in(self, scene: Scene) -> Scene:
        """Return the date's scene, with the days of the whole."""
        return replace(scene, days=self.days) if self.days else scene


def one_date(groups: Sequence[Variables], attributes: Mapping[str, Any], step: int | None) -> OneDate:
    """Return the date at a `step` along the time axis. With no step, or no such axis, return all as it is."""
    found = None if step is None else time_axis(groups[0])
    if step is None or found is None:
        return OneDate(groups, attributes)
    axis, days = found
    sliced = [{name: _at_step(variable, axis, step) for name, variable in group.items()} for group in groups]
    return OneDate(sliced, with_day(attributes, days[step]), days)


def time_axis(variables: Variables) -> tuple[str, tuple[datetime.date | None, ...]] | None:
    """Return the name of an image's time axis, and the day of each step; None if it has no such axis."""
    for image in image_variables(variables)[:1]:
        for place in image.other_axes:
            axis = image.axes[place]
            days = () if BAND_AXIS.fullmatch(axis) else _days_along(axis, image.shape[place], variables)
            if any(days) or _TIME_AXIS.fullmatch(axis):
                return axis, days
    # Choosing one date in xarray leaves its time as a single value.
    single = (each for name, each in variables.items() if _TIME_AXIS.fullmatch(name) and each.shape in ((), (1,)))
    return next((("", days) for days in map(_days_in, single) if any(days)), None)


def _days_along(axis: str, count: int, variables: Variables) -> tuple[datetime.date | None, ...]:
    names = [axis, *filter(_TIME_AXIS.fullmatch, variables)]
    coordinates = (variables[name] for name in names if name in variables and variables[name].axes == (axis,))
    return next((days for days in map(_days_in, coordinates) if any(days)), (None,) * count)


def _days_in(coordinate: Variable) -> tuple[datetime.date | None, ...]:
    values = np.ravel(coordinate.values())
    unit = _SINCE.match(coordinate.text("units"))
    if values.dtype.kind != "f":  # numpy's dates, another library's, or text
        return tuple(date_in(as_text(value) if isinstance(value, bytes) else str(value)) for value in values)
    if unit is None or unit[1] not in _SECONDS:
        return tuple(date_in(f"{value:.0f}") for value in values)  # such as 20240531
    return tuple(_day_after(unit, value * _SECONDS[unit[1]]) for value in values)


def _day_after(unit: re.Match, seconds: float) -> datetime.date | None:
    year, month, day, hour, minute = (int(part or 0) for part in unit.groups()[1:])
    with suppress(ValueError, OverflowError):
        return (datetime.datetime(year, month, day, hour, minute) + datetime.timedelta(seconds=round(seconds))).date()
    return None


def _at_step(variable: Variable, axis: str, step: int) -> Variable:
    """Return a variable without its time axis."""
    if axis not in variable.axes:
        return variable
    place = variable.axes.index(axis)

    def without(entries: tuple) -> tuple:
        return entries[:place] + entries[place + 1 :]

    def read(slices: tuple[slice, ...]) -> np.ndarray:
        whole = (*slices[:place], slice(step, step + 1), *slices[place:])
        return np.asarray(variable.read(whole)).squeeze(place)

    return replace(
        variable,
        axes=without(variable.axes),
        shape=without(variable.shape),
        chunks=without(variable.chunks),
        read=read,
    )
