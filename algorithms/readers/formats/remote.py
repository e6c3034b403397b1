"""A raster whose pixels are on a server: every read goes through one `Connection`, and is tried again if it fails."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Any, Callable, TypeVar

from ...core.links import is_link
from ...core.progress import Progress
from ...network import gdal_settings
from ...network.connection import Connection
from ...network.failures import RequestFailed
from ...network.requests import explained
from ...rasters import confinement
from ...rasters.gdal_access import GdalFailure, sources_of_vrt
from .stored import StoredRaster

Result = TypeVar("Result")


def link_behind(path: str) -> str | None:
    """Return the path if it is a link, or the first link among the sources of a user's own VRT; else None."""
    if is_link(path):
        return path
    if not path.lower().endswith(".vrt") or confinement.archive_of(path):
        return None
    return next((source for source in sources_of_vrt(path) or () if is_link(source)), None)


def run_where_it_reads(path: str, work: Callable[[], Result], progress: Progress) -> Result:
    """Return the result of `work`, in which GDAL reads a raster: through a connection if that is on a server."""
    link = link_behind(path)
    if link is None:
        return work()

    def attempt() -> Result:
        try:
            return work()
        except GdalFailure as failure:
            raise explained(link, str(failure), otherwise=RequestFailed(str(failure)[:200])) from None

    with closing(Connection(link, progress)) as connection:
        return connection.call(attempt)


def open_remote(link: str, open_once: Callable[[], StoredRaster], progress: Progress) -> StoredRaster:
    """Return the raster that `open_once` gives, with all of its reading done by a connection to a `link`."""
    remote = _RemoteRaster(link, open_once, progress)
    try:
        raster = remote.call(lambda opened: opened)
    except BaseException:
        remote.close()
        raise

    def quick_means(*arguments: Any) -> Any:
        return remote.call(lambda opened: opened.quick_means(*arguments) if opened.quick_means else None)

    return replace(
        raster,
        read_stored=lambda bands, window: remote.call(lambda opened: opened.read_stored(bands, window)),
        quick_means=quick_means if raster.quick_means else None,
        close=remote.close,
    )


class _RemoteRaster:
    def __init__(self, link: str, open_once: Callable[[], StoredRaster], progress: Progress) -> None:
        self._connection = Connection(link, progress)
        self._open_once = open_once
        self._opened: StoredRaster | None = None

    def call(self, use: Callable[[StoredRaster], Any]) -> Any:
        return self._connection.call(lambda: self._attempt(use))

    def close(self) -> None:
        self._connection.close(self._release)

    def _attempt(self, use: Callable[[StoredRaster], Any]) -> Any:
        if self._opened is None:
            gdal_settings.forget(self._connection.link)
            self._opened = self._open_once()
        try:
            return use(self._opened)
        except RequestFailed:
            self._release()  # a decoder that has met a gap cannot be trusted with the next read
            raise

    def _release(self) -> None:
        if self._opened is not None:
            self._opened.close()
            self._opened = None
