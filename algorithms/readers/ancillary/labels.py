"""Classes from a raster or from polygons, on a scene's grid, a strip at a time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.grid import Window
from ...core.links import name_of
from ...core.progress import SILENT, Progress
from ...core.scene import Scene
from ...rasters.features import is_vector, read_layer
from ...rasters.polygons import burn
from ..formats.gdal_raster import open_stored
from .second_raster import nearest_in_windows

NO_LABEL = np.iinfo(np.int16).min
_STRIP_PIXELS = 4_000_000


def label_strips(
    path: str,
    scene: Scene,
    *,
    field: str | None = None,
    may_be_partial: bool = False,
    use_no_data: bool = True,
    progress: Progress = SILENT,
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield a slice of the scene's rows, and their labels as int16 (row, column), with NO_LABEL where there is none.

    A polygon has the value of its `field`, or 1. A raster must cover the scene, unless it `may_be_partial`. Without
    `use_no_data`, its no-data value is a label like any other.
    """
    rows, columns = scene.grid.shape
    step = 256 * max(1, _STRIP_PIXELS // (256 * columns))
    windows = [Window(row, 0, min(step, rows - row), columns) for row in range(0, rows, step)]

    def strips() -> Iterator[np.ndarray]:
        if is_vector(path):
            yield from burn(read_layer(path, progress), scene, windows, field)
        else:
            with closing(open_stored(path, progress=progress)) as stored:
                labels = stored if use_no_data else replace(stored, no_data=np.full_like(stored.no_data, np.nan))
                yield from nearest_in_windows(labels, scene, windows, may_be_partial, progress)

    for window, values in zip(windows, strips()):
        progress.report(window.row / rows)
        known = np.abs(values) < -NO_LABEL
        labels = np.where(known, values, NO_LABEL).astype(np.int16)
        if (known & (labels != values)).any():
            raise InputError(f"{name_of(path)} has fractions, so it does not hold classes; threshold it first.")
        yield window.slices[0], labels


def read_labels(path: str, scene: Scene, progress: Progress = SILENT) -> np.ndarray:
    """Return int16 (row, column) on the scene's grid, with NO_LABEL where a raster or polygons give no class."""
    labels = np.empty(scene.grid.shape, np.int16)
    for rows, strip in label_strips(path, scene, progress=progress):
        labels[rows] = strip
    return labels
