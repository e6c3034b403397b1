"""Running the work that reads one link, on a thread of its own.

A request cannot be interrupted. So the caller waits for that thread, and on Cancel leaves it to its time limit.
"""

from __future__ import annotations

import queue
import threading
import time
import weakref
from concurrent.futures import Future, wait
from typing import Callable, TypeVar

from ..core.links import name_of, web_address
from ..core.progress import SILENT, Progress
from . import gdal_settings, limits
from .failures import FetchError, RequestFailed
from .pauses import Pauses
from .proxy import Proxy, proxy_for

Result = TypeVar("Result")

_THREAD_NAME = "network"


def is_network_thread() -> bool:
    """Whether the caller is the work of a `Connection`, which reports a failed attempt as RequestFailed."""
    return threading.current_thread().name == _THREAD_NAME


class Connection:
    """The calls for one link. They share a thread, and so its open sockets and its GDAL options.

    Connections that share their `pauses` all wait when a server asks one of them to.
    """

    def __init__(self, link: str, progress: Progress = SILENT, pauses: Pauses | None = None) -> None:
        self.link = link
        self._pauses = pauses
        self.proxy = proxy_for(web_address(link) or link)
        self._progress = progress
        self._jobs: queue.SimpleQueue = queue.SimpleQueue()
        self._end = weakref.finalize(self, self._jobs.put, None)
        # A daemon, so that a stalled request cannot keep QGIS from closing.
        threading.Thread(target=_serve, args=(self._jobs, self.proxy), name=_THREAD_NAME, daemon=True).start()

    def call(self, work: Callable[[], Result]) -> Result:
        """Return the result of `work`, which is tried again if it raises RequestFailed for a cause that may pass."""
        if is_network_thread():  # the outer call does the retrying
            return work()
        waits = list(limits.RETRY_WAITS)
        first_failure = None
        while True:
            self._wait_for_server()
            try:
                return self._attempt(work)
            except RequestFailed as failure:
                if self._pauses is not None:
                    self._pauses.note(self.link, failure)
                gdal_settings.forget(self.link, whole_server=True)
                first_failure = first_failure or time.monotonic()
                has_time = time.monotonic() - first_failure < limits.RETRY_TIME
                asked = failure.retry_after or 0
                if not (failure.may_pass and waits and has_time and asked <= limits.LONGEST_RETRY_AFTER):
                    raise self._error(failure) from None
            self._pause(max(waits.pop(0), asked))

    def close(self, release: Callable[[], None] = lambda: None) -> None:
        """Call `release` after any request that is still running, and end the thread. This does not wait."""
        self._jobs.put((release, Future()))
        self._end()

    def _attempt(self, work: Callable[[], Result]) -> Result:
        self._progress.check()
        if not self._end.alive:
            raise ValueError("The connection is closed.")
        future: Future[Result] = Future()
        self._jobs.put((work, future))
        try:
            while not wait([future], limits.CANCEL_CHECK_TIME).done:
                self._progress.check()
        finally:
            future.cancel()
        return future.result()

    def _wait_for_server(self) -> None:
        while self._pauses is not None and (left := self._pauses.seconds_left(self.link)) > 0:
            if left > limits.LONGEST_RETRY_AFTER:
                raise self._error(RequestFailed(f"it asks for a pause of {left / 60:.0f} min", "try again later"))
            self._pause(left)

    def _pause(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._progress.check()
            time.sleep(min(left, limits.CANCEL_CHECK_TIME))

    def _error(self, failure: RequestFailed) -> FetchError:
        error = FetchError(f"{name_of(self.link)} cannot be fetched from its server ({failure}); {failure.remedy}.")
        error.status = failure.status
        error.reason = str(failure)
        return error


def _serve(jobs: queue.SimpleQueue, proxy: Proxy | None) -> None:
    gdal_settings.apply_to_this_thread(proxy)
    while job := jobs.get():
        _run(*job)
        del job  # it may hold the last reference to its connection


def _run(work: Callable[[], Result], future: Future[Result]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)
