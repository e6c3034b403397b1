"""Giving one value to the chosen pixels of an image of bytes, in a single pass with no branch."""

from __future__ import annotations

import numpy as np

from .compiler import Kernel


def _plain(target: np.ndarray, value: np.ndarray, where: np.ndarray) -> None:
    """The NumPy twin. `value` may be an image too, and `where` is 0 or 1."""
    changes = target ^ value
    changes *= where
    target ^= changes


def _loop(target: np.ndarray, value: np.ndarray, where: np.ndarray) -> None:
    """The loop for numba, for one `value` and flat images."""
    for at in range(target.size):
        target[at] ^= (target[at] ^ value) * where[at]


KERNEL = Kernel(_loop, _plain)
