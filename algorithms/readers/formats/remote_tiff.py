"""A GeoTIFF on a server, of which we fetch the blocks ourselves, and GDAL only decodes them.

GDAL's own reading of links hides an answer's status and Retry-After, cannot renew a token between two requests, and
passes a login on to wherever it is redirected. Overviews and internal masks are not read here.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Callable, TypeVar

import numpy as np
from osgeo import gdal

from ...core.errors import InputError
from ...core.grid import Window
from ...core.links import name_of, without_secrets
from ...network.ranges import Part
from ...rasters.gdal_access import memory_folder
from .gdal_raster import open_stored
from .stored import StoredRaster
from .tiff_directory import SIGNATURES, TiffDirectory

Result = TypeVar("Result")
Span = tuple[int, int]

_HEADER_BYTES = 16_384  # enough for the directory of a cloud-optimised Sentinel-2 or Landsat band
_LARGEST_GAP_BYTES = 1024  # between blocks that are fetched together
_LARGEST_REQUEST_BYTES = 16_000_000


def open_remote_tiff(link: str, fetch: Callable[[int, int], Part]) -> StoredRaster | None:
    """Return the raster at a link, whose bytes `fetch` gives from a start up to a stop; None if it is no TIFF.

    Read it from the top down: the blocks of the last window are kept, so that none is then fetched twice.
    """
    header = fetch(0, _HEADER_BYTES)
    if header.between(0, 4) not in SIGNATURES:
        return None
    tiff = _RemoteTiff(name_of(link), fetch, header)
    described = tiff.decoded(lambda raster: raster)
    return replace(described, path=without_secrets(link), files=(), read_stored=tiff.read, close=tiff.release)


class _RemoteTiff:
    def __init__(self, name: str, fetch: Callable[[int, int], Part], header: Part) -> None:
        self._damaged = f"{name} is cut short or damaged on its server; try again later, or tell its provider."
        self._fetch = fetch
        self._header_parts = [header]
        self._blocks: dict[Span, bytes] = {}
        self._last_read: tuple[Window, np.ndarray] | None = None
        self._lock = threading.Lock()
        try:
            self._directory = TiffDirectory.read(self._header_bytes)
        except ValueError:
            raise InputError(self._damaged) from None

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        """All bands are decoded at once, since a block may hold them all, and they are asked for one by one."""
        with self._lock:
            if self._last_read is None or self._last_read[0] != window:
                self._load(self._directory.spans_under(window))
                self._last_read = (
                    window,
                    self.decoded(lambda raster: raster.read_stored(range(len(raster.bands)), window)),
                )
            return self._last_read[1][list(bands)]

    def decoded(self, use: Callable[[StoredRaster], Result]) -> Result:
        """Return what `use` makes of the image with the blocks that are here."""
        with memory_folder() as folder:
            path = f"{folder}/image.tif"
            gdal.FileFromMemBuffer(path, self._directory.file_with(self._blocks))
            try:
                with closing(open_stored(path, ["GTiff"])) as raster:
                    return use(raster)
            except InputError:
                raise InputError(self._damaged) from None

    def release(self) -> None:
        self._header_parts = []
        self._blocks = {}
        self._last_read = None

    def _header_bytes(self, start: int, stop: int) -> bytes:
        if self._in_header(start, stop) is None:
            self._header_parts.append(self._fetch(start, max(stop, start + _HEADER_BYTES)))
        return self._whole(self._in_header(start, stop))

    def _in_header(self, start: int, stop: int) -> bytes | None:
        return next((data for part in self._header_parts if (data := part.between(start, stop)) is not None), None)

    def _load(self, spans: set[Span]) -> None:
        self._blocks = {span: data for span in spans if (data := self._blocks.get(span) or self._in_header(*span))}
        for run in _runs(spans - self._blocks.keys()):
            part = self._fetch(run[0][0], max(stop for _, stop in run))
            self._blocks.update({span: self._whole(part.between(*span)) for span in run})

    def _whole(self, data: bytes | None) -> bytes:
        if data is None:
            raise InputError(self._damaged)
        return data


def _runs(spans: Iterable[Span]) -> list[list[Span]]:
    """Group the blocks that follow each other in the file, so that each group takes one request."""
    runs: list[list[Span]] = []
    for start, stop in sorted(spans):
        follows = runs and start - runs[-1][-1][1] <= _LARGEST_GAP_BYTES
        if follows and stop - runs[-1][0][0] <= _LARGEST_REQUEST_BYTES:
            runs[-1].append((start, stop))
        else:
            runs.append([(start, stop)])
    return runs
