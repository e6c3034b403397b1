"""An array with named axes and attributes, as netCDF, Zarr and xarray have them. They follow the CF conventions."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Callable

import numpy as np

from ...rasters.gdal_access import as_text
from .text_values import number_in

ROW_AXES = ("y", "lat", "latitude", "rows", "row", "northing", "line", "lines")
COLUMN_AXES = ("x", "lon", "longitude", "columns", "column", "col", "easting", "sample", "samples")
BAND_AXIS = re.compile(r"bands?|band_?names?|wavelengths?|wl|channels?|variable|spectral", re.IGNORECASE)


_ROW_MEANINGS = {"y", "projection_y_coordinate", "latitude", "degrees_north"}
_COLUMN_MEANINGS = {"x", "projection_x_coordinate", "longitude", "degrees_east"}
_SMALL_SCALE = 0.01
_HIGHEST_UNPACKED_LIMIT = 2


@dataclass(frozen=True, eq=False)
class Variable:
    """An array with named axes. `read` takes a slice for each axis, and returns the numbers as they are stored.

    `stated_axes` are the indices of its row and column axes, if their coordinates say which they are.
    """

    name: str
    axes: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[tuple[slice, ...]], np.ndarray]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    chunks: tuple[int, ...] = ()
    stated_axes: tuple[int, int] | None = None

    def number(self, *keys: str) -> float | None:
        """Return the first of some attributes that is a number."""
        numbers = (
            number_in(str(np.ravel(self.attributes[key])[0])) for key in keys if np.size(self.attributes.get(key, ()))
        )
        return next((number for number in numbers if number is not None), None)

    def text(self, key: str) -> str:
        """Return an attribute as text in lower case; empty if it is absent."""
        return as_text(self.attributes.get(key)).strip().lower()

    def is_invalid(self, stored: np.ndarray) -> np.ndarray:
        """Return where some stored numbers lie outside the valid range, or are one of the missing values."""
        low, high = self.valid_range
        return (stored < low) | (stored > high) | np.isin(stored, self._numbers("missing_value"))

    @property
    def has_invalid_numbers(self) -> bool:
        """Whether any number other than `_FillValue` means no data."""
        missing = set(self._numbers("missing_value")) - {self.number("_FillValue")}
        return bool(missing) or self.valid_range != (-math.inf, math.inf)

    @property
    def valid_range(self) -> tuple[float, float]:
        """The lowest and the highest stored number that is a measurement."""
        both = self._numbers("valid_range")
        lows, highs = (both[:1], both[1:]) if len(both) == 2 else map(self._numbers, ("valid_min", "valid_max"))
        low = next(iter(lows), -math.inf)
        high = next(iter(highs), math.inf)
        scale = self.number("scale_factor") or 1
        offset = self.number("add_offset") or 0
        if 0 < scale < _SMALL_SCALE and high <= _HIGHEST_UNPACKED_LIMIT:  # against the conventions, it is reflectance
            return (low - offset) / scale, (high - offset) / scale
        if self.dtype.kind == "f" and scale == 1 and low >= 0 and high > _HIGHEST_UNPACKED_LIMIT:
            return -math.inf, high  # xarray keeps the range of the packed numbers on those that it has unpacked
        return (low, high) if low < high else (-math.inf, math.inf)

    def _numbers(self, key: str) -> list[float]:
        numbers = (number_in(str(each)) for each in np.ravel(self.attributes.get(key, ())))
        return [number for number in numbers if number is not None]

    def values(self, limit: int | None = None) -> np.ndarray:
        """Return the array, or its first `limit` entries along each axis. Numbers are scaled, with NaN for fill."""
        values = np.asarray(self.read(tuple(slice(0, min(size, limit or size)) for size in self.shape)))
        if values.dtype.kind not in "iuf":
            return values
        values = np.where(values == self.number("_FillValue"), np.nan, values.astype(float))
        return values * (self.number("scale_factor") or 1) + (self.number("add_offset") or 0)

    @property
    def image_axes(self) -> tuple[int, int]:
        """The indices of the row axis and the column axis: as stated, by name, or else the last two but for bands."""
        if self.stated_axes:
            return self.stated_axes
        lower = [axis.lower() for axis in self.axes]
        row = next((place for place, axis in enumerate(lower) if axis in ROW_AXES), None)
        column = next((place for place, axis in enumerate(lower) if axis in COLUMN_AXES), None)
        if row is not None and column is not None:
            return row, column
        others = [place for place, axis in enumerate(lower) if not BAND_AXIS.fullmatch(axis)]
        return (others[-2], others[-1]) if len(others) > 1 else (len(lower) - 2, len(lower) - 1)

    @property
    def image_shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        row, column = self.image_axes
        return self.shape[row], self.shape[column]

    @property
    def other_axes(self) -> list[int]:
        """The indices of the axes of bands and dates."""
        return [place for place in range(len(self.axes)) if place not in self.image_axes]


def with_stated_axes(variable: Variable, variables: Mapping[str, Variable]) -> Variable:
    """Return a variable with the row and column axes that the attributes of its coordinates give, if they do."""
    meanings = [
        {variables[axis].text(key) for key in ("axis", "standard_name", "units")} if axis in variables else set()
        for axis in variable.axes
    ]
    row = next((place for place, own in enumerate(meanings) if own & _ROW_MEANINGS), None)
    column = next((place for place, own in enumerate(meanings) if own & _COLUMN_MEANINGS), None)
    if row is None or column is None or row == column:
        return variable
    return replace(variable, stated_axes=(row, column))
