"""A plain raster as it is stored, and the step from its numbers to physical values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...core.bands import Band
from ...core.grid import Grid, Window, spread_indices
from ...core.links import name_of
from ...core.scene import Storage
from .tie_points import TiePoints

# No measurement is this low; it catches -9999, -32768 and -3.4e38 where they are not declared.
_LOWEST_MEASUREMENT = -9990
_HIGHEST_MEASUREMENT = 1e19  # this catches netCDF's 9.97e36, 1e20 and 3.4e38
_CHECKED_BANDS = 12
_TRANSPOSED_PIXELS = 256
# Metadata that describes the file's own layout or its bands, and would be wrong or doubled in a copy.
_LAYOUT_KEYS = re.compile(
    r"samples|lines|bands|header offset|file type|data type|interleave|byte order|map info|coordinate system string|"
    r"data ignore value|band.*|wavelength.*|fwhm|bbl|.*scale factor|data (gain|offset) values|"
    r"area or point|statistics.*|.*add offset"
)


def bands_first(spectra: np.ndarray, bands: Sequence[int]) -> np.ndarray:
    """Turn (row, column, band) into (band, row, column), in pieces that stay in the processor's cache."""
    flat = spectra.reshape(-1, spectra.shape[2])
    chosen = np.array(bands)
    result = np.empty((len(bands), len(flat)), spectra.dtype)
    for start in range(0, len(flat), _TRANSPOSED_PIXELS):
        part = slice(start, start + _TRANSPOSED_PIXELS)
        result[:, part] = flat[part].take(chosen, axis=1).T
    return result.reshape(len(bands), *spectra.shape[:2])


@dataclass(frozen=True, eq=False)
class StoredRaster:
    """A BandSource that computes `stored number * scale + offset`, with one entry a band in each array.

    `no_data` is NaN for a band that declares none. `fill` holds more numbers that mean no data in any band.
    `items` holds the file's metadata under lower-case keys. `units` has each band's stated unit, or is empty.
    `read_stored` returns the stored numbers (band, row, column) of a window.
    With `finds_uniform_fill`, a pixel that has one impossible value in every band is no data too.
    `quick_means` is the format's shortcut to the means of cells, if it has one, like `Jpeg2000Band.quick_means`.
    `sun_zenith` is in degrees, for a file that gives it across the image.
    """

    path: str
    files: tuple[str, ...]
    grid: Grid
    bands: tuple[Band, ...]
    items: dict[str, str]
    dtype: np.dtype
    no_data: np.ndarray
    scale: np.ndarray
    offset: np.ndarray
    block_shape: tuple[int, int]
    read_stored: Callable[[Sequence[int], Window], np.ndarray]
    close: Callable[[], None] = lambda: None
    lossy: bool = False
    fill: tuple[float, ...] = ()
    finds_uniform_fill: bool = True
    units: tuple[str, ...] = ()
    quick_means: Callable[[int, np.ndarray, np.ndarray], np.ndarray | None] | None = None
    sun_zenith: TiePoints | None = None

    @property
    def name(self) -> str:
        """The file's name, for messages. A link's has no query."""
        return name_of(self.path)

    def only_band(self, index: int) -> StoredRaster:
        """Return one of the bands as a raster of its own, on the same open files."""
        part = slice(index, index + 1)
        return replace(
            self,
            bands=self.bands[part],
            no_data=self.no_data[part],
            scale=self.scale[part],
            offset=self.offset[part],
            units=self.units[part],
            read_stored=lambda bands, window: self.read_stored([index] * len(bands), window),
            quick_means=None,
        )

    def unit_of(self, band: int) -> str:
        """Return the unit that is stated for one band; empty if none is."""
        return self.units[band] if self.units else ""

    def value_of(self, band: int, number: float) -> float:
        """Return the physical value of a stored number, rounded exactly as `read` rounds it."""
        return float(np.float32(number) * np.float32(self.scale[band]) + np.float32(self.offset[band]))

    def storage(self) -> Storage:
        """Return how the values are stored, with the metadata that a copy should keep."""
        no_data = None if np.isnan(self.no_data[0]) else float(self.no_data[0])
        metadata = {key.replace(" ", "_"): text for key, text in self.items.items() if not _LAYOUT_KEYS.fullmatch(key)}
        return Storage(
            dtype=self.dtype.newbyteorder("="),
            scale=self.scale,
            offset=self.offset,
            no_data=no_data,
            read=self.read_stored,
            metadata=metadata,
            units=self.units,
            band_no_data=tuple(map(float, self.no_data)),
        )

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        """Return float32 (band, row, column) in physical units, NaN where there is no data."""
        bands = list(bands)
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.ascontiguousarray(self.read_stored(bands, window), dtype=np.float32)
            no_data = self.no_data[bands].astype(np.float32)
            if self.finds_uniform_fill:
                self._mask_uniform_fill(values, bands, window)
        missing = values < _LOWEST_MEASUREMENT
        if self.dtype.kind == "f":
            missing |= values > _HIGHEST_MEASUREMENT
        if (no_data >= _LOWEST_MEASUREMENT).any():
            missing |= values == no_data[:, None, None]
        for number in self.fill:
            missing |= values == np.float32(number)
        np.copyto(values, np.float32(np.nan), where=missing)
        if (self.scale != 1).any():
            values *= self.scale[bands, None, None].astype(np.float32)
        if self.offset.any():
            values += self.offset[bands, None, None].astype(np.float32)
        return values

    def quick_cells(self, bands: Sequence[int], window: Window, cell: int) -> np.ndarray | None:
        """See `QuickSource`."""
        if self.quick_means is None or any(self.fill):  # the shortcut steers clear of a fill of 0 alone
            return None
        row_edges, column_edges = (
            np.append(np.arange(part.start, part.stop, cell), part.stop) for part in window.slices
        )
        values = np.empty((len(bands), len(row_edges) - 1, len(column_edges) - 1), np.float32)
        for place, band in enumerate(bands):
            numbers = self.quick_means(band, row_edges, column_edges)
            if numbers is None:
                return None
            values[place] = numbers * np.float32(self.scale[band]) + np.float32(self.offset[band])
        return values

    def _mask_uniform_fill(self, values: np.ndarray, bands: list[int], window: Window) -> None:
        """Set to NaN, in place, the pixels that have one impossible value in every band: -0.005, 65535 or 0.

        Clipped water is 0 in many bands, so when few bands were asked for, others are checked too.
        """
        first = values[0]
        is_fill = (first < 0) | (first == np.iinfo(np.uint16).max) | (first == 0)
        if len(self.bands) < 2 or not (is_fill & (values[-1] == first)).any():
            return
        is_fill &= (values == first).all(axis=0)
        checked_bands = spread_indices(len(self.bands), _CHECKED_BANDS)
        enough_bands = min(len(self.bands), max(len(self.bands) / 2, _CHECKED_BANDS))
        if is_fill.any() and len(bands) < enough_bands:
            is_fill &= (self.read_stored(checked_bands, window).astype(np.float32) == first).all(axis=0)
        np.copyto(values, np.float32(np.nan), where=is_fill)
