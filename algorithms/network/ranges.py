"""Fetching a range of a file's bytes."""

from __future__ import annotations

import re
from contextlib import closing
from typing import NamedTuple

from ..core.progress import SILENT, Progress
from . import limits
from .connection import Connection
from .failures import RequestFailed
from .pauses import Pauses
from .requests import Request, answer_to

_LARGEST_WHOLE_FILE_BYTES = 64_000_000  # from a server that cannot send parts
_SLOWEST_BYTES_PER_SECOND = 10_000
_CONTENT_RANGE = re.compile(r"bytes (\d+)-\d+/(\d+|\*)")


class Part(NamedTuple):
    """The bytes of a file from `start` on."""

    start: int
    data: bytes

    def between(self, start: int, stop: int) -> bytes | None:
        """Return the file's bytes from `start` up to `stop`; None unless the part has them all."""
        has_all = self.start <= start and stop <= self.start + len(self.data)
        return self.data[start - self.start : stop - self.start] if has_all else None


def fetch_range(
    request: Request, start: int, stop: int, progress: Progress = SILENT, pauses: Pauses | None = None
) -> Part:
    """Return the bytes from `start` up to `stop`, or to the file's end. A failure raises FetchError.

    A server that cannot send parts gives the whole file.
    """
    ranged = request._replace(headers={**request.headers, "Range": f"bytes={start}-{stop - 1}"})
    largest_bytes = max(stop - start, _LARGEST_WHOLE_FILE_BYTES) + 1
    seconds = limits.DOCUMENT_TIME + (stop - start) / _SLOWEST_BYTES_PER_SECOND

    def attempt() -> Part:
        answer = answer_to(ranged, largest_bytes, seconds, progress)
        if len(answer.data) == largest_bytes:
            raise RequestFailed("it sends no parts of this large file", "download it first", may_pass=False)
        stated = _CONTENT_RANGE.fullmatch(answer.content_range.strip())
        return Part(int(stated[1]) if stated else 0, answer.data)

    with closing(Connection(request.address, progress, pauses)) as connection:
        return connection.call(attempt)
