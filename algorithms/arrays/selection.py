"""Choosing between values at each pixel by arithmetic, which has no branch.

On speckled masks that is several times faster than NumPy's own ways; tests/benchmarks/windows.py times both.
"""

from __future__ import annotations

import numpy as np


def assign_where(target: np.ndarray, value: int | np.ndarray, where: np.ndarray) -> None:
    """Do `np.copyto(target, value, where=where)` for an image of bytes."""
    changes = target ^ np.asarray(value, np.uint8)
    changes *= where.view(np.uint8)
    target ^= changes


def only_where(condition: np.ndarray, values: np.ndarray | np.generic) -> np.ndarray:
    """Return `np.where(condition, values, 0)` for finite values."""
    return np.multiply(values, condition.view(np.uint8))
