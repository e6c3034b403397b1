"""How well each cell of one image matches another image, at that cell's own shift."""

from __future__ import annotations

import numpy as np

from .compiler import Kernel

CELL = 4
# Images have a border this wide, so that no shifted cell leaves them.
BORDER = 24


def match_cells(first: np.ndarray, second: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Return float32 (6, row, column): the Lucas-Kanade sums over each cell, gx gx, gx gy, gy gy, gx r, gy r and r r.

    `flow` is each cell's shift (2, row, column), x then y, in pixels. r is `second`, sampled bilinearly at that shift,
    minus `first`; g is the gradient of `first`. Both images are float32, with a border of BORDER pixels around the
    cells.
    """
    return KERNEL(first, second, np.ascontiguousarray(np.clip(flow, 1 - BORDER, BORDER - 2), np.float32))


def _plain(first: np.ndarray, second: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """The NumPy twin: return the sums (6, row, column), taking one pixel of every cell at a time."""
    _, rows, columns = flow.shape
    whole = np.floor(flow)
    across, down = flow - whole
    stride = first.shape[1]
    corner = (BORDER + CELL * np.arange(rows))[:, None] * stride + BORDER + CELL * np.arange(columns)
    shifted = corner + whole[1].astype(np.intp) * stride + whole[0].astype(np.intp)
    block = [[second.ravel()[y * stride + x :].take(shifted) for x in range(CELL + 1)] for y in range(CELL + 1)]
    lines = [[line[x] + across * (line[x + 1] - line[x]) for x in range(CELL)] for line in block]

    def at(y: int, x: int) -> np.ndarray:
        return first[BORDER + y :: CELL, BORDER + x :: CELL][:rows, :columns]

    sums = np.zeros((6, rows, columns), np.float32)
    for y, x in np.ndindex(CELL, CELL):
        residual = lines[y][x] + down * (lines[y + 1][x] - lines[y][x]) - at(y, x)
        gx = (at(y, x + 1) - at(y, x - 1)) * np.float32(0.5)
        gy = (at(y + 1, x) - at(y - 1, x)) * np.float32(0.5)
        for total, term in zip(sums, (gx * gx, gx * gy, gy * gy, gx * residual, gy * residual, residual * residual)):
            total += term
    return sums


def _loop(first: np.ndarray, second: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """The loop for numba: return the sums (6, row, column), cell by cell."""
    _, rows, columns = flow.shape
    sums = np.empty((6, rows, columns), np.float32)
    one = np.uint64(1)  # unsigned indices spare the tests for negative ones
    half = np.float32(0.5)
    for row in range(rows):
        for column in range(columns):
            whole_x = np.floor(flow[0, row, column])
            whole_y = np.floor(flow[1, row, column])
            across = flow[0, row, column] - whole_x
            down = flow[1, row, column] - whole_y
            xx = xy = yy = xr = yr = rr = np.float32(0)
            for step_y in range(CELL):
                y = np.uint64(BORDER + CELL * row + step_y)
                v = np.uint64(BORDER + CELL * row + step_y + int(whole_y))
                for step_x in range(CELL):
                    x = np.uint64(BORDER + CELL * column + step_x)
                    u = np.uint64(BORDER + CELL * column + step_x + int(whole_x))
                    upper = second[v, u] + across * (second[v, u + one] - second[v, u])
                    lower = second[v + one, u] + across * (second[v + one, u + one] - second[v + one, u])
                    residual = upper + down * (lower - upper) - first[y, x]
                    gx = (first[y, x + one] - first[y, x - one]) * half
                    gy = (first[y + one, x] - first[y - one, x]) * half
                    xx = xx + gx * gx
                    xy = xy + gx * gy
                    yy = yy + gy * gy
                    xr = xr + gx * residual
                    yr = yr + gy * residual
                    rr = rr + residual * residual
            for index, total in enumerate((xx, xy, yy, xr, yr, rr)):
                sums[index, row, column] = total
    return sums


KERNEL = Kernel(_loop, _plain)
