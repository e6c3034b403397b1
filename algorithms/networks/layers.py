"""A network's layers. Arrays are float32 (channel, row, column)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays.kernels.weighted_sums import weighted_sums


@dataclass(frozen=True, eq=False)
class Convolution:
    """A convolution as PyTorch's Conv2d computes it, followed by a ReLU if `relu` is set.

    `weights` is (output, input, row, column), and `bias` is (output,). The kernel's side decides the rest:
    1 x 1 is a dense layer on each cell, 2 x 2 has a stride of 2, and 3 x 3 is padded with zeros to keep the shape.
    """

    weights: np.ndarray
    bias: np.ndarray
    relu: bool

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Return (output, row, column) for (input, row, column)."""
        side = self.weights.shape[-1]
        channels, rows, columns = values.shape
        if side == 3:
            # In the flat, padded array, each of the nine neighbours lies a fixed step from its cell.
            planes = np.zeros((channels, rows + 3, columns + 2), np.float32)
            planes[:, 1:-2, 1:-1] = values
            steps = (np.arange(3)[:, None] * planes.shape[2] + np.arange(3)).ravel()
        else:
            rows //= side
            columns //= side
            blocks = values[:, : rows * side, : columns * side].reshape(channels, rows, side, columns, side)
            planes = blocks.transpose(0, 2, 4, 1, 3).reshape(channels * side * side, rows, columns)
            steps = np.zeros(1, int)
        _, plane_rows, width = planes.shape
        result = weighted_sums(
            np.ascontiguousarray(planes, np.float32).ravel(),
            starts=(np.arange(len(planes))[:, None] * plane_rows * width + steps).ravel(),
            weights=self.weights.reshape(len(self.bias), -1),
            bias=self.bias,
            length=rows * width,
            lowest=0 if self.relu else -np.inf,
        )
        return result.reshape(len(result), rows, width)[:, :, :columns]


def add_upsampled(coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """Add `coarse`, enlarged twice by nearest neighbour, to `fine` in place, and return that."""
    widened = np.empty((coarse.shape[1], fine.shape[2]), np.float32)
    for coarse_plane, fine_plane in zip(coarse, fine):  # one at a time, so that they stay in the processor's cache
        widened[:, ::2] = coarse_plane
        widened[:, 1::2] = coarse_plane
        fine_plane[::2] += widened
        fine_plane[1::2] += widened
    return fine


def strips(shape: tuple[int, ...], cells: int, *, multiple: int = 2) -> Iterator[slice]:
    """Yield the rows of a grid in strips of about this many cells. Each starts on a `multiple` of rows."""
    rows, columns = shape
    step = multiple * max(1, cells // (multiple * max(columns, 1)))
    for start in range(0, rows, step):
        yield slice(start, min(start + step, rows))
