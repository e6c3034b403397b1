"""The clear values of all dates, gathered on disk block by block, and the rule that makes one value of them.

Numbers are (row, band, column) throughout, so that a run of rows is one read.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...core.grid import Window
from ...core.progress import Progress
from .scratch import Scratch

NO_SOURCE = 0
NEVER_SEEN = -1
_MEDIAN_BYTES = 8_000_000  # of all dates together; the more dates, the fewer rows are taken at once
_MAX_INSERTION_SORT_DATES = 24


class Block(NamedTuple):
    """`numbers` are (row, band, column), and `sources` (row, column) has the number of the image that gave each."""

    numbers: np.ndarray
    sources: np.ndarray


class Stack:
    """The clear values of all dates. `missing` stands for no clear value, and `spectral` lists the optical bands."""

    def __init__(self, scratch: Scratch, band_count: int, missing: np.generic, spectral: list[int]) -> None:
        self._scratch = scratch
        self._band_count = band_count
        self._missing = missing
        self._spectral = spectral

    def add(self, window: Window, source: int, numbers: np.ndarray) -> None:
        """Take one image's clear numbers. Images come in order of preference."""
        raise NotImplementedError

    def combined(self, window: Window, *, with_sources: bool, progress: Progress) -> Block:
        """Return the composite in one block. Without `with_sources`, the sources need not be worked out."""
        raise NotImplementedError

    def is_complete(self, window: Window) -> bool:
        """Whether no further image can change a block."""
        return False

    def count(self, window: Window, seen: np.ndarray, clear: np.ndarray) -> None:
        """Note where one image has data, and where it is clear."""
        counts = self.counts(window)
        counts[seen & (counts == NEVER_SEEN)] = 0
        self._scratch.put(("counts", window), counts + clear)

    def counts(self, window: Window) -> np.ndarray:
        """Return each pixel's number of clear dates, or NEVER_SEEN where no image has data."""
        if ("counts", window) in self._scratch:
            return self._scratch.get(("counts", window))
        return np.full((window.rows, window.columns), NEVER_SEEN, np.int16)

    def _empty(self, window: Window) -> Block:
        return Block(
            numbers=np.full((window.rows, self._band_count, window.columns), self._missing),
            sources=np.full((window.rows, window.columns), NO_SOURCE, np.uint16),
        )


class FirstClearStack(Stack):
    """Each pixel keeps the first clear value that it is given."""

    def __init__(self, scratch: Scratch, band_count: int, missing: np.generic, spectral: list[int]) -> None:
        super().__init__(scratch, band_count, missing, spectral)
        self._complete: set[Window] = set()

    def add(self, window: Window, source: int, numbers: np.ndarray) -> None:
        block = self._stored(window)
        np.copyto(block.numbers, numbers, where=block.numbers == self._missing)
        is_filled = block.numbers != self._missing
        block.sources[(block.sources == NO_SOURCE) & is_filled.any(axis=1)] = source
        self._scratch.put(("numbers", window), block.numbers)
        self._scratch.put(("sources", window), block.sources)
        if is_filled.all(axis=(0, 2))[self._spectral].all():
            self._complete.add(window)

    def combined(self, window: Window, *, with_sources: bool, progress: Progress) -> Block:
        return self._stored(window)

    def is_complete(self, window: Window) -> bool:
        return window in self._complete

    def _stored(self, window: Window) -> Block:
        if ("numbers", window) not in self._scratch:
            return self._empty(window)
        return Block(self._scratch.get(("numbers", window)), self._scratch.get(("sources", window)))


class MedianStack(Stack):
    """Each band takes the median of its clear values. A pixel's source is the image that is most like the result."""

    def __init__(self, scratch: Scratch, band_count: int, missing: np.generic, spectral: list[int]) -> None:
        super().__init__(scratch, band_count, missing, spectral)
        self._sources: dict[Window, list[int]] = defaultdict(list)

    def add(self, window: Window, source: int, numbers: np.ndarray) -> None:
        self._scratch.put((source, window), numbers)
        self._sources[window].append(source)

    def combined(self, window: Window, *, with_sources: bool, progress: Progress) -> Block:
        block = self._empty(window)
        sources = self._sources[window]
        if not sources:
            return block
        step = max(1, _MEDIAN_BYTES // (len(sources) * block.numbers[0].nbytes))
        for top in range(0, window.rows, step):
            progress.check()
            rows = slice(top, top + step)
            dates = [self._scratch.get((source, window), rows) for source in sources]
            block.numbers[rows] = median_of(dates, self._missing)
            if with_sources:
                block.sources[rows] = self._nearest_source(block.numbers[rows], dates, sources)
        return block

    def _nearest_source(self, median: np.ndarray, dates: list[np.ndarray], sources: list[int]) -> np.ndarray:
        best = np.full((len(median), median.shape[2]), NO_SOURCE, np.uint16)
        smallest = np.full(best.shape, np.inf, np.float32)
        for source, numbers in zip(sources, dates):
            own = numbers[:, self._spectral]
            known = own != self._missing
            with np.errstate(invalid="ignore"):
                gaps = np.abs(own.astype(np.float32) - median[:, self._spectral])
                mean_gap = gaps.sum(axis=1, where=known) / known.sum(axis=1)
            is_nearer = mean_gap < smallest
            best[is_nearer] = source
            smallest[is_nearer] = mean_gap[is_nearer]
        return best


def median_of(dates: list[np.ndarray], missing: np.generic) -> np.ndarray:
    """Return the median of arrays of one shape and type, without their `missing` values, which are the largest."""
    counts = np.zeros(dates[0].shape, np.uint16)
    for numbers in dates:
        counts += numbers != missing
    ordered = _sorted(dates)
    lower = ordered[0]
    upper = ordered[0]
    for rank in range(1, len(dates) // 2 + 1):
        lower = np.where(counts > 2 * rank, ordered[rank], lower)
        upper = np.where(counts >= 2 * rank, ordered[rank], upper)
    if lower.dtype.kind == "f":
        return lower / 2 + upper / 2
    return (lower >> 1) + (upper >> 1) + (lower & upper & 1)  # their mean, rounded down, with no overflow


def _sorted(dates: list[np.ndarray]) -> list[np.ndarray]:
    """Sort element by element. For a few dates, swapping whole arrays is many times as fast as np.sort."""
    if len(dates) > _MAX_INSERTION_SORT_DATES:
        return list(np.sort(dates, axis=0))
    ordered = list(dates)
    for end in range(1, len(ordered)):
        for place in range(end, 0, -1):
            smaller = np.minimum(ordered[place - 1], ordered[place])
            ordered[place] = np.maximum(ordered[place - 1], ordered[place])
            ordered[place - 1] = smaller
    return ordered
