"""Running a batch's tasks on dask.distributed workers. Dask itself runs a lost worker's tasks again."""

from __future__ import annotations

import importlib
import json
import pkgutil
import queue
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import Future, wait
from operator import methodcaller
from typing import Any
from uuid import uuid4

from ...core.errors import CloudsieveError
from ...core.links import without_secrets
from ...core.package import version
from ...core.progress import Progress
from .summary import FAILED, Row
from .task import Task

_SCREEN = "cloudsieve.algorithms.workflows.batch.task:screen_json"
_VERSION = "cloudsieve.algorithms.core.package:version"
_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS = 60
_POLL_SECONDS = 0.2


def on_cluster(tasks: Sequence[Task], address: str, progress: Progress) -> Generator[Row, None, None]:
    """Yield the rows as their scenes finish."""
    with _connect(address, progress) as client:
        _check_workers(client, address, progress)
        finished: queue.SimpleQueue = queue.SimpleQueue()
        futures = _call_by_name(client, _SCREEN, [[json.dumps(task)] for task in tasks])
        names = {future.key: task.name for future, task in zip(futures, tasks)}
        for future in futures:
            future.add_done_callback(finished.put)
        for _ in tasks:
            while finished.empty():
                _wait_briefly(client, address, progress)
            future = finished.get()
            yield _row(client, future, names[future.key], address, progress)


def _call_by_name(client: Any, name: str, calls: Sequence[Sequence[str]]) -> list[Any]:
    """Submit calls of a function by its import path, since the plugin's package may have another name here."""
    function = client.submit(pkgutil.resolve_name, name, pure=False)
    return [client.submit(methodcaller("__call__", *texts), function, key=f"cloudsieve-{uuid4()}") for texts in calls]


def _connect(address: str, progress: Progress) -> Any:
    """Return a client. It connects in a thread, since Dask waits for ever on a port that accepts and never answers."""
    answer: Future = Future()

    def connect() -> None:
        try:
            dask = importlib.import_module("distributed")
            answer.set_result(dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
        except Exception:  # a bad address raises as many kinds as a dead one
            answer.set_result(None)

    threading.Thread(target=connect, daemon=True).start()
    deadline = time.monotonic() + _CONNECT_SECONDS + 2
    client = None
    try:
        while not wait([answer], _POLL_SECONDS).done and time.monotonic() < deadline:
            progress.check()
        client = answer.result() if answer.done() else None
    finally:
        if client is None:
            answer.add_done_callback(lambda late: late.result() and late.result().close())
    if client is None:
        raise CloudsieveError(
            f"No Dask scheduler answers at {address[:80]}; check the address (such as tcp://host:8786) and that it is "
            "running, or leave SCHEDULER empty to work on this machine."
        )
    return client


def _check_workers(client: Any, address: str, progress: Progress) -> None:
    progress.info(f"Connected to {address}; asking a worker for its version of Cloudsieve.")
    (answer,) = _call_by_name(client, _VERSION, [[]])
    began = time.monotonic()
    while not answer.done():
        _wait_briefly(client, address, progress)
        if time.monotonic() - began > _FIRST_WORKER_SECONDS and not client.nthreads():
            raise CloudsieveError(f"The Dask scheduler at {address} has no workers; start some, and run again.")
    if answer.cancelled():
        raise _scheduler_lost_error(address)
    found = answer.exception() or answer.result()
    if found != version():
        raise CloudsieveError(
            f"The Dask workers lack Cloudsieve {version()} (they answer {found!r}); install it there with pip."
        )


def _wait_briefly(client: Any, address: str, progress: Progress) -> None:
    progress.check()
    if client.status != "running":
        raise _scheduler_lost_error(address)
    time.sleep(_POLL_SECONDS)


def _row(client: Any, future: Any, name: str, address: str, progress: Progress) -> Row:
    while not future.done():  # its worker died with the result, so it runs again
        _wait_briefly(client, address, progress)
    try:
        return Row(*json.loads(future.result()))
    except BaseException as error:
        if not isinstance(error, Exception) and not future.cancelled():
            raise
        if future.status != "error":  # the scene did not fail: its result could not be fetched
            raise _scheduler_lost_error(address) from None
        problem = f"{type(error).__name__}: {without_secrets(str(error))[:200]}"
        return Row(name, status=FAILED, message=f"The workers failed on it ({problem}); check their logs and memory.")


def _scheduler_lost_error(address: str) -> CloudsieveError:
    return CloudsieveError(
        f"The Dask scheduler at {address} was lost; start it and run again, which skips what is done."
    )
