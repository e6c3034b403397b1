"""For each pixel, the first of some linear solutions that has no negative part."""

from __future__ import annotations

import numpy as np

from .compiler import Kernel

TOLERANCE = 1e-10


def first_feasible(solutions: np.ndarray, kept: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return (part, pixel): `solution @ values` for the first of the `solutions` that gives no negative part there.

    `solutions` is (solution, part, term), and `values` is (term, pixel). Only the parts that are `kept` (solution,
    part) are returned. The others are 0, as all are if no solution is feasible.
    """
    return KERNEL(*(np.ascontiguousarray(each, float) for each in (solutions, kept, values)))


def _plain(solutions: np.ndarray, kept: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The NumPy twin: try each solution on the pixels that are left."""
    result = np.zeros((kept.shape[1], values.shape[1]))
    unsolved = np.arange(values.shape[1])
    for solution, is_kept in zip(solutions, kept):
        parts = solution @ values
        solved = parts.min(axis=0) >= -TOLERANCE
        if solved.any():
            result[:, unsolved[solved]] = parts[:, solved] * is_kept[:, None]
            unsolved = unsolved[~solved]
            values = values[:, ~solved]
    return result


def _loop(solutions: np.ndarray, kept: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The loop for numba. It drops a solution at its first negative part."""
    count, part_count, term_count = solutions.shape
    result = np.zeros((part_count, values.shape[1]))
    parts = np.empty(part_count)
    for pixel in range(values.shape[1]):
        for solution in range(count):
            is_feasible = True
            for part in range(part_count):
                total = 0.0
                for term in range(term_count):
                    total += solutions[solution, part, term] * values[term, pixel]
                parts[part] = total
                if not total >= -TOLERANCE:
                    is_feasible = False
                    break
            if is_feasible:
                for part in range(part_count):
                    result[part, pixel] = parts[part] * kept[solution, part]
                break
    return result


KERNEL = Kernel(_loop, _plain)
