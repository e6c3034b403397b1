"""A property that is computed once."""

from __future__ import annotations

from typing import Any, Callable, Generic, TypeVar

Value = TypeVar("Value")


class lazy(Generic[Value]):
    """A cached property with no lock.

    Before Python 3.12, functools.cached_property has one lock for all instances, so the tiles' threads would wait for
    each other.
    """

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, owner: object, _: type | None = None) -> Value:
        value = self._compute(owner)
        owner.__dict__[self._compute.__name__] = value  # found before this descriptor from now on
        return value
