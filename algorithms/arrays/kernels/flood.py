"""Growing regions through neighbouring pixels of similar value."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .compiler import Kernel


def flood_similar(values: np.ndarray, seeds: np.ndarray, allowed: np.ndarray, *, tolerance: float) -> np.ndarray:
    """Return bool (row, column): `seeds`, and each `allowed` pixel that a chain of 8-neighbours joins to them.

    No step of a chain changes `values` by more than `tolerance`, and NaN stops it.
    """
    if not seeds.any():
        return seeds.copy()
    values = np.ascontiguousarray(values, np.float32)
    return KERNEL(values, np.ascontiguousarray(seeds), np.flatnonzero(allowed & ~seeds), np.float32(tolerance))


def _plain(values: np.ndarray, seeds: np.ndarray, allowed: np.ndarray, tolerance: float) -> np.ndarray:
    """Join similar neighbours into a graph, and keep its components that touch a similar seed.

    `allowed` holds the flat indices of the allowed pixels that are not seeds.
    """
    stride = values.shape[1] + 2
    pixels = allowed + 2 * (allowed // values.shape[1]) + stride + 1  # within a border that is never allowed
    padded = np.pad(values, 1).ravel()
    all_seeds = pixels.size  # one node stands for every seed
    node = np.where(np.pad(seeds, 1).ravel(), np.int32(all_seeds), np.int32(-1))
    node[pixels] = np.arange(pixels.size)
    starts = []
    ends = []
    for step in (-stride - 1, -stride, -stride + 1, -1, 1, stride - 1, stride, stride + 1):
        neighbour = node[pixels + step]
        joined = (neighbour > node[pixels]) & (np.abs(padded[pixels + step] - padded[pixels]) <= tolerance)
        starts.append(node[pixels[joined]])
        ends.append(neighbour[joined])
    edges = np.concatenate(starts), np.concatenate(ends)
    graph = sparse.coo_matrix((np.ones(edges[0].size, bool), edges), shape=(all_seeds + 1,) * 2)
    component = csgraph.connected_components(graph, directed=False)[1]
    grown = seeds.copy()
    grown.put(allowed, component[:-1] == component[all_seeds])
    return grown


def _loop(values: np.ndarray, seeds: np.ndarray, allowed: np.ndarray, tolerance: float) -> np.ndarray:
    """The loop for numba: a flood fill from each allowed pixel that has a similar seed beside it."""
    rows, columns = values.shape
    grown = seeds.copy()
    is_open = np.zeros(values.size, np.bool_)
    for pixel in allowed:
        is_open[pixel] = True
    pending = np.empty(allowed.size + 1, np.int64)
    for start in allowed:
        pending[0] = start
        count = int(is_open[start])
        while count:
            count -= 1
            row, column = divmod(pending[count], columns)
            is_joined = grown[row, column]  # all are but the start, which comes again if it meets a seed
            for down in range(max(row - 1, 0), min(row + 2, rows)):
                for across in range(max(column - 1, 0), min(column + 2, columns)):
                    if not abs(values[down, across] - values[row, column]) <= tolerance:
                        continue
                    joins = down * columns + across if is_joined else start
                    if is_open[joins] and (is_joined or seeds[down, across]):
                        is_open[joins] = False
                        grown[joins // columns, joins % columns] = True
                        pending[count] = joins
                        count += 1
    return grown


KERNEL = Kernel(_loop, _plain)
