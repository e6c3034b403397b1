"""Seeded random numbers, choices, crops and fractal patterns, for making training examples."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Generic, TypeVar

import numpy as np
from scipy import fft, ndimage

Item = TypeVar("Item")

_FRACTAL_SIDE = 768
_FRACTALS_OF_A_SLOPE = 4
# Cycles per cell. A fractal's spectrum is flat below this.
_LOWEST_FREQUENCY = 0.005


class Sampler:
    """A random generator for square examples of `side` cells."""

    def __init__(self, seed: int, *, side: int) -> None:
        self.side = side
        self.generator = np.random.default_rng([seed, side])

    def chance(self, probability: float) -> bool:
        return self.generator.random() < probability

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self.generator.random()

    def log_uniform(self, low: float, high: float) -> float:
        return low * (high / low) ** self.generator.random()

    def index(self, count: int) -> int:
        return int(count * self.generator.random())

    def normal(self, *shape: int) -> np.ndarray:
        """Return float32 standard normal noise of this shape, or of one example's."""
        return self.generator.standard_normal(shape or (self.side, self.side), np.float32)

    def fractal(self, *slopes: float) -> np.ndarray:
        """Return (row, column) noise with mean 0 and deviation 1, of one of these slopes: 1 (rough) to 2.5 (smooth)."""
        (square,) = self.crop(_fractal(slopes[self.index(len(slopes))], self.index(_FRACTALS_OF_A_SLOPE)))
        return (square - square.mean()) / square.std()

    def crop(self, *images: np.ndarray) -> list[np.ndarray]:
        """Cut the same square from each image (..., row, column), and turn and mirror it at random.

        An image that is smaller than the square is mirrored outward.
        """
        rows, columns = (self._span(length) for length in images[0].shape[-2:])
        squares = [image[..., rows, :][..., columns] for image in images]
        if self.chance(0.5):
            squares = [square[..., ::-1, :] for square in squares]
        if self.chance(0.5):
            squares = [square[..., ::-1] for square in squares]
        if self.chance(0.5):
            squares = [square.swapaxes(-1, -2) for square in squares]
        return [np.array(square, np.float32, order="C") for square in squares]

    def _span(self, length: int) -> slice | np.ndarray:
        if length >= self.side:
            start = self.index(length - self.side + 1)
            return slice(start, start + self.side)
        position = (np.arange(self.side) + self.index(2 * length)) % (2 * length)
        return np.minimum(position, 2 * length - 1 - position)


class WeightedChoice(Generic[Item]):
    """Items that are drawn in proportion to their weights."""

    def __init__(self, weighted: Iterable[tuple[Item, float]]) -> None:
        self._items, weights = zip(*weighted)
        self._cumulative = np.cumsum(weights)

    def draw(self, rng: Sampler) -> Item:
        return self._items[np.searchsorted(self._cumulative, rng.uniform(0, self._cumulative[-1]))]


@functools.cache
def _fractal(slope: float, seed: int) -> np.ndarray:
    noise = np.random.default_rng([seed, round(10 * slope)]).standard_normal((_FRACTAL_SIDE, _FRACTAL_SIDE))
    frequency = np.hypot(fft.fftfreq(_FRACTAL_SIDE)[:, None], fft.rfftfreq(_FRACTAL_SIDE))
    spectrum = fft.rfft2(noise) / (frequency + _LOWEST_FREQUENCY) ** slope
    return ndimage.gaussian_filter(fft.irfft2(spectrum), 0.45).astype(np.float32)
