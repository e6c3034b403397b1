"""Whether a detector's decisions keep up with a slider on this scene and this machine."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LONGEST_SECONDS = 0.065  # drawing the mask brings it to about 80 ms
_DRAFT_CELLS = 300_000


class Pace:
    """Times the exact decisions on a working grid of some `cells`. A draft takes each `step`th row and column."""

    def __init__(self, cells: int) -> None:
        self.step = math.ceil(math.sqrt(cells / _DRAFT_CELLS))
        self._seconds = 0.0

    @contextmanager
    def timing(self) -> Iterator[None]:
        """Time a decision. One that is cancelled says nothing."""
        began = time.perf_counter()
        yield
        self._seconds = time.perf_counter() - began

    @property
    def needs_draft(self) -> bool:
        """Whether the last decision was too slow, and a draft would be quicker."""
        return self.step > 1 and self._seconds > _LONGEST_SECONDS
