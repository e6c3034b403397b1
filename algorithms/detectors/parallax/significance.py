"""The a contrario test (sections 3.3 and 3.4): how unlikely a pixel's features are under a clear sky."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from .features import NO_DATA

# A uniformised feature runs from 0 to LEVELS, so that sums of them are small whole numbers.
LEVELS = 255
POINTS = 9
# The paper's 366 x 366 images, whatever the scene's size, so that a pixel's class does not depend on the crop.
_LOG_TESTS = math.log(3 * 366 * 366)
_MAX_EXACT_TERMS = 10


def nine_point_sum(codes: Mapping[str, np.ndarray], tables: Mapping[str, np.ndarray], step: int) -> np.ndarray:
    """Return eq. 20 times LEVELS, as uint16. `tables` turn the codes of each chosen feature into 0 to LEVELS.

    Beside no-data, the points that have data stand for all nine.
    """
    valid = next(iter(codes.values())) != NO_DATA
    own = functools.reduce(np.add, (table.take(codes[letter]) for letter, table in tables.items()))
    if valid.all():
        return _sum_over_points(own, step)
    points = np.maximum(_sum_over_points(valid.astype(np.uint16), step), 1)
    return (_sum_over_points(own * valid, step).astype(np.uint32) * POINTS // points).astype(np.uint16)


def _sum_over_points(values: np.ndarray, step: int) -> np.ndarray:
    """Return the sum over a 3 x 3 grid of points that lie `step` pixels apart.

    Slices are several times as fast as `ndimage.correlate1d` here; tests/benchmarks/parallax.py times both.
    """
    padded = np.pad(values, step, mode="edge")
    down = padded[: -2 * step] + padded[step:-step] + padded[2 * step :]
    return down[:, : -2 * step] + down[:, step:-step] + down[:, 2 * step :]


@functools.cache
def score_of_sums(terms: int, law: str) -> np.ndarray:
    """Return -ln NFA (eq. 13) for each value of a sum of `terms` features, from 0 to `terms * LEVELS`."""
    # By symmetry the upper tail at y is the lower tail at n - y. Half a level keeps the top's logarithm finite.
    below = np.maximum(np.arange(terms * LEVELS, -1, -1), 0.5) / LEVELS
    if law == "normal" or (law == "automatic" and terms > _MAX_EXACT_TERMS):
        log_tail = special.log_ndtr((below - terms / 2) / math.sqrt(terms / 12))
    else:
        log_tail = np.log(irwin_hall_cdf(below, terms))
    return (-_LOG_TESTS - log_tail).astype(np.float32)


def irwin_hall_cdf(x: np.ndarray, terms: int) -> np.ndarray:
    """Return eq. 21: the probability that a sum of `terms` uniform variables is at most each `x`.

    It uses a recurrence with positive terms, because the paper's alternating sum loses all precision.
    """
    shifted = x - np.arange(terms + 1)[:, None]
    cdf = (shifted >= 0).astype(float)
    for n in range(1, terms + 1):
        at = np.clip(shifted[: terms + 1 - n], 0, n)
        cdf = (at * cdf[:-1] + (n - at) * cdf[1:]) / n
    return cdf[0]
