"""Use of the machine's cores and memory."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Callable, TypeVar

from osgeo import gdal

from .errors import InputError
from .progress import SILENT, Progress

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each thread holds a window of the scene, and reading, not arithmetic, is the limit beyond this.
_MAX_THREADS = 8
_THREAD_NAME = "cloudsieve"
_USABLE_MEMORY_SHARE = 0.8


def thread_count() -> int:
    """Return CLOUDSIEVE_THREADS if it is set, else the number of usable cores."""
    asked = os.environ.get("CLOUDSIEVE_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


def map_in_threads(work: Callable[[Item], Result], items: Sequence[Item], progress: Progress = SILENT) -> list[Result]:
    """Apply `work` to each item on all cores and return the results in order.

    Progress is reported, and cancelling checked, on the calling thread alone.
    """
    if len(items) == 1:  # the cores stay free for the work itself to use
        progress.check()
        result = work(items[0])
        progress.report(1)
        return [result]
    in_pool = threading.current_thread().name.startswith(_THREAD_NAME)  # then the cores are taken already
    pool = ThreadPoolExecutor(1 if in_pool else thread_count(), thread_name_prefix=_THREAD_NAME)
    results = []
    try:
        for result in pool.map(work, items):
            results.append(result)
            progress.report(len(results) / len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def one_ahead(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield the result of `work` for each item in order, while another thread prefetches the next one."""
    with ThreadPoolExecutor(1, thread_name_prefix="reading ahead") as pool:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 1:
                yield waiting.popleft().result()
        for last in waiting:
            yield last.result()


def physical_memory() -> int | None:
    """Return the machine's memory in bytes, or None where it cannot be asked for."""
    if hasattr(gdal, "GetUsablePhysicalRAM"):
        return int(gdal.GetUsablePhysicalRAM()) or None
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return None


def require_memory(needed_bytes: int, name: str) -> None:
    """Raise an InputError that names the file `name` if `needed_bytes` would not fit in memory."""
    available = physical_memory()
    if available is not None and needed_bytes > _USABLE_MEMORY_SHARE * available:
        raise InputError(
            f"{name} needs about {needed_bytes / 1e9:,.1f} GB of memory and this machine has "
            f"{available / 1e9:,.1f} GB; clip it, or resample it to larger pixels."
        )
