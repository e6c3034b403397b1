"""The CRSs that a user has set on layers in QGIS, in place of what their files say. The readers get only paths."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

from .grid import Grid

# A context variable belongs to one thread, so a run never sees another's layers.
_by_path: ContextVar[Mapping[str, str]] = ContextVar("cloudsieve_assigned_crs")


@contextmanager
def assigning_crs(by_path: Mapping[str, str]) -> Iterator[None]:
    """Have this thread's readers give these files these CRSs, as WKT, within the block."""
    token = _by_path.set({_key(path): crs for path, crs in by_path.items()})
    try:
        yield
    finally:
        _by_path.reset(token)


def assigned_crs(path: str) -> str:
    """Return the WKT of the CRS that is assigned to a file; empty if none is."""
    return _by_path.get({}).get(_key(path), "")


def with_assigned_crs(grid: Grid, path: str) -> Grid:
    """Return a file's grid with the CRS that is assigned to it, if any is.

    A grid without a geotransform stays as it is, since QGIS may give the project's CRS to a layer that has no place.
    """
    crs = assigned_crs(path)
    return replace(grid, crs=crs) if crs and grid.geotransform is not None else grid


def _key(path: str) -> str:
    return os.path.normcase(os.path.realpath(path)) if os.path.exists(path) else path
