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
    # A border that is never allowed spares both versions the tests for the image's edge.
    padded = np.pad(values.astype(np.float32, copy=False), 1)
    grown = KERNEL(
        padded.ravel(), np.pad(seeds, 1).ravel(), np.pad(allowed, 1).ravel(), padded.shape[1], np.float32(tolerance)
    )
    return grown.reshape(padded.shape)[1:-1, 1:-1]


def _plain(values: np.ndarray, seeds: np.ndarray, allowed: np.ndarray, stride: int, tolerance: float) -> np.ndarray:
    """Join similar neighbours into a graph, and keep its components that touch a similar seed."""
    pixels = np.flatnonzero(allowed & ~seeds)
    all_seeds = pixels.size  # one node stands for every seed
    node = np.where(seeds, np.int32(all_seeds), np.int32(-1))
    node[pixels] = np.arange(pixels.size)
    starts = []
    ends = []
    for step in (-stride - 1, -stride, -stride + 1, -1, 1, stride - 1, stride, stride + 1):
        neighbour = node[pixels + step]
        joined = (neighbour > node[pixels]) & (np.abs(values[pixels + step] - values[pixels]) <= tolerance)
        starts.append(node[pixels[joined]])
        ends.append(neighbour[joined])
    edges = np.concatenate(starts), np.concatenate(ends)
    graph = sparse.coo_matrix((np.ones(edges[0].size, bool), edges), shape=(all_seeds + 1,) * 2)
    component = csgraph.connected_components(graph, directed=False)[1]
    grown = seeds.copy()
    grown[pixels] = component[:-1] == component[all_seeds]
    return grown


def _loop(values: np.ndarray, seeds: np.ndarray, allowed: np.ndarray, stride: int, tolerance: float) -> np.ndarray:
    """The loop for numba: a flood fill from each seed. The images are flat, with rows of `stride` pixels."""
    grown = seeds.copy()
    pending = np.empty(values.size, np.int64)
    for seed in range(values.size):
        if not seeds[seed]:
            continue
        pending[0] = seed
        count = 1
        while count:
            count -= 1
            pixel = pending[count]
            for step in (-stride - 1, -stride, -stride + 1, -1, 1, stride - 1, stride, stride + 1):
                neighbour = pixel + step
                if allowed[neighbour] and not grown[neighbour] and abs(values[neighbour] - values[pixel]) <= tolerance:
                    grown[neighbour] = True
                    pending[count] = neighbour
                    count += 1
    return grown


KERNEL = Kernel(_loop, _plain)
