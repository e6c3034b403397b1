"""What the two ways of retrieving water vapour share."""

from __future__ import annotations

import numpy as np

COLUMNS = np.linspace(0, 3, 301) ** 2  # g/cm², at which absorption is tabulated
# Below this reflectance the light comes from haze and not from the ground, and says nothing of the column.
DARKEST_GROUND = 0.02


class Retrieval:
    """The retrieval for one scene. `bands` are the indices to read, in the order that `signals` wants them."""

    bands: list[int]
    description: str

    def signals(self, toa: np.ndarray) -> np.ndarray:
        """Reduce top-of-atmosphere reflectance (band, row, column) in the `bands` to (2, row, column).

        The first signal is the ground's reflectance, and the second measures the absorption.
        """
        raise NotImplementedError

    def column(self, signals: np.ndarray) -> np.ndarray:
        """Return g/cm² for each pixel of `signals`; NaN where the ground is too dark or the absorption too deep."""
        raise NotImplementedError

    def map(self, signals: np.ndarray) -> np.ndarray:
        """Return g/cm² (row, column) from the signals of a whole scene. Unlike `column`, it may use neighbours."""
        return self.column(signals)
