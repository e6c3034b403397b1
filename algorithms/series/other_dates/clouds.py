"""The three things that the other dates say about cloud. Each adds to the network's log-odds.

training/other_dates.py scores them. Reflectance here is what a cloud adds in blue.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ...arrays.windows import dilate, focal_max, focal_min
from ...detectors.combined.evidence import MAX_LOG_ODDS
from .observation import Cells, Plane
from .offsets import Offsets, is_water

# A cell is compared with at most this many dates: the nearest on which it is clear.
NEAREST_CLEAR = 5
# Soil that is bared or dries out gains this share of its red in blue, and a cloud this share of its blue in red.
_SOIL_BLUE = 0.53
_CLOUD_RED = 0.9

# A cell that is brighter than its surroundings have become.
_EVEN_EXCESS = 0.008  # speaks neither for cloud nor against it
_EXCESS_PER_ODDS = 0.006
_EXCESS_LIMITS = (-0.03, 0.15)
_USUAL_STEP = 0.02  # from a cell to its brightest neighbour
_SMOOTHING = 1.0  # cells
_MOST_AGAINST = 1.0
_MOST_FOR = 4.0  # so that ground which the network is sure of stays clear, however it has changed
_MOST_FOR_ON_WATER = 2.0  # glint and surf
_SHORE = 2  # cells
# Snow and floods darken the short-wave infrared by more than this, and a thin cloud does not.
_SWIR_DROP = 0.06
# Beside a cloud, whatever is brighter is most likely its fringe, and the fringe may lie over a shadow.
_SURE_CLOUD = 2.0
_FRINGE = 3  # cells

# A veil over all the ground.
_USUAL_AEROSOL = 0.02
_VEIL_PER_ODDS = 0.003
_MOST_FOR_A_VEIL = 9.0
_THICKEST_VEIL = 0.15  # the network would have seen more, so that is a change of the ground
# A lower sun adds Rayleigh scattering, which has far less red than this share of its blue.
_LEAST_VEIL_RED = 0.6
_LEAST_SUPPORT = 0.02
# Soils differ in colour, so this share of the red that the ground has gained is taken off the haze too.
_SOIL_DOUBT = 0.25

# Ground that the network takes for cloud whenever it looks like this.
_SAME_RATIO = 0.12
_SAME_NOISE = 0.015
_CLEARED_TO = -3.0
_AGAINST_PER_DATE = 2.5  # so that it takes three other dates to clear a sure cloud
_FEWEST_SAME = 2
_GAIN_WINDOW = 7  # cells
_LARGEST_GAIN = 0.05  # more is the edge of something that has shifted
_SAME_PER_DARKER = 3


def cloud_part(change: np.ndarray) -> np.ndarray:
    """Return the part of a change (Plane, ...) in blue that cloud explains, and that a harvest does not."""
    blue = change[Plane.BLUE]
    return np.fmin(blue, (blue - _SOIL_BLUE * change[Plane.RED]) / np.float32(1 - _SOIL_BLUE * _CLOUD_RED))


class Brightening:
    """How much brighter each cell is than on its nearest clear dates, beyond what its surroundings have gained."""

    def __init__(self, own: Cells) -> None:
        self._own = own
        self._is_near_cloud = dilate(own.cloud_odds > _SURE_CLOUD, _FRINGE)
        self._lowest = np.full((NEAREST_CLEAR // 2 + 1, *own.has_data.shape), np.inf, np.float32)
        self._was_water = np.zeros(own.has_data.shape, bool)

    def add(self, other: Cells, change: np.ndarray, is_used: np.ndarray) -> None:
        """Count one more date. `change` is (Plane, row, column) since that date, less the offsets."""
        excess = cloud_part(change)
        np.minimum(excess, _EVEN_EXCESS, out=excess, where=change[Plane.SWIR] < -_SWIR_DROP)
        np.copyto(excess, change[Plane.BLUE], where=self._is_near_cloud)
        # The dates may be shifted, so a much brighter neighbour may be what this cell shows now.
        blue = other.bands[Plane.BLUE]
        excess -= np.fmax(focal_max(blue, 3) - blue - _USUAL_STEP, 0)
        excess[~is_used] = np.inf
        for rank in self._lowest:  # one pass of an insertion sort
            rank[:], excess = np.minimum(rank, excess), np.maximum(rank, excess)
        self._was_water |= is_used & is_water(other)

    def log_odds(self, counts: np.ndarray, haze: np.ndarray) -> np.ndarray:
        """Return what the median excess adds. `counts` is the number of dates that each cell was compared with."""
        median = _lower_median(self._lowest, counts)
        is_known = (counts > 0) & np.isfinite(median)
        excess = np.where(is_known, np.clip(median, *_EXCESS_LIMITS) - _EVEN_EXCESS, 0)
        odds = ndimage.gaussian_filter(excess, _SMOOTHING, mode="nearest") / _EXCESS_PER_ODDS
        most = np.where(dilate(self._was_water, _SHORE), np.float32(_MOST_FOR_ON_WATER), np.float32(_MOST_FOR))
        # Under haze, to be no brighter than the surroundings says nothing against cloud.
        least = -_MOST_AGAINST * np.clip(2 - 2 * haze / _USUAL_AEROSOL, 0, 1) * ~self._is_near_cloud
        return np.clip(odds, least, most * ~self._own.is_snowy)


def haze_in_blocks(offsets: Sequence[Offsets], *, top_of_atmosphere: bool) -> np.ndarray:
    """Return the reflectance that haze adds to the clear-looking ground. The nearest date's offsets come first."""
    changes = np.stack([each.values for each in offsets], axis=1)
    haze = cloud_part(changes)
    haze -= _SOIL_DOUBT * np.maximum(changes[Plane.RED] - _CLOUD_RED * haze, 0)
    if top_of_atmosphere:
        haze = np.minimum(haze, changes[Plane.RED] / _LEAST_VEIL_RED)
    haze[(changes[Plane.SWIR] < -_SWIR_DROP) | (changes[Plane.BLUE] > _THICKEST_VEIL)] = 0
    is_used = np.array([each.support > _LEAST_SUPPORT for each in offsets])
    is_used &= np.cumsum(is_used, axis=0) <= NEAREST_CLEAR
    counts = is_used.sum(axis=0)
    median = _lower_median(np.sort(np.where(is_used, haze, np.inf), axis=0), counts)
    return np.where(counts > 0, np.maximum(median, 0), 0).astype(np.float32)


