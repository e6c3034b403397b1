"""The rules' conditions as one bit a pixel.

The tables make some 200 comparisons and join them by 300 ANDs. On bits that takes an eighth of the memory's traffic,
and the comparisons that no setting changes are small enough to keep from one move of a slider to the next.
"""

from __future__ import annotations

import functools
import math
import operator
from typing import Any, Callable, TypeVar, cast

import numpy as np

from .tile_image import TileImage

Tile = TypeVar("Tile")
_KEPT_COMPARISONS = 24  # for each parameter; more than the tables make of any


class Condition:
    """A boolean image, packed. It has `&`, `|`, `^` and `~` as an array does."""

    def __init__(self, bits: np.ndarray, shape: tuple[int, ...]) -> None:
        self._bits = bits
        self.shape = shape

    @classmethod
    def of(cls, image: np.ndarray | Condition) -> Condition:
        """Return a boolean image as a Condition."""
        return image if isinstance(image, Condition) else cls(np.packbits(image), image.shape)

    def as_bytes(self) -> np.ndarray:
        """Return a new uint8 image that is 1 where the condition holds."""
        return np.unpackbits(self._bits, count=math.prod(self.shape)).reshape(self.shape)

    def __and__(self, other: Condition | np.ndarray | bool) -> Condition:
        bits = np.uint8(255 * other) if isinstance(other, bool) else Condition.of(other)._bits
        return Condition(self._bits & bits, self.shape)

    def __or__(self, other: Condition) -> Condition:
        return Condition(self._bits | other._bits, self.shape)

    def __xor__(self, other: Condition) -> Condition:
        return Condition(self._bits ^ other._bits, self.shape)

    def __invert__(self) -> Condition:
        return Condition(~self._bits, self.shape)


class Parameter:
    """An image of numbers, whose comparison with a limit is a Condition. It remembers its last comparisons."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self._compared: Callable[..., Condition] = functools.lru_cache(_KEPT_COMPARISONS)(
            lambda relation, limit: Condition.of(relation(values, limit))
        )
        self._combined: dict[tuple[object, int], Parameter] = {}

    def __ge__(self, limit: float) -> Condition:
        return self._compared(operator.ge, limit)

    def __gt__(self, limit: float) -> Condition:
        return ~(self <= limit)

    def __le__(self, limit: float) -> Condition:
        if self.values.dtype.kind in "iu" and limit < np.iinfo(self.values.dtype).max:  # so that more are shared
            return self < math.floor(limit) + 1
        return self._compared(operator.le, limit)

    def __lt__(self, limit: float) -> Condition:
        return ~self._compared(operator.ge, limit)

    def __eq__(self, value: object) -> Condition:  # type: ignore[override]
        if value == 0 and self.values.dtype.kind == "u":
            return self < 1
        return self._compared(operator.eq, value)

    def __add__(self, other: Parameter) -> Parameter:
        return self._combine(operator.add, other)

    def __sub__(self, other: Parameter) -> Parameter:
        return self._combine(operator.sub, other)

    def _combine(self, operation: Callable, other: Parameter) -> Parameter:
        """`other` must be of the same tile's image, and so live as long as this one."""
        key = (operation, id(other))
        if key not in self._combined:
            self._combined[key] = Parameter(operation(self.values, other.values))
        return self._combined[key]


class _Packed:
    """An object's attributes, with its images as Conditions and Parameters. `made` holds those asked for so far."""

    def __init__(self, source: object, made: dict[str, Any]) -> None:
        self._source = source
        self._made = made

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._source, name)
        if isinstance(value, TileImage):
            return _Packed(value, value.packed)
        if not isinstance(value, np.ndarray):
            return value
        if name not in self._made:
            self._made[name] = Condition.of(value) if value.dtype == bool else Parameter(value)
        return self._made[name]


def packed(tile: Tile) -> Tile:
    """Return a stand-in for a context, on which the tables give the same outcome faster. No image may hold NaN."""
    return cast(Tile, _Packed(tile, {}))


def as_bytes(value: object) -> np.ndarray:
    """Return a rule's value as uint8: a number, or an image of any of the kinds above."""
    if isinstance(value, Condition):
        return value.as_bytes()
    return np.asarray(value.values if isinstance(value, Parameter) else value, np.uint8)
