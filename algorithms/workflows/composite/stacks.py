"""The clear values of all dates, gathered on disk block by block, and the rules that make one value of them.

Numbers are (row, band, column) throughout, so that a run of rows is one read.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Callable, NamedTuple, Union

import numpy as np

from ...core.grid import Window
from ...core.progress import Progress
from .scratch import Scratch

NO_SOURCE = 0
NEVER_SEEN = -1
_ALL_DATES_BYTES = 8_000_000  # the more dates, the fewer rows are taken at once
_MAX_INSERTION_SORT_DATES = 24


class Layout(NamedTuple):
    """`missing` stands for no clear value. `spectral` lists the optical bands, and `codes` those of classes."""

    band_count: int
    missing: np.generic
    spectral: list[int]
    codes: list[int]


class Layer(NamedTuple):
    """One date's clear `numbers` in a block. `source` is its number, and `cloud_cover` the percentage masked."""

    numbers: np.ndarray
    source: int
    cloud_cover: float


class Block(NamedTuple):
    """`numbers` are (row, band, column), and `sources` (row, column) has the number of the date that gave each."""

    numbers: np.ndarray
    sources: np.ndarray


# Gives a layer's cost, for all its pixels or for each (row, column). The lowest cost wins.
Cost = Callable[[Layer], Union[float, np.ndarray]]


class Stack:
    """The clear values of some dates. Several stacks may share a scratch file."""

    def __init__(self, scratch: Scratch, layout: Layout) -> None:
        self._scratch = scratch
        self._layout = layout
        self._missing = layout.missing

    def add(self, window: Window, layer: Layer) -> None:
        """Take one date's clear numbers. Where all else is equal, the date that came first is preferred."""
        raise NotImplementedError

    def combined(self, window: Window, *, with_sources: bool, progress: Progress) -> Block:
        """Return the composite in one block. Without `with_sources`, the sources need not be worked out."""
        raise NotImplementedError

    def is_complete(self, window: Window) -> bool:
        """Whether no further date can change a block."""
        return False

    def count(self, window: Window, seen: np.ndarray, clear: np.ndarray) -> None:
        """Note where one date has data, and where it is clear."""
        counts = self.counts(window)
        counts[seen & (counts == NEVER_SEEN)] = 0
        self._scratch.put((self, "counts", window), counts + clear)

    def counts(self, window: Window) -> np.ndarray:
        """Return each pixel's number of clear dates, or NEVER_SEEN where no image has data."""
        if (self, "counts", window) in self._scratch:
            return self._scratch.get((self, "counts", window))
        return np.full((window.rows, window.columns), NEVER_SEEN, np.int16)

    def _empty(self, window: Window) -> Block:
        return Block(
            numbers=np.full((window.rows, self._layout.band_count, window.columns), self._missing),
            sources=np.full((window.rows, window.columns), NO_SOURCE, np.uint16),
        )


class _RunningStack(Stack):
    """Keeps only the composite so far."""

    def combined(self, window: Window, *, with_sources: bool, progress: Progress) -> Block:
        return self._stored(window)

    def _stored(self, window: Window) -> Block:
        if (self, "numbers", window) not in self._scratch:
            return self._empty(window)
        return Block(self._scratch.get((self, "numbers", window)), self._scratch.get((self, "sources", window)))

    def _store(self, window: Window, block: Block) -> None:
        self._scratch.put((self, "numbers", window), block.numbers)
        self._scratch.put((self, "sources", window), block.sources)


class FirstClearStack(_RunningStack):
    """Each pixel keeps the first clear value that it is given."""

    def __init__(self, scratch: Scratch, layout: Layout) -> None:
        super().__init__(scratch, layout)
        self._complete: set[Window] = set()

    def add(self, window: Window, layer: Layer) -> None:
        block = self._stored(window)
        np.copyto(block.numbers, layer.numbers, where=block.numbers == self._missing)
        is_filled = block.numbers != self._missing
        block.sources[(block.sources == NO_SOURCE) & is_filled.any(axis=1)] = layer.source
        self._store(window, block)
        if is_filled.all(axis=(0, 2))[self._layout.spectral].all():
            self._complete.add(window)

    def is_complete(self, window: Window) -> bool:
        return window in self._complete


class LowestCostStack(_RunningStack):
    """Each pixel keeps the clear value of the lowest cost. A band that its date lacks comes from another."""

    def __init__(self, scratch: Scratch, layout: Layout, cost: Cost) -> None:
        super().__init__(scratch, layout)
        self._cost = cost

    def add(self, window: Window, layer: Layer) -> None:
        block = self._stored(window)
        key = (self, "costs", window)
        lowest = self._scratch.get(key) if key in self._scratch else np.full(block.sources.shape, np.inf, np.float32)
        costs = np.asarray(self._cost(layer), np.float32)
        is_known = layer.numbers != self._missing
        is_better = is_known.any(axis=1) & ((costs < lowest) | (block.sources == NO_SOURCE))
        np.copyto(
            block.numbers, layer.numbers, where=is_known & (is_better[:, None] | (block.numbers == self._missing))
        )
        block.sources[is_better] = layer.source
        self._store(window, block)
        self._scratch.put(key, np.where(is_better, costs, lowest))


