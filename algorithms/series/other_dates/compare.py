"""Comparing one date with its nearest others, a strip of cells at a time."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays.cells import interpolated
from ...core.errors import InputError
from ...core.grid import Window
from ...core.machine import map_in_threads
from ...core.progress import Progress
from ...detectors.combined.evidence import OtherDatesOdds
from ...masks.regrid import Regridder
from .clouds import NEAREST_CLEAR, Brightening, Sameness, haze_in_blocks, veil_odds
from .observation import Cells, Observation
from .offsets import BLOCK, SAMPLE_STEP, Offsets, block_medians, smoothed
from .shadows import Dimming

# Each date is compared with this many others, so that its time does not grow with the series.
NEAREST_DATES = 10
_STRIP_CELLS = 200_000
_MARGIN = 4  # cells, for the smoothing
# A date that shows less clear ground than this may be overcast, and then look like another by chance.
_LEAST_CLEAR_SHARE = 0.1


class _Placed(NamedTuple):
    """Another date, read on the cells of the one that is judged."""

    observation: Observation
    regridder: Regridder

    def cells(self, window: Window, step: int = 1) -> Cells | None:
        placement = self.regridder.placement(window)
        if placement is None:
            return None
        stored = placement.moved(self.observation.read(placement.source), window, 0)
        return Cells.of(stored[:, ::step, ::step])


def by_nearness(days: Sequence[datetime.date | None], day: datetime.date | None, *, position: float) -> list[int]:
    """Return the indices of `days`, the nearest to `day` first. Without a day, the nearest to `position` is."""

    def distance(index: int) -> tuple[bool, int, float]:
        other = days[index]
        return (False, abs((other - day).days), index) if day and other else (True, 0, abs(index - position))

    return sorted(range(len(days)), key=distance)


def place_on(own: Observation, other: Observation, progress: Progress) -> Regridder | None:
    """Return how to read another date on this one's cells; None if they do not meet, or if nothing says where it is."""
    try:
        regridder = Regridder(other.grid, own.grid, source_name=other.name, target_name=own.name, progress=progress)
    except InputError:
        return None
    return regridder if regridder.footprint else None


def compare(own: Observation, others: Sequence[Observation], progress: Progress) -> OtherDatesOdds | None:
    """Return what `others`, the nearest first, add to the odds of one date's cells; None if none shows its ground."""
    useful = [other for other in others if other.clear_share > 0]
    placed = [_Placed(other, regridder) for other in useful if (regridder := place_on(own, other, progress))]
    if not placed:
        return None
    rows, columns = own.grid.shape
    height = BLOCK * max(1, _STRIP_CELLS // (BLOCK * columns))
    strips = [Window(row, 0, min(height, rows - row), columns) for row in range(0, rows, height)]
    offsets = _offsets(own, placed, strips, progress.part(0, 0.25))
    # Between two levels of processing, the offset is the air itself.
    alike = [
        each for other, each in zip(placed, offsets) if other.observation.top_of_atmosphere == own.top_of_atmosphere
    ]
    haze = np.zeros_like(offsets[0].support)
    if alike:
        haze = haze_in_blocks(alike, top_of_atmosphere=own.top_of_atmosphere)
    odds = OtherDatesOdds(cloud=np.empty(own.grid.shape, np.float16), shadow=np.empty(own.grid.shape, np.float16))

    def fill(strip: Window) -> None:
        top = max(strip.row - _MARGIN, 0)
        window = Window(top, 0, min(strip.row + strip.rows + _MARGIN, rows) - top, columns)
        kept = slice(strip.row - top, strip.row - top + strip.rows)
        cloud, shadow = _odds_in(window, own, list(zip(placed, offsets)), haze)
        odds.cloud[strip.slices] = cloud[kept]
        odds.shadow[strip.slices] = shadow[kept]

    map_in_threads(fill, strips, progress.part(0.25, 1))
    return odds


def _offsets(
    own: Observation, others: Sequence[_Placed], strips: Sequence[Window], progress: Progress
) -> list[Offsets]:
    def medians_in(strip: Window) -> list[tuple[np.ndarray, np.ndarray]]:
        cells = Cells.of(own.read(strip)[:, ::SAMPLE_STEP, ::SAMPLE_STEP])
        absent = cells._replace(is_clear=np.zeros_like(cells.is_clear))
        return [block_medians(cells, other.cells(strip, SAMPLE_STEP) or absent) for other in others]

    offsets = []
    for of_one_date in zip(*map_in_threads(medians_in, strips, progress)):
        medians, shares = zip(*of_one_date)
        offsets.append(smoothed(np.concatenate(medians, axis=1), np.concatenate(shares)))
    return offsets


def _odds_in(
    window: Window, own: Observation, others: Sequence[tuple[_Placed, Offsets]], haze_blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return what is added to the log-odds of cloud, and to those of shadow, in some whole rows of cells."""
    cells = Cells.of(own.read(window))
    brightening = Brightening(cells)
    dimming = Dimming(cells)
    sameness = Sameness(cells)
    counts = np.zeros(cells.has_data.shape, np.int8)
    for placed, offsets in others:
        other = placed.cells(window)
        if other is None:
            continue
        if placed.observation.clear_share >= _LEAST_CLEAR_SHARE:
            sameness.add(other)
        is_used = cells.has_data & other.is_clear & (counts < NEAREST_CLEAR)
        if is_used.any():
            change = cells.bands - other.bands - offsets.in_window(window)
            brightening.add(other, change, is_used)
            dimming.add(other, change, is_used)
            counts += is_used
    haze = interpolated(haze_blocks, BLOCK, window)
    cloud = brightening.log_odds(counts, haze) + sameness.log_odds() + veil_odds(haze) * ~cells.is_snowy
    return cloud * cells.has_data, dimming.log_odds()
