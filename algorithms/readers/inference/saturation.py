"""Pixels that were too bright for the sensor: finding them, flagging them, and estimating what was lost.

A clipped blue band makes a white cloud look yellow, and a saturation code makes it brighter than anything real.
Whatever is that bright is nearly white, so such a pixel takes the value of the nearest visible or near-infrared band
that is not clipped, and at least the level at which its own band clips.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...atmosphere.sun import white_radiance
from ...core.bands import bands_between, usable_bands
from ...core.grid import Window
from ...core.scene import Quantity, Scene, SourceWrapper
from ..formats.stored import StoredRaster

# Numbers that stand for saturation: Sentinel-2's and Landsat Collection 2's, a signed type's, and older Landsat's.
_CODES = (65535, 32767, 20000)
_WHITE_RANGE = (400, 900)  # nm
_LEAST_CLIPPED_SHARE = 0.003
_LOWEST_CLIPPING = 0.2  # reflectance; Landsat 7's blue clips at about 0.3 under a high sun
_USUAL_CLIPPING = 0.4
_NEAR_CLIPPING = 0.8  # a cell whose mean is this share of the clipping level may hold clipped pixels
_HIGHEST_CLIPPING = 2
_MIN_PILE_RATIO = 5  # of the highest number's count to that of any number just below it
_MIN_PILE_PIXELS = 10


class Clipping(NamedTuple):
    """A band is saturated where it holds `value`. The true value is then `lower_bound` or more, in the same unit."""

    value: float
    lower_bound: float


def without_saturation_codes(numbers: np.ndarray) -> np.ndarray:
    """Return a sample of stored numbers (band, pixel) with NaN where a band's highest number is a saturation code."""
    top = np.fmax.reduce(numbers, axis=1, keepdims=True, initial=0)
    return np.where((numbers == top) & np.isin(top, _CODES), np.float32(np.nan), numbers)


def find_clipping(stored: StoredRaster, numbers: np.ndarray) -> dict[int, Clipping]:
    """Return the Clipping of each saturated band, by its index, from a sample of stored numbers (band, pixel).

    A band is saturated if it holds a saturation code, or if its histogram has a spike at its highest number.
    """
    found = {}
    ceilings = set()
    for index in usable_bands(stored.bands):
        known = numbers[index][np.isfinite(numbers[index])]
        if not known.size:
            continue
        top = float(known.max())
        rest = known[known < top]
        value = stored.value_of(index, top)
        if top in _CODES:
            lower_bound = stored.value_of(index, np.percentile(rest, 99.9)) if rest.size else _USUAL_CLIPPING
            found[index] = Clipping(value, min(lower_bound, 1.0))
        elif rest.size and _LOWEST_CLIPPING < value < _HIGHEST_CLIPPING:
            count_at_top = known.size - rest.size
            # Coarse numbers and flat ground repeat values too, but not the highest one far more than any near it.
            count_below_top = np.unique(rest[rest >= np.percentile(rest, 90)], return_counts=True)[1].max()
            if count_at_top > max(
                _LEAST_CLIPPED_SHARE * known.size, _MIN_PILE_RATIO * count_below_top, _MIN_PILE_PIXELS
            ):
                found[index] = Clipping(value, value)
                ceilings.add(top)
    # A small sample may show the pile in one band only. Others that reach just the same number were clipped with it.
    for index in usable_bands(stored.bands):
        top = float(np.fmax.reduce(numbers[index], initial=0))
        if index not in found and top in ceilings:
            found[index] = Clipping(stored.value_of(index, top), stored.value_of(index, top))
    return dict(sorted(found.items()))


def with_clipping(
    scene: Scene, clipping: Mapping[int, Clipping], *, restore: bool = True, is_rare: bool = False
) -> Scene:
    """Return the scene with its saturated pixels flagged and, if `restore` is set, estimated.

    If saturation `is_rare` in a product, the scene gets no `saturated` layer, which costs a reading of all bands.
    """
    if not clipping:
        return scene
    white = np.ones(len(scene.bands))
    if scene.quantity is Quantity.RADIANCE:
        white = white_radiance(scene.bands, scene.sun_zenith, scene.day_of_year)
    source = _Restored(scene.source, clipping, bands_between(usable_bands(scene.bands), *_WHITE_RANGE), scene, white)

    def saturated() -> np.ndarray:
        flags = np.empty(scene.grid.shape, bool)
        for window in scene.windows():
            flags[window.slices] = source.flags(list(clipping), window).any(axis=0)
        return flags

    return replace(
        scene,
        source=source if restore else scene.source,
        saturated=None if is_rare else saturated,
        saturated_bands=source.flags,
    )


@dataclass(frozen=True, eq=False)
class _Restored(SourceWrapper):
    """A BandSource that estimates saturated pixels from the nearest of the `white_bands` that is not saturated.

    `white` is each band's value for a reflectance of 1.
    """

    clipping: Mapping[int, Clipping]
    white_bands: Sequence[int]
    scene: Scene
    white: np.ndarray

    def flags(self, bands: Sequence[int], window: Window) -> np.ndarray:
        """Return bool (band, row, column), true where a band is saturated."""
        return np.array([self._is_clipped(*each) for each in zip(bands, self.source.read(bands, window))])

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        values = self.source.read(bands, window)
        flags = {
            place: self._is_clipped(band, values[place]) for place, band in enumerate(bands) if band in self.clipping
        }
        flags = {place: clipped for place, clipped in flags.items() if clipped.any()}
        if not flags:
            return values
        measured = dict(zip(bands, values))
        if others := [band for band in self.white_bands if band not in measured]:
            measured.update(zip(others, self.source.read(others, window)))
        estimates = {place: self._estimate(bands[place], clipped, measured) for place, clipped in flags.items()}
        for place, clipped in flags.items():
            values[place][clipped] = estimates[place]
        return values

    def quick_cells(self, bands: Sequence[int], window: Window, cell: int) -> np.ndarray | None:
        """Return None for cells that are bright enough to hold a clipped pixel, which only `read` restores."""
        means = super().quick_cells(bands, window, cell)
        if means is None:
            return None
        for band, values in zip(bands, means):
            if band in self.clipping and values.max() > _NEAR_CLIPPING * self.clipping[band].value:
                return None
        return means

    def _is_clipped(self, band: int, values: np.ndarray) -> np.ndarray:
        if band not in self.clipping:
            return np.zeros(values.shape, bool)
        value = self.clipping[band].value
        return np.abs(values - np.float32(value)) <= 2e-6 * abs(value)

    def _estimate(self, band: int, clipped: np.ndarray, measured: Mapping[int, np.ndarray]) -> np.ndarray:
        """Return a value for each of a band's clipped pixels."""
        reflectance: np.ndarray = np.full(np.count_nonzero(clipped), self.clipping[band].lower_bound / self.white[band])
        if band not in self.white_bands:
            return reflectance * self.white[band]
        wavelengths = usable_bands(self.scene.bands)
        is_open = np.ones(reflectance.shape, bool)
        for neighbour in sorted(
            self.white_bands, key=lambda neighbour: abs(wavelengths[neighbour] - wavelengths[band])
        ):
            values = measured[neighbour][clipped]
            is_unusable = self._is_clipped(neighbour, values)
            if neighbour in self.clipping:
                values = np.where(is_unusable, self.clipping[neighbour].lower_bound, values)
            reflectance = np.where(is_open, np.fmax(reflectance, values / self.white[neighbour]), reflectance)
            is_open &= is_unusable | np.isnan(values)
        return reflectance * self.white[band]
