"""A network's layers. Arrays are float32 (channel, row, column)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays.matrices import product_on_one_thread

# A strip of this many cells stays in the processor's cache while it is worked on.
_STRIP_CELLS = 4096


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
        stride = 2 if side == 2 else 1
        rows = values.shape[1] // stride
        columns = values.shape[2] // stride
        if side == 3:
            values = np.pad(values, ((0, 0), (1, 1), (1, 1)))
        matrix = self.weights.reshape(len(self.bias), -1)
        result = np.empty((len(matrix), rows * columns), np.float32)
        for strip in strips((rows, columns), _STRIP_CELLS):
            part = result[:, strip.start * columns : strip.stop * columns]
            under = values[:, strip.start * stride : (strip.stop - 1) * stride + side]
            product_on_one_thread(matrix, _patches(under, side, stride), out=part)
            part += self.bias[:, None]
            if self.relu:  # numpy compares with a row of zeros five times as fast as with the number 0
                np.maximum(part, np.zeros(part.shape[1], np.float32), out=part)
        return result.reshape(len(matrix), rows, columns)


def add_upsampled(coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """Add `coarse`, enlarged twice by nearest neighbour, to `fine` in place, and return that."""
    for down, across in np.ndindex(2, 2):
        fine[:, down::2, across::2] += coarse
    return fine


def strips(shape: tuple[int, ...], cells: int, *, multiple: int = 2) -> Iterator[slice]:
    """Yield the rows of a grid in strips of about this many cells. Each starts on a `multiple` of rows."""
    rows, columns = shape
    step = multiple * max(1, cells // (multiple * max(columns, 1)))
    for start in range(0, rows, step):
        yield slice(start, min(start + step, rows))


def _patches(values: np.ndarray, side: int, stride: int) -> np.ndarray:
    """Return the cells under each position of a kernel, as (channel then row then column, position)."""
    if side == 1:
        return values.reshape(len(values), -1)
    squares = np.lib.stride_tricks.sliding_window_view(values, (1, side, side))[:, ::stride, ::stride, 0]
    return squares.transpose(0, 3, 4, 1, 2).reshape(len(values) * side * side, -1)
