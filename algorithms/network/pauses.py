"""The pauses that servers have asked for, shared by the requests of one run."""

from __future__ import annotations

import threading
import time
from http import HTTPStatus

from ..core.links import origin_of
from . import limits
from .failures import RequestFailed


class Pauses:
    """When each server may next be asked. Any thread may use it."""

    def __init__(self) -> None:
        self._ends: dict[object, float] = {}
        self._lock = threading.Lock()

    def note(self, address: str, failure: RequestFailed) -> None:
        """Start a pause if a failure has a Retry-After, or says that there are too many requests."""
        unstated = limits.RETRY_WAITS[-1] if failure.status == HTTPStatus.TOO_MANY_REQUESTS else 0
        end = time.monotonic() + (unstated if failure.retry_after is None else failure.retry_after)
        server = origin_of(address)
        with self._lock:
            self._ends[server] = max(self._ends.get(server, end), end)

    def seconds_left(self, address: str) -> float:
        """Return how long a request to an address must still wait."""
        with self._lock:
            end = self._ends.get(origin_of(address))
        return 0 if end is None else max(end - time.monotonic(), 0)
