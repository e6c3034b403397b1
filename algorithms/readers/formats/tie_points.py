"""A quantity that a product gives on a coarse grid of tie points, such as the sun's angle over a wide swath."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...core.grid import Window


class TiePoints(NamedTuple):
    """`values` is (row, column). `first` is the image's pixel under its first point, and `step` its spacing in pixels.

    Both are pairs of a row and a column.
    """

    values: np.ndarray
    first: tuple[float, float]
    step: tuple[float, float]

    @classmethod
    def spanning(cls, values: np.ndarray, shape: tuple[int, int]) -> TiePoints:
        """Return tie points that run from the first pixel of an image to its last."""
        rows, columns = (max(side - 1, 1) / max(count - 1, 1) for side, count in zip(shape, values.shape))
        return cls(values, first=(0, 0), step=(rows, columns))

    @classmethod
    def of_snap(cls, values: np.ndarray, offset: tuple[float, float], step: tuple[float, float]) -> TiePoints:
        """Return tie points from SNAP's description, in which the first pixel's centre is at 0.5."""
        return cls(values, first=(offset[0] - 0.5, offset[1] - 0.5), step=step)

    def read(self, window: Window) -> np.ndarray:
        """Return float32 (row, column) for a window of the image, interpolated bilinearly."""
        places = [
            (np.arange(part.start, part.stop) - first) / step
            for part, first, step in zip(window.slices, self.first, self.step)
        ]
        coordinates = np.meshgrid(*places, indexing="ij")
        return ndimage.map_coordinates(self.values, coordinates, output=np.float32, order=1, mode="nearest")
