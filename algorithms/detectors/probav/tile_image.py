"""All of one tile's parameters that no setting changes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays.windows import focal_count
from ...core.grid import Window
from ...core.memo import Memo
from .lazy import lazy
from .spectral import Spectral
from .water import SMALL_WATER, water_boundary


def part_of(image: np.ndarray, window: Window) -> np.ndarray:
    """Return a window of (..., row, column) in one block of memory, on which NumPy is several times faster."""
    return np.ascontiguousarray(image[(..., *window.slices)])


class TileImage(Spectral):
    """The parameters of the four bands, and those that need the water or the whole scene too.

    The arrays that are given are the whole scene's. `ndi_peak` need not be filled until it is first read.
    """

    def __init__(
        self, window: Window, *, counts: np.ndarray, valid: np.ndarray, surface: np.ndarray, ndi_peak: np.ndarray
    ) -> None:
        super().__init__(part_of(counts, window), part_of(valid, window))
        self.surface = part_of(surface, window)  # parameter 22
        self.packed: dict[str, Any] = {}  # what `conditions` has made of the parameters
        self.memo = Memo()
        self._window = window
        self._ndi_peak = ndi_peak

    @lazy
    def ndi_peak(self) -> np.ndarray:
        """Parameter 12."""
        return part_of(self._ndi_peak, self._window)

    @lazy
    def water_35(self) -> np.ndarray:
        """Parameter 23: the pixels of large water in 35 x 35."""
        return focal_count(self.surface < SMALL_WATER, 35)

    @lazy
    def shore(self) -> np.ndarray:
        """Parameter 24: where land and water meet."""
        return water_boundary(self.surface)

    @lazy
    def is_dark_edge(self) -> np.ndarray:
        """For parameter 17, with our thresholds: the pixels that are much darker than their neighbours."""
        return (self.high_pass <= -1000) & (self.ndi_means >= -5) & ~self.shore

    @lazy
    def is_snow_coloured(self) -> np.ndarray:
        """For parameter 26: the bright pixels that are dark in the SWIR."""
        return (self.swir <= 350) & (self.mean3 >= 400)
