"""Work off the main thread. The thread never touches Qt, so a window may close at any moment."""

from __future__ import annotations

import queue
import threading
import time
from functools import partial
from typing import Any, Callable, NamedTuple

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...algorithms.core.assigned_crs import assigning_crs
from ...algorithms.core.errors import Cancelled, sentence_for
from ...algorithms.core.progress import Progress
from ...processing_provider.layers import assigned_crs_of

_POLL_MILLISECONDS = 4
# A quick job may finish though a newer one waits, or a dragged slider would show nothing until it stops.
_GRACE_SECONDS = 0.6
_threads: list[threading.Thread] = []


class Running(NamedTuple):
    """A job that runs: the share of it that is done, and its time so far."""

    kind: str
    fraction: float
    seconds: float


class _Job:
    def __init__(self, kind: str, work: Callable[[Progress], Any], then: Callable[[Any], None]) -> None:
        self.kind = kind
        self.work = work
        self.then = then
        self.assigned_crs = assigned_crs_of(QgsProject.instance().mapLayers().values())  # layers are the main thread's
        self.began = 0.0
        self.fraction = 0.0
        self.dropped = False  # its result is not wanted
        self.outdated = False  # a newer job of its kind waits

    def is_cancelled(self) -> bool:
        return self.dropped or (self.outdated and time.monotonic() - self.began > _GRACE_SECONDS)


class Worker(QObject):
    """Runs jobs one at a time, and of each kind only the newest. Results and signals arrive on the main thread."""

    failed = pyqtSignal(str)
    logged = pyqtSignal(str, bool)  # and whether it is a warning
    progressed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._jobs: list[_Job] = []  # the first is running
        self._inbox: queue.SimpleQueue = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue = queue.SimpleQueue()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._deliver)
        thread = threading.Thread(target=_run_jobs, args=(self._inbox, self._outbox), name="tuning", daemon=True)
        _threads[:] = [*(each for each in _threads if each.is_alive()), thread]
        thread.start()

    @property
    def is_busy(self) -> bool:
        return bool(self._jobs)

    def has(self, kind: str) -> bool:
        """Return whether a job of this kind runs or waits, and is still wanted."""
        return any(job.kind == kind and not job.dropped for job in self._jobs)

    def running(self) -> Running | None:
        if not self._jobs:
            return None
        job = self._jobs[0]
        return Running(kind=job.kind, fraction=job.fraction, seconds=time.monotonic() - job.began)

    def submit(self, kind: str, work: Callable[[Progress], Any], then: Callable[[Any], None]) -> None:
        """Have `work` done on the thread, and `then` called with its result on the main one."""
        if self._jobs and self._jobs[0].kind == kind:
            self._jobs[0].outdated = True
        self._jobs[1:] = [job for job in self._jobs[1:] if job.kind != kind]
        self._jobs.append(_Job(kind, work, then))
        if len(self._jobs) == 1:
            self._start()

    def cancel(self, *kinds: str) -> None:
        """Drop the jobs of these kinds, or all."""
        for job in self._jobs:
            if not kinds or job.kind in kinds:
                job.dropped = True
        self._jobs[1:] = [job for job in self._jobs[1:] if not job.dropped]

    def stop(self, clean_up: Callable[[], None] = lambda: None) -> None:
        """Cancel everything, and end the thread once it has called `clean_up`."""
        self.cancel()
        self._timer.stop()
        self._jobs.clear()
        self._inbox.put(clean_up)

    def _start(self) -> None:
        self._jobs[0].began = time.monotonic()
        self._inbox.put(self._jobs[0])
        self._timer.start(_POLL_MILLISECONDS)

    def _deliver(self) -> None:
        while self._jobs and not self._outbox.empty():
            job = self._jobs[0]
            event, value = self._outbox.get()
            if event in ("info", "warning"):
                if not job.dropped:
                    self.logged.emit(value, event == "warning")
                continue
            del self._jobs[0]
            if self._jobs:
                self._start()
            else:
                self._timer.stop()
            if event == "done" and not job.dropped:
                job.then(value)
            elif event == "failed" and not job.dropped and not job.outdated:
                self.failed.emit(value)
        self.progressed.emit()


def wait_for_workers() -> None:
    """Wait for the threads of stopped workers, whose code must stay loaded until they end."""
    while _threads:
        _threads.pop().join()


def _run_jobs(inbox: queue.SimpleQueue, outbox: queue.SimpleQueue) -> None:
    while isinstance(job := inbox.get(), _Job):
        outbox.put(_outcome(job, lambda event, value: outbox.put((event, value))))
    job()


def _outcome(job: _Job, send: Callable[[str, str], None]) -> tuple[str, Any]:
    progress = Progress(
        on_fraction=partial(setattr, job, "fraction"),
        is_cancelled=job.is_cancelled,
        info=partial(send, "info"),
        warn=partial(send, "warning"),
    ).redacted()
    try:
        with assigning_crs(job.assigned_crs):
            return "done", job.work(progress)
    except Cancelled:
        return "cancelled", None
    except Exception as error:
        return "failed", sentence_for(error)
