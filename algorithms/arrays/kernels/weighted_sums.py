"""Weighted sums of shifted runs of one array: a convolution that needs no copy of each patch.

numpy's matrix product needs those copies, and small pieces to stay on one thread. `make bench` compares the two.
"""

from __future__ import annotations

import numpy as np

from ..matrices import product_on_one_thread
from .compiler import Kernel

# The loop takes this many outputs and terms at once, which about fills the processor's registers.
_OUTPUTS = 4
_TERMS = 4
# It works on this many positions at a time, which stay in the fastest cache.
_CHUNK = 1024
_PLAIN_CHUNK = 4096

Four = tuple[float, float, float, float]


def weighted_sums(
    values: np.ndarray, *, starts: np.ndarray, weights: np.ndarray, bias: np.ndarray, length: int, lowest: float
) -> np.ndarray:
    """Return float32 (output, position): `bias` plus the `weights` (output, term) times each term, at least `lowest`.

    A term is the run of `length` numbers in the flat, finite, float32 `values` that begins at its one of `starts`.
    """
    outputs, terms = weights.shape
    all_outputs = -(-outputs // _OUTPUTS) * _OUTPUTS
    all_terms = -(-terms // _TERMS) * _TERMS
    padded_weights = np.zeros((all_outputs, all_terms), np.float32)
    padded_weights[:outputs, :terms] = weights
    padded_bias = np.zeros(all_outputs, np.float32)
    padded_bias[:outputs] = bias
    padded_starts = np.zeros(all_terms, np.int64)
    padded_starts[:terms] = starts
    result = np.empty((all_outputs, length), np.float32)
    KERNEL(values, padded_starts, padded_weights, padded_bias, np.float32(lowest), result)
    return result[:outputs]


def _plain(
    values: np.ndarray, starts: np.ndarray, weights: np.ndarray, bias: np.ndarray, lowest: float, result: np.ndarray
) -> None:
    """The NumPy twin, which fills `result`."""
    for first in range(0, result.shape[1], _PLAIN_CHUNK):
        part = result[:, first : first + _PLAIN_CHUNK]
        runs = np.lib.stride_tricks.sliding_window_view(values, part.shape[1])
        product_on_one_thread(weights, runs[starts + first], out=part)
        part += bias[:, None]
        # numpy compares with a row five times as fast as with one number.
        np.maximum(part, np.full(part.shape[1], lowest, np.float32), out=part)


def _loop(
    values: np.ndarray, starts: np.ndarray, weights: np.ndarray, bias: np.ndarray, lowest: float, result: np.ndarray
) -> None:
    """The loop for numba, with the arguments of `_plain`."""
    sums = np.empty(_OUTPUTS * _CHUNK, np.float32)
    for first in range(0, result.shape[1], _CHUNK):
        count = min(_CHUNK, result.shape[1] - first)
        for output in range(0, len(weights), _OUTPUTS):
            for each in range(_OUTPUTS):
                _fill(sums[each * _CHUNK :], bias[output + each], count)
            for term in range(0, len(starts), _TERMS):
                _add_terms(sums, values, starts, weights, output, term, first, count)
            for each in range(_OUTPUTS):
                _copy_at_least(result[output + each, first:], sums[each * _CHUNK :], lowest, count)


def _fill(target: np.ndarray, value: float, count: int) -> None:
    """This and the next loop take several positions at once only in functions of their own."""
    for at in range(count):
        target[at] = value


def _copy_at_least(target: np.ndarray, source: np.ndarray, lowest: float, count: int) -> None:
    for at in range(count):
        target[at] = source[at] if source[at] > lowest else lowest


def _add_terms(
    sums: np.ndarray,
    values: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    output: int,
    term: int,
    first: int,
    count: int,
) -> None:
    """Add four terms to four outputs. The compiler takes several positions at once only if all is spelled out."""
    run0 = values[first + starts[term] :]
    run1 = values[first + starts[term + 1] :]
    run2 = values[first + starts[term + 2] :]
    run3 = values[first + starts[term + 3] :]
    weights0 = _four(weights[output], term)
    weights1 = _four(weights[output + 1], term)
    weights2 = _four(weights[output + 2], term)
    weights3 = _four(weights[output + 3], term)
    for at in range(count):
        terms = (run0[at], run1[at], run2[at], run3[at])
        sums[at] = _plus_dot(sums[at], weights0, terms)
        sums[_CHUNK + at] = _plus_dot(sums[_CHUNK + at], weights1, terms)
        sums[2 * _CHUNK + at] = _plus_dot(sums[2 * _CHUNK + at], weights2, terms)
        sums[3 * _CHUNK + at] = _plus_dot(sums[3 * _CHUNK + at], weights3, terms)


def _four(row: np.ndarray, at: int) -> Four:
    return row[at], row[at + 1], row[at + 2], row[at + 3]


def _plus_dot(total: float, a: Four, b: Four) -> float:
    return total + a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


KERNEL = Kernel(_loop, _plain, helpers=(_four, _plus_dot, _add_terms, _fill, _copy_at_least), fuses_multiply_add=True)
