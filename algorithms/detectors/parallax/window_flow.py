"""Our solver: pyramidal Lucas-Kanade on cells of 4 x 4 pixels.

Each cell counts in inverse proportion to its mismatch. The rank transform of a cloud is alike in all colours and that
of the ground is not, so this weighting keeps a cloud's flow from being diluted by the ground beside it.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...arrays.kernels.cell_match import BORDER, CELL, match_cells

_LEVELS = 3  # reaches shifts of about 8 pixels
_STEPS = 3
_PYRAMID_BLUR = 0.5
# Both are sums over a cell, for images from 0 to 255: the mismatch of noise alone, and the pull of the last estimate.
_MIN_MISMATCH = np.float32(5 * CELL**2)
_DAMPING = np.float32(10 * CELL**2)


def build_pyramid(image: np.ndarray) -> list[np.ndarray]:
    """Return the image at each scale, coarsest first, padded as `match_cells` wants it."""
    levels: list[np.ndarray] = []
    for _ in range(_LEVELS):
        if levels:
            halved = (image[::2, ::2] + image[1::2, ::2] + image[::2, 1::2] + image[1::2, 1::2]) * np.float32(0.25)
            image = ndimage.gaussian_filter(halved, _PYRAMID_BLUR)
        image = np.pad(image, [(0, -side % CELL) for side in image.shape], mode="edge")
        levels.append(np.pad(image, BORDER, mode="edge"))
    return levels[::-1]


def window_flow(first: list[np.ndarray], second: list[np.ndarray], *, sigma: float) -> np.ndarray:
    """Return the flow (2, row, column), as x and y in pixels, of each cell from the `first` pyramid to the `second`.

    `sigma` is the width of the Gaussian window, in cells.
    """
    flow = None
    for one, other in zip(first, second):
        rows, columns = ((side - 2 * BORDER) // CELL for side in one.shape)
        if flow is None:
            flow = np.zeros((2, rows, columns), np.float32)
        else:
            flow = 2 * flow.repeat(2, axis=1).repeat(2, axis=2)[:, :rows, :columns]
        for _ in range(_STEPS):
            flow = _next_flow(match_cells(one, other, flow), flow, sigma)
    return np.asarray(flow)


def _next_flow(sums: np.ndarray, flow: np.ndarray, sigma: float) -> np.ndarray:
    """Return the flow (2, row, column) after one Lucas-Kanade step, from the `sums` of `match_cells`.

    Each cell was linearised at its own flow, so the equations are pooled for the whole flow and not for a step.
    """
    xx, xy, yy, xr, yr, mismatch = sums
    xx = xx + _DAMPING
    yy = yy + _DAMPING
    terms = np.stack([xx, xy, yy, xx * flow[0] + xy * flow[1] - xr, xy * flow[0] + yy * flow[1] - yr])
    terms /= mismatch + _MIN_MISMATCH
    xx, xy, yy, x, y = ndimage.gaussian_filter(terms, (0, sigma, sigma), truncate=2.5)
    return np.stack([yy * x - xy * y, xx * y - xy * x]) / (xx * yy - xy * xy)
