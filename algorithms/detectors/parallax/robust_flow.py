"""The published solver: the discontinuity-preserving optical flow of eq. 4.

N. Monzón, A. Salgado and J. Sánchez, "Robust Discontinuity Preserving Optical Flow Methods", Image Processing On Line
6 (2016), with its automatic lambda. The constants are the defaults of their program.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ...arrays.kernels.relaxation import relax_flow
from ...arrays.kernels.warp import warp_cubic
from ...core.progress import SILENT, Progress

_FIRST_BLUR = 0.8
_PYRAMID_BLUR = 0.6 * math.sqrt(3)
_MIN_SIDE = 16
_WARPS = 15
_TOLERANCE = 1e-4
_MAX_SWEEPS = 300
_EPSILON = np.float32(0.001)
_EDGE_PERCENTILE = 94
_MIN_SMOOTHNESS = 0.05


def robust_flow(
    first: np.ndarray, second: np.ndarray, *, alpha: float, gamma: float = 1.0, progress: Progress = SILENT
) -> np.ndarray:
    """Return the flow (2, row, column), as x and y in pixels, from each pixel of `first` to its match in `second`.

    `alpha` weighs smoothness, and `gamma` the constancy of the gradient; both refer to images from 0 to 255.
    """
    pyramid = [ndimage.gaussian_filter(np.stack([first, second]).astype(np.float32), (0, _FIRST_BLUR, _FIRST_BLUR))]
    while min(pyramid[-1].shape[1:]) >= 2 * _MIN_SIDE - 1:
        pyramid.append(ndimage.gaussian_filter(pyramid[-1], (0, _PYRAMID_BLUR, _PYRAMID_BLUR))[:, ::2, ::2])
    flow = np.zeros_like(pyramid[-1])
    for pair in reversed(pyramid):
        if flow.shape != pair.shape:
            positions = np.indices(pair.shape[1:]) / 2
            flow = 2 * np.stack([ndimage.map_coordinates(part, positions, order=1, mode="nearest") for part in flow])
        flow = _flow_at_scale(pair[0], pair[1], flow, alpha, gamma, progress)
    return flow


def _flow_at_scale(
    first: np.ndarray, second: np.ndarray, flow: np.ndarray, alpha: float, gamma: float, progress: Progress
) -> np.ndarray:
    """Warp, linearise the Euler-Lagrange equations of eq. 4 with the robust weights held fixed, solve, and repeat."""
    first_x, first_y = _gradient(first)
    second_x, second_y = _gradient(second)
    second_xx, second_yy = (ndimage.correlate1d(second, (1, -2, 1), axis, mode="nearest") for axis in (1, 0))
    derivatives = np.stack([second, second_x, second_y, second_xx, _gradient(second_x)[1], second_yy])
    smoothness = _smoothness(np.hypot(first_x, first_y), alpha)
    rows, columns = np.indices(first.shape, np.float32)
    for _ in range(_WARPS):
        progress.check()
        value, x, y, xx, xy, yy = warp_cubic(derivatives, flow)
        change = value - first
        change_x = x - first_x
        change_y = y - first_y
        inside = _within(columns + flow[0], first.shape[1]) & _within(rows + flow[1], first.shape[0])
        by_value = inside * _robust_weight(change**2)
        by_gradient = inside * np.float32(gamma) * _robust_weight(change_x**2 + change_y**2)
        tensor = by_value * np.stack([x * x, x * y, y * y])
        tensor += by_gradient * np.stack([xx * xx + xy * xy, (xx + yy) * xy, yy * yy + xy * xy])
        target = -by_value * change * np.stack([x, y])
        target -= by_gradient * np.stack([change_x * xx + change_y * xy, change_x * xy + change_y * yy])

        roughness = sum(part**2 for component in flow for part in _gradient(component))
        diffusion = np.float32(alpha) * smoothness * _robust_weight(smoothness * roughness)
        across = np.zeros_like(first)
        down = np.zeros_like(first)
        across[:, :-1] = (diffusion[:, :-1] + diffusion[:, 1:]) / 2
        down[:-1] = (diffusion[:-1] + diffusion[1:]) / 2
        target += np.diff(across * np.diff(flow, axis=2, append=np.float32(0)), axis=2, prepend=np.float32(0))
        target += np.diff(down * np.diff(flow, axis=1, append=np.float32(0)), axis=1, prepend=np.float32(0))
        flow = flow + relax_flow(tensor, target, across, down, tolerance=_TOLERANCE, sweeps=_MAX_SWEEPS)
    return flow


def _smoothness(edges: np.ndarray, alpha: float) -> np.ndarray:
    """Return eq. 4's Phi from the gradient's length. On the strongest edges, alpha times Phi is held at 0.05."""
    strong = max(float(np.percentile(edges, _EDGE_PERCENTILE)), 1e-6)
    return np.exp(np.float32(-math.log(alpha / _MIN_SMOOTHNESS)) * np.minimum(edges / np.float32(strong), 1))


def _robust_weight(square: np.ndarray) -> np.ndarray:
    """Return the weight that turns a squared error into an absolute one (the derivative of eq. 4's Psi)."""
    return 1 / np.sqrt(square + _EPSILON**2)


def _within(positions: np.ndarray, length: int) -> np.ndarray:
    """Return which positions lie on an axis of `length` pixels."""
    return (positions >= 0) & (positions <= length - 1)


def _gradient(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the central differences along x and along y."""
    along_x, along_y = (ndimage.correlate1d(image, (-0.5, 0, 0.5), axis, mode="nearest") for axis in (1, 0))
    return along_x, along_y
