"""Connected regions, held as the runs of pixels along each row. An image has far fewer runs than pixels."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .compiler import Kernel

_RUNS_PER_PLAIN_STEP = 4096


class Totals(NamedTuple):
    """For each region, by its label: the sum of some values, the sum of their squares, and the largest of them."""

    sums: np.ndarray
    squares: np.ndarray
    maxima: np.ndarray


class Regions:
    """The regions of a boolean image, labelled from 1 as scipy does. With `corners`, diagonal neighbours are joined.

    Run i is the flat indices `starts[i]` up to `stops[i]`, and belongs to region `labels[i]`. An array "by label" has
    `count + 1` entries, of which the first stands for no region.
    """

    def __init__(self, mask: np.ndarray, *, corners: bool = True) -> None:
        rows, columns = mask.shape
        changes = np.empty((rows, columns + 1), bool)  # the extra column ends each row's last run
        changes[:, 0] = mask[:, 0]
        changes[:, -1] = mask[:, -1]
        np.not_equal(mask[:, 1:], mask[:, :-1], out=changes[:, 1:-1])
        starts, stops = np.flatnonzero(changes).reshape(-1, 2).T.copy()
        self.mask = mask
        self.labels = JOIN(starts, stops, columns + 1, int(corners))
        self.count = int(self.labels.max(initial=0))
        self.rows = starts // (columns + 1)
        self.starts = starts - self.rows
        self.stops = stops - self.rows

    def sizes(self) -> np.ndarray:
        """Return the number of pixels, by label."""
        return np.bincount(self.labels, self.stops - self.starts, self.count + 1)

    def totals(self, values: np.ndarray) -> Totals:
        """Return the totals of an image of booleans, or of whole numbers of up to 16 bits that are not negative."""
        return Totals(*TOTAL(_as_numbers(values).ravel(), self.starts, self.stops, self.labels, self.count))

    def pixels_in(self, mask: np.ndarray) -> np.ndarray:
        """Return the number of pixels that lie in another boolean image, by label."""
        return self.totals(mask).sums

    def at_the_edge(self) -> np.ndarray:
        """Return whether each region reaches the image's edge, by label."""
        rows, columns = self.mask.shape
        row_starts = self.rows * columns
        at_top_or_bottom = (self.rows == 0) | (self.rows == rows - 1)
        at_a_side = (self.starts == row_starts) | (self.stops == row_starts + columns)
        return np.bincount(self.labels[at_top_or_bottom | at_a_side], minlength=self.count + 1) > 0

    def painted(self, by_label: np.ndarray) -> np.ndarray:
        """Return an image in which each region has its value from `by_label`, and all other pixels have 0."""
        image = np.zeros(self.mask.shape, by_label.dtype)
        values = _as_numbers(by_label).take(self.labels)
        shown = np.flatnonzero(values)
        PAINT(_as_numbers(image).ravel(), self.starts[shown], self.stops[shown], values[shown])
        return image


def _as_numbers(values: np.ndarray) -> np.ndarray:
    """Booleans are taken as bytes, so that the two share a compiled loop."""
    return values.view(np.uint8) if values.dtype == bool else values


def _spans(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return all the numbers from each of `starts` up to its stop, end to end."""
    lengths = stops - starts
    return np.arange(lengths.sum()) + np.repeat(stops - lengths.cumsum(), lengths)


def _plain_join(starts: np.ndarray, stops: np.ndarray, stride: int, reach: int) -> np.ndarray:
    """The NumPy twin: return each run's label. Rows lie `stride` apart, and `reach` is 1 if corners join."""
    if not starts.size:
        return np.zeros(0, np.int64)
    first_above = np.searchsorted(stops + reach, starts - stride, "right")
    after_last_above = np.searchsorted(starts, stops - stride + reach, "left")
    above = _spans(first_above, after_last_above)
    below = np.repeat(np.arange(starts.size), after_last_above - first_above)
    graph = sparse.coo_matrix((np.ones(above.size, bool), (above, below)), (starts.size, starts.size))
    return csgraph.connected_components(graph, directed=False)[1].astype(np.int64) + 1


def _join(starts: np.ndarray, stops: np.ndarray, stride: int, reach: int) -> np.ndarray:
    """The loop for numba: a union-find, in which each region's root is its first run."""
    parents = np.empty(starts.size, np.int64)
    first_above = 0
    for run in range(starts.size):
        parents[run] = run
        while stops[first_above] + reach <= starts[run] - stride:
            first_above += 1
        above = first_above
        root = run
        while starts[above] < stops[run] - stride + reach:
            other = above
            while parents[other] != other:
                parents[other] = parents[parents[other]]
                other = parents[other]
            parents[max(root, other)] = min(root, other)
            root = min(root, other)
            above += 1
    labels = np.empty(starts.size, np.int64)
    count = 0
    for run in range(starts.size):
        count += parents[run] == run
        labels[run] = count if parents[run] == run else labels[parents[run]]
    return labels


def _plain_total(
    values: np.ndarray, starts: np.ndarray, stops: np.ndarray, labels: np.ndarray, count: int
) -> np.ndarray:
    """The NumPy twin: return the three rows of Totals, for a flat image of `values`."""
    totals = np.zeros((3, count + 1), np.int64)
    for first in range(0, starts.size, _RUNS_PER_PLAIN_STEP):
        part = slice(first, first + _RUNS_PER_PLAIN_STEP)
        inside = values[_spans(starts[part], stops[part])].astype(np.int64)
        lengths = stops[part] - starts[part]
        offsets = lengths.cumsum() - lengths
        np.add.at(totals[0], labels[part], np.add.reduceat(inside, offsets))
        np.add.at(totals[1], labels[part], np.add.reduceat(inside * inside, offsets))
        np.maximum.at(totals[2], labels[part], np.maximum.reduceat(inside, offsets))
    return totals


def _total(values: np.ndarray, starts: np.ndarray, stops: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """The loop for numba, with the arguments and the result of `_plain_total`."""
    totals = np.zeros((3, count + 1), np.int64)
    for run in range(starts.size):
        total = 0
        squares = 0
        largest = 0
        for pixel in range(starts[run], stops[run]):
            value: Any = np.int64(values[np.uint64(pixel)])  # an unsigned index needs no test for being negative
            total += value
            squares += value * value
            largest = max(largest, value)
        totals[0, labels[run]] += total
        totals[1, labels[run]] += squares
        totals[2, labels[run]] = max(totals[2, labels[run]], largest)
    return totals


def _plain_paint(image: np.ndarray, starts: np.ndarray, stops: np.ndarray, values: np.ndarray) -> None:
    """The NumPy twin: give each run of a flat `image` of zeros its value, by summing the steps between them."""
    image[starts] = values
    inside = stops < image.size
    image[stops[inside]] -= values[inside]
    np.cumsum(image, dtype=image.dtype, out=image)


def _paint(image: np.ndarray, starts: np.ndarray, stops: np.ndarray, values: np.ndarray) -> None:
    """The loop for numba, with the arguments of `_plain_paint`."""
    for run in range(starts.size):
        value = values[run]
        for pixel in range(starts[run], stops[run]):
            image[np.uint64(pixel)] = value


JOIN = Kernel(_join, _plain_join)
TOTAL = Kernel(_total, _plain_total)
PAINT = Kernel(_paint, _plain_paint)
