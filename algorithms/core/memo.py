"""A cache for the steps of a decision, so that moving one threshold repeats only the steps that depend on it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Callable, TypeVar

Result = TypeVar("Result")


class Memo:
    """The last result of each step. Use one Memo for one measured scene, from one thread at a time."""

    def __init__(self) -> None:
        self._steps: dict[str, tuple[Hashable, Any]] = {}

    def get(self, step: str, depends_on: Hashable, compute: Callable[[], Result]) -> Result:
        """Return the step's last result if `depends_on` is as it was then; else compute it."""
        if step not in self._steps or self._steps[step][0] != depends_on:
            self._steps.pop(step, None)  # frees the old arrays before the new ones are made
            self._steps[step] = depends_on, compute()
        return self._steps[step][1]

    def is_outdated(self, step: str, depends_on: Hashable) -> bool:
        """Return whether the step has a result, but one that `get` would replace."""
        return step in self._steps and self._steps[step][0] != depends_on
