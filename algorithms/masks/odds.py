"""The log-odds behind a mask, to which other evidence is added."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class CloudOdds(NamedTuple):
    """A detector's log-odds of cloud (row, column), in square cells of `cell` pixels. Above `threshold` is cloud."""

    cells: np.ndarray
    cell: int
    threshold: float
