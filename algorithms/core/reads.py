"""A list of the files that are opened during a run, for those inputs that only a reader knows of."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# A context variable belongs to one thread, so runs that overlap keep their lists apart.
_lists: ContextVar[tuple[list[str], ...]] = ContextVar("cloudsieve_reads", default=())


def note_read(path: str) -> None:
    """Add a file to every list that `recording_reads` keeps for this thread."""
    for paths in _lists.get():
        paths.append(path)


@contextmanager
def recording_reads(paths: list[str]) -> Iterator[None]:
    """Append to `paths` each file that this thread opens within the block."""
    token = _lists.set((*_lists.get(), paths))
    try:
        yield
    finally:
        _lists.reset(token)