class MedianStack(Stack):
    """Each band takes the median of its clear values.

    A pixel's source is the date that is most like the result, and its bands of codes are that date's.
    """

    def __init__(self, scratch: Scratch, layout: Layout) -> None:
        super().__init__(scratch, layout)
        self._sources: dict[Window, list[int]] = defaultdict(list)

    def add(self, window: Window, layer: Layer) -> None:
        if (layer.source, window) not in self._scratch:  # another stack may have stored it
            self._scratch.put((layer.source, window), layer.numbers)
        self._sources[window].append(layer.source)

    def combined(self, window: Window, *, with_sources: bool, progress: Progress) -> Block:
        block = self._empty(window)
        for rows, dates in self._strips(window, progress):
            median = block.numbers[rows] = median_of(dates, self._missing)
            if with_sources or self._layout.codes:
                nearest = self._nearest_dates(median, dates)
                self._copy_from(nearest, dates, self._layout.codes, window, _rows_of(block, rows))
        return block

    def _strips(self, window: Window, progress: Progress) -> Iterator[tuple[slice, list[np.ndarray]]]:
        """Yield a few rows of a block at a time, with the numbers of all the dates in them."""
        sources = self._sources[window]
        row_bytes = self._layout.band_count * window.columns * self._missing.itemsize
        step = max(1, _ALL_DATES_BYTES // (max(1, len(sources)) * row_bytes))
        for top in range(0, window.rows if sources else 0, step):
            progress.check()
            rows = slice(top, top + step)
            yield rows, [self._scratch.get((source, window), rows) for source in sources]

    def _copy_from(
        self, chosen: np.ndarray, dates: list[np.ndarray], bands: list[int], window: Window, part: Block
    ) -> None:
        """Give each pixel the source, and some bands, of the date whose index is `chosen` (row, column) for it."""
        for index, (source, numbers) in enumerate(zip(self._sources[window], dates)):
            is_chosen = chosen == index
            part.sources[is_chosen] = source
            for band in bands:
                is_taken = is_chosen if band in self._layout.codes else is_chosen & (numbers[:, band] != self._missing)
                np.copyto(part.numbers[:, band], numbers[:, band], where=is_taken)

    def _nearest_dates(self, median: np.ndarray, dates: list[np.ndarray]) -> np.ndarray:
        """Return for each pixel the index of the date that is nearest to the median, or -1 if none is clear."""
        spectral = self._layout.spectral
        best = np.full((len(median), median.shape[2]), -1, np.int32)
        smallest = np.full(best.shape, np.inf, np.float32)
        for index, numbers in enumerate(dates):
            own = numbers[:, spectral]
            known = own != self._missing
            with np.errstate(invalid="ignore"):
                gaps = np.abs(own.astype(np.float32) - median[:, spectral])
                mean_gap = gaps.sum(axis=1, where=known) / known.sum(axis=1)
            is_nearer = mean_gap < smallest
            best[is_nearer] = index
            smallest[is_nearer] = mean_gap[is_nearer]
        return best


class MedoidStack(MedianStack):
    """Each pixel takes the spectrum whose distances to the other clear ones have the least sum (Flood, 2013).

    Two dates always tie, and the less cloudy one is then taken. A band that its date lacks has the median.
    """

    def __init__(self, scratch: Scratch, layout: Layout) -> None:
        super().__init__(scratch, layout)
        self._cloud_covers: dict[int, float] = {}

    def add(self, window: Window, layer: Layer) -> None:
        super().add(window, layer)
        self._cloud_covers[layer.source] = layer.cloud_cover
        self._sources[window].sort(key=self._cloud_covers.__getitem__)

    def combined(self, window: Window, *, with_sources: bool, progress: Progress) -> Block:
        block = self._empty(window)
        spectral = self._layout.spectral
        for rows, dates in self._strips(window, progress):
            median = block.numbers[rows] = median_of(dates, self._missing)
            spectra = np.array([numbers[:, spectral] for numbers in dates])
            known = spectra != self._missing
            with np.errstate(invalid="ignore"):
                from_median = np.where(known, spectra.astype(np.float32) - median[:, spectral].astype(np.float32), 0)
            chosen = medoid_indices(from_median, known.any(axis=2), progress)
            self._copy_from(chosen, dates, list(range(self._layout.band_count)), window, _rows_of(block, rows))
        return block


def medoid_indices(spectra: np.ndarray, is_clear: np.ndarray, progress: Progress) -> np.ndarray:
    """Return each pixel's medoid among the clear `spectra` (date, row, band, column), or -1 if none is clear."""
    sums = np.zeros(is_clear.shape)
    for index in range(len(spectra) - 1):
        progress.check()
        later = slice(index + 1, None)
        gaps = spectra[later] - spectra[index]
        distances = np.sqrt(np.einsum("drbc,drbc->drc", gaps, gaps)) * (is_clear[later] & is_clear[index])
        sums[index] += distances.sum(axis=0, dtype=float)
        sums[later] += distances
    return np.where(is_clear.any(axis=0), np.where(is_clear, sums, np.inf).argmin(axis=0), -1)


def _rows_of(block: Block, rows: slice) -> Block:
    return Block(block.numbers[rows], block.sources[rows])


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
