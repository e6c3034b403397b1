"""CHRIS's two noises: drop-outs in alternate pixels of a line, and vertical stripes.

After Gómez-Chova et al., "Correction of systematic spatial noise in push-broom hyperspectral sensors", Applied Optics
47 (2008), with medians in place of that paper's edge masks.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

_DROP_OUT_RATIO = 1.5
_FEWEST_COLUMNS = 16
_FEWEST_LINES = 32
_STRIPE_SMOOTHING = 6.0  # columns; slower changes across the image are the ground's
_LARGEST_STRIPE = 0.2  # a greater step in the logarithm, on most lines, is a coast or a road


def find_drop_outs(band: np.ndarray) -> np.ndarray:
    """Return bool (row, column) for one band: the odd or even samples of each line in which they have failed."""
    found = np.zeros(band.shape, bool)
    if band.shape[1] < _FEWEST_COLUMNS or len(band) < 3:
        return found
    neighbours = np.median(np.square(np.diff(band, axis=1)), axis=1)
    for good in (0, 1):
        within_good = np.median(np.square(np.diff(band[:, good::2], axis=1)), axis=1)
        for line in np.flatnonzero(neighbours > _DROP_OUT_RATIO * within_good):
            # A stripe alternates on every line, so the failed samples must also stand out from the lines beside them.
            beside = [other for other in (line - 1, line + 1) if 0 <= other < len(band)]
            change = np.abs(band[beside] - band[line]).max(axis=0)
            suspect_change = np.median(change[1 - good :: 2])
            good_change = np.median(change[good::2])
            own = np.abs(band[line, 1:-1] - (band[line, :-2] + band[line, 2:]) / 2)
            found[line, 1 - good :: 2] = suspect_change > 2 * good_change and np.median(own) > suspect_change / 2
    return found


def repair(band: np.ndarray, failed: np.ndarray) -> None:
    """Replace the `failed` pixels of a band (row, column), in place, by the mean of their good neighbours.

    Where several adjoin, it works inwards.
    """
    failed = failed.copy()
    while failed.any():
        rows, columns = np.nonzero(failed)
        is_good = np.pad(~failed, 1)
        values = np.pad(band, 1)
        around = [(rows + 1 + down, columns + 1 + across) for down, across in ((-1, 0), (1, 0), (0, -1), (0, 1))]
        count = np.sum([is_good[at] for at in around], axis=0)
        total = np.sum([np.where(is_good[at], values[at], 0) for at in around], axis=0)
        if not count.any():
            return
        repaired = rows[count > 0], columns[count > 0]
        band[repaired] = total[count > 0] / count[count > 0]
        failed[repaired] = False


def stripe_gains(band: np.ndarray) -> np.ndarray:
    """Return float32 (column,): each column's gain in a band (row, column), relative to the columns near it."""
    if len(band) < _FEWEST_LINES or band.shape[1] < _FEWEST_COLUMNS:
        return np.ones(band.shape[1], np.float32)
    steps = np.median(np.diff(np.log(np.maximum(band, np.float32(1e-3))), axis=1), axis=0)
    profile = np.concatenate([[0], np.cumsum(np.where(np.abs(steps) > _LARGEST_STRIPE, 0, steps))])
    return np.exp(profile - ndimage.gaussian_filter1d(profile, _STRIPE_SMOOTHING, mode="reflect")).astype(np.float32)
