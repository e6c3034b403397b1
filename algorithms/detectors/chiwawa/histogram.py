"""The water-vapour histogram (section III-B) and the threshold that its shape suggests (section III-C)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays.kernels.statistics import histogram, mean_and_deviation

_BINS = 41
_LOW_TRIM = 0.01
_HIGH_TRIM = 0.05
# The paper asks for a "significant" mode and gives no figure.
_SIGNIFICANT_HEIGHT = 0.05
_DRY_END_SHARE = 0.4  # case 1: of the range
_MIN_GROUND_MODE_SHARE = 0.7  # case 2: of the pixels
_MODE_START_HEIGHT = 0.15  # case 2: of the peak
_FALLBACK_PERCENTILE = 15  # case 3


@dataclass(frozen=True, eq=False)
class Histogram:
    """The trimmed histogram, with heights scaled to a peak of 1. `case` (1 to 3) is the rule that gave `threshold`."""

    centres: np.ndarray
    heights: np.ndarray
    mean: float
    threshold: float
    case: int

    @property
    def spread(self) -> float:
        """The paper's range, R_WV."""
        return float(self.centres[-1] - self.centres[0])


def analyse_histogram(values: np.ndarray) -> Histogram:
    """Return the histogram and threshold of water vapour (g/cm²). NaN is left out, and the rest must not be empty."""
    counts, edges = histogram(values, _BINS)
    heights = counts / counts.max()
    kept = slice(np.flatnonzero(heights > _LOW_TRIM)[0], np.flatnonzero(heights > _HIGH_TRIM)[-1] + 1)
    centres = (edges[:-1] + edges[1:])[kept] / 2
    heights = heights[kept]
    shares = counts[kept] / counts.sum()
    modes = _modes(heights)
    threshold = _end_of_cloud_mode(centres, heights, modes)
    case = 1
    if threshold is None:
        threshold = _start_of_ground_mode(centres, heights, shares, modes[-1], edges[1] - edges[0])
        case = 2
    if threshold is None:
        threshold = _percentile(values, counts, edges, _FALLBACK_PERCENTILE)
        case = 3
    mean, _ = mean_and_deviation(values, ~np.isnan(values))
    return Histogram(centres, heights, mean, float(threshold), case)


def _percentile(values: np.ndarray, counts: np.ndarray, edges: np.ndarray, percent: float) -> float:
    """Return `np.nanpercentile` of the `values`, of which only those in the bins around it need to be ordered."""
    place = (counts.sum() - 1) * (percent / 100)
    ranks = np.array([math.floor(place), math.ceil(place)])
    first, last = np.searchsorted(counts.cumsum(), ranks, "right")
    # The edges are rounded to the values' type, which can only widen this range.
    reached = values >= values.dtype.type(edges[first])
    near = values[reached & (values <= values.dtype.type(edges[last + 1]))]
    ranks -= counts.sum() - np.count_nonzero(reached)
    return float(np.quantile(np.partition(near, ranks)[ranks].astype(np.float64), place % 1))


def _modes(heights: np.ndarray) -> list[range]:
    """Return the bins from each local minimum to the next. A level stretch belongs to the slope before it."""
    starts = [0]
    falling = False
    for index, step in enumerate(np.diff(heights)):
        if step > 0 and falling:
            starts.append(index)
        falling = step < 0 or (falling and step == 0)
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(heights)])]


def _peak(heights: np.ndarray, mode: range) -> int:
    """Return the index of a mode's highest bin."""
    return max(mode, key=lambda index: heights[index])


def _end_of_cloud_mode(centres: np.ndarray, heights: np.ndarray, modes: list[range]) -> float | None:
    """Case 1: if clouds form a mode of their own near the dry end, return where it ends (g/cm²)."""
    significant = [mode for mode in modes if heights[_peak(heights, mode)] >= _SIGNIFICANT_HEIGHT]
    near_dry_end = centres[_peak(heights, significant[0])] <= centres[0] + _DRY_END_SHARE * (centres[-1] - centres[0])
    return centres[significant[0].stop] if len(significant) > 1 and near_dry_end else None


def _start_of_ground_mode(
    centres: np.ndarray, heights: np.ndarray, shares: np.ndarray, last_mode: range, bin_width: float
) -> float | None:
    """Case 2: if the ground forms one large mode, return where its dry side falls to 15 % of its peak (g/cm²)."""
    if shares[last_mode.start :].sum() < _MIN_GROUND_MODE_SHARE:
        return None
    peak = _peak(heights, last_mode)
    level = _MODE_START_HEIGHT * heights[peak]
    centres = np.r_[centres[0] - bin_width, centres]  # the trimmed side counts as empty
    heights = np.r_[0, heights]
    foot = np.flatnonzero(heights[: peak + 1] <= level)[-1]
    return float(np.interp(level, heights[foot : foot + 2], centres[foot : foot + 2]))
