"""Maxima, minima and sums over the bands of smoothed spectra. The compiled loop never holds the smoothed cube."""

from __future__ import annotations

import enum
import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .compiler import Kernel

_BLOCK = 512  # pixels, so that the bands in use stay in the processor's nearest cache


class Fold(enum.IntEnum):
    """How a summary reduces its bands. The maximum and the minimum ignore NaN."""

    MAXIMUM = 0
    MINIMUM = 1
    SUM = 2


class Summary(NamedTuple):
    """`weights` has a factor for each of the smoothed bands that it combines, by their index."""

    fold: Fold
    weights: Mapping[int, float]


_MAXIMUM = int(Fold.MAXIMUM)
_MINIMUM = int(Fold.MINIMUM)
_SUM = int(Fold.SUM)


class BandSummaries:
    """Smooths a cube's spectra and reduces them to `summaries`.

    `smoothing` is (smoothed band, band): the weight of each of the cube's bands in each smoothed one.
    """

    def __init__(self, smoothing: np.ndarray, summaries: Sequence[Summary]) -> None:
        weights = np.zeros((len(smoothing), len(summaries)), np.float32)
        for column, summary in enumerate(summaries):
            weights[list(summary.weights), column] = list(summary.weights.values())
        used = weights.any(axis=1)
        matrix = sparse.csr_matrix(smoothing[used].astype(np.float32))
        folds = np.array([summary.fold for summary in summaries], np.int32)
        self._plan = (matrix.data, matrix.indices, matrix.indptr, weights[used], folds)

    def __call__(self, cube: np.ndarray) -> np.ndarray:
        """Return float32 (summary, row, column) for a cube (band, row, column)."""
        spectra = np.ascontiguousarray(cube, np.float32).reshape(len(cube), -1)
        return KERNEL(spectra, *self._plan).reshape(-1, *cube.shape[1:])


def _plain(
    spectra: np.ndarray,
    shares: np.ndarray,
    bands: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    folds: np.ndarray,
) -> np.ndarray:
    """The NumPy twin. `shares`, `bands` and `starts` are the smoothing, as a compressed sparse matrix."""
    smooth = sparse.csr_matrix((shares, bands, starts), (len(weights), len(spectra))) @ spectra
    result = np.empty((len(folds), spectra.shape[1]), np.float32)
    for summary, fold in enumerate(folds):
        own = weights[:, summary]
        terms = (smooth[band] if own[band] == 1 else own[band] * smooth[band] for band in np.flatnonzero(own))
        result[summary] = functools.reduce((np.fmax, np.fmin, np.add)[fold], terms)
    return result


def _loop(
    spectra: np.ndarray,
    shares: np.ndarray,
    bands: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    folds: np.ndarray,
) -> np.ndarray:
    """The loop for numba, with the arguments and the result of `_plain`."""
    pixels = spectra.shape[1]
    result = np.empty((len(folds), pixels), np.float32)
    smooth = np.empty(_BLOCK, np.float32)
    for first in range(0, pixels, _BLOCK):
        count = min(_BLOCK, pixels - first)
        for summary in range(len(folds)):
            result[summary, first : first + count] = 0 if folds[summary] == _SUM else np.nan
        for band in range(len(weights)):
            smooth[:] = 0
            for entry in range(starts[band], starts[band + 1]):
                _add_share(smooth, spectra[bands[entry], first : first + count], shares[entry])
            for summary in range(len(folds)):
                if weights[band, summary]:
                    _fold_in(result[summary, first : first + count], smooth, weights[band, summary], folds[summary])
    return result


def _add_share(total: np.ndarray, values: np.ndarray, share: float) -> None:
    for pixel in range(len(values)):
        total[pixel] += share * values[pixel]


def _fold_in(result: np.ndarray, values: np.ndarray, weight: float, fold: int) -> None:
    """Combine one more band with a summary so far. Only NaN differs from itself."""
    if fold == _MAXIMUM:
        for pixel in range(len(result)):
            old = result[pixel]
            new = weight * values[pixel]
            result[pixel] = new if (new > old) | (old != old) else old
    elif fold == _MINIMUM:
        for pixel in range(len(result)):
            old = result[pixel]
            new = weight * values[pixel]
            result[pixel] = new if (new < old) | (old != old) else old
    else:
        for pixel in range(len(result)):
            result[pixel] += weight * values[pixel]


KERNEL = Kernel(_loop, _plain, [_add_share, _fold_in])