def veil_odds(haze: np.ndarray) -> np.ndarray:
    """Return what it adds that there is more haze than on a clear day."""
    return np.clip((haze - _USUAL_AEROSOL) / _VEIL_PER_ODDS, 0, _MOST_FOR_A_VEIL)


class Sameness:
    """The dates on which each cell looks as it does now, give or take a shift of one cell."""

    def __init__(self, own: Cells) -> None:
        highest = np.array([focal_max(band, 3) for band in own.bands])
        lowest = np.array([focal_min(band, 3) for band in own.bands])
        self._highest = highest * (1 + _SAME_RATIO) + _SAME_NOISE
        self._lowest = lowest * (1 - _SAME_RATIO) - _SAME_NOISE
        self._blue = own.bands[Plane.BLUE]
        self._is_comparable = np.isfinite(lowest[Plane.BLUE])
        self._same = np.zeros(own.has_data.shape, np.uint8)
        self._darker = np.zeros(own.has_data.shape, np.uint8)
        self._odds = np.zeros(own.has_data.shape, np.float32)
        self._lowest_odds = np.full(own.has_data.shape, MAX_LOG_ODDS, np.float32)
        self._gain = np.zeros(own.has_data.shape, np.float32)

    def add(self, other: Cells) -> None:
        """Count one more date."""
        is_lower = other.bands < self._lowest
        is_same = other.has_data & ~(is_lower | (other.bands > self._highest)).any(axis=0)
        self._same += is_same
        self._darker += is_lower[Plane.BLUE]
        self._odds += other.cloud_odds * is_same
        np.minimum(self._lowest_odds, other.cloud_odds, out=self._lowest_odds, where=is_same)
        gain = np.clip(self._blue - other.bands[Plane.BLUE], -_LARGEST_GAIN, _LARGEST_GAIN)
        np.add(self._gain, gain, out=self._gain, where=is_same)

    def log_odds(self) -> np.ndarray:
        """Return what it adds, never above 0, that the network sees cloud there on those dates too."""
        count = np.maximum(self._same, _FEWEST_SAME).astype(np.float32)
        usual_odds = self._odds / count
        # Of few dates, one may have a cloud there by chance, so the lowest odds count for more.
        usual_odds += (self._lowest_odds - usual_odds) * _FEWEST_SAME / count
        against = np.clip(usual_odds - _CLEARED_TO, 0, np.float32(_AGAINST_PER_DATE) * self._same)
        # Cloud only brightens, so the ground is what the darkest dates show.
        is_ground = (self._same >= _FEWEST_SAME) & (self._same >= _SAME_PER_DARKER * self._darker)
        # In a town, a thin veil is less than the step from one cell to the next, but it does not average out.
        gain, blue = (
            ndimage.uniform_filter(np.nan_to_num(each), _GAIN_WINDOW)
            for each in (self._gain / np.maximum(self._same, 1), self._blue)
        )
        is_ground &= gain < _SAME_RATIO * blue
        return -focal_max(against * (is_ground & self._is_comparable), 3)


def _lower_median(ordered: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the median of the first `counts` values along the first axis. Of two in the middle, it is the lower."""
    return np.take_along_axis(ordered, (np.maximum(counts, 1)[None] - 1) // 2, axis=0)[0]
