"""The five features (section 3.2), and the byte that each is kept in so that a whole tile fits in memory."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

NO_DATA = 0
_EPSILON = np.float32(1e-9)


class Feature(NamedTuple):
    """A feature's name and its coding in one byte.

    Codes 1 to 255 span `low` to `high` on a logarithmic scale. `rises` is true if clouds have the high values.
    """

    name: str
    low: float
    high: float
    rises: bool

    def encode(self, values: np.ndarray) -> np.ndarray:
        """Return the uint8 codes of some values. Those beyond the range get code 1 or 255."""
        steps = np.log(np.clip(values, self.low, self.high) / np.float32(self.low)) * np.float32(1 / self.step)
        return (steps + np.float32(1.5)).astype(np.uint8)

    def values(self) -> np.ndarray:
        """Return the value of each of the 256 codes; NaN for NO_DATA."""
        return np.r_[np.nan, np.geomspace(self.low, self.high, 255)].astype(np.float32)

    @property
    def step(self) -> float:
        """The natural logarithm of the ratio between the values of two neighbouring codes."""
        return math.log(self.high / self.low) / 254


FEATURES = {
    "M": Feature("Shift between colours (pixels)", 0.01, 20, rises=True),
    "A": Feature("Disagreement in direction (radians)", 0.004, 4 * math.pi / 3, rises=False),
    "R": Feature("Disagreement in length (ratio)", 0.002, 20, rises=False),
    "K": Feature("Colour saturation", 0.002, 2, rises=False),
    "L": Feature("Brightness (reflectance)", 0.005, 3, rises=True),
}


class Flows(NamedTuple):
    """The four flows (x, y) of algorithm 1, in pixels, on a grid of `cell` x `cell` pixels."""

    red_green: np.ndarray
    green_blue: np.ndarray
    red_blue: np.ndarray
    smooth: np.ndarray
    cell: int


def flow_features(flows: Flows) -> dict[str, np.ndarray]:
    """Return M (eq. 7, pixels), A (eq. 5, radians) and R (eq. 6, a ratio), each (row, column) on the flows' grid."""
    in_green = np.indices(flows.red_green.shape[1:], np.float32) + flows.red_green[::-1] / np.float32(flows.cell)
    onward = np.stack([ndimage.map_coordinates(part, in_green, order=1, mode="nearest") for part in flows.green_blue])
    a, b, c = (np.arctan2(flow[1], flow[0]) for flow in (flows.red_green, onward, flows.red_blue))
    first = np.minimum(np.minimum(a, b), c)
    last = np.maximum(np.maximum(a, b), c)
    middle = a + b + c - first - last
    turn = np.float32(2 * math.pi)
    widest_gap = np.maximum(np.maximum(middle - first, last - middle), turn - last + first)
    residual = flows.red_blue - flows.red_green - onward
    return {
        "M": np.hypot(*flows.smooth),
        "A": turn - widest_gap,  # the narrowest cone around three directions leaves out the widest gap
        "R": (np.hypot(*residual) + _EPSILON) / (np.hypot(*flows.red_blue) + _EPSILON),
    }


def colour_features(colours: np.ndarray) -> dict[str, np.ndarray]:
    """Return K (eq. 9) and L (eq. 8) of positive reflectances (3, row, column)."""
    return {"K": np.log(colours).std(axis=0), "L": colours.mean(axis=0)}
