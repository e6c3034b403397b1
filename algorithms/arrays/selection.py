"""Choosing between values at each pixel by arithmetic, which has no branch.

On speckled masks that is several times faster than NumPy's own ways; tests/benchmarks/windows.py times both.
"""

from __future__ import annotations

import numpy as np

from .kernels.assign import KERNEL as ASSIGN


def assign_where(target: np.ndarray, value: int | np.ndarray, where: np.ndarray) -> None:
    """Do `np.copyto(target, value, where=where)` for an image of bytes."""
    if np.ndim(value) == 0 and target.flags.c_contiguous:
        ASSIGN(target.ravel(), np.uint8(value), where.ravel().view(np.uint8))
    else:
        ASSIGN.twin(target, np.asarray(value, np.uint8), where.view(np.uint8))


def only_where(condition: np.ndarray, values: np.ndarray | np.generic) -> np.ndarray:
    """Return `np.where(condition, values, 0)` for finite values."""
    return np.multiply(values, condition.view(np.uint8))
