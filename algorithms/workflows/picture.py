"""A job's image in colour: for PICTURE, and for the overview in the tuning window."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.progress import Progress
from ..core.scene import Scene
from ..display.backdrop import Picture, placed_picture
from ..display.colour import AUTOMATIC, colour_bands, read_colours, stretch_limits, stretched, write_picture
from ..rasters.gdal_access import checked
from ..rasters.geotiff import BLOCK_SIDE, new_geotiff
from ..rasters.styles import colour_style
from ..readers import open_scene
from ..readers.options import read_options
from .job import Job, open_job
from .origin import PICTURE_ITEM, absolute_path, side_path
from .request import Request

_LONGEST_SIDE = 2048
_OVERVIEWS = [4, 16]
_COARSEST_PIXEL = 60  # m: of a Sentinel-2 product


def picture_cell(scene: Scene) -> int:
    """Return how many pixels, along a side, become one in the picture of a scene."""
    return math.ceil(max(scene.grid.shape) / _LONGEST_SIDE)


@contextmanager
def coarse_scene(job: Job, progress: Progress) -> Iterator[Scene]:
    """Give a job's scene, or for a whole Sentinel-2 tile the same at 60 m, which is far quicker to decode."""
    scene = job.scene
    if job.selection or picture_cell(scene) == 1 or not any(band.resolution for band in scene.bands):
        yield scene
        return
    options = replace(read_options(job.reading), pixel_size=_COARSEST_PIXEL)
    with open_scene(scene.path, options, progress.in_worker()) as coarse:
        yield coarse


def save_picture(path: Path, job: Job, bands: Sequence[int], progress: Progress, *, is_sharp: bool = False) -> None:
    """Write what the detector saw in true colour. `bands` are red, green and blue, if the detector chose them.

    A large image is shrunk, unless the picture `is_sharp`.
    """
    with coarse_scene(job, progress) as scene:
        values, is_reflectance = read_colours(scene, bands or colour_bands(scene), picture_cell(scene), progress)
        grid = scene.grid.resized(values.shape[1], values.shape[2])
    limits = stretch_limits(values, is_reflectance, AUTOMATIC)
    record = {PICTURE_ITEM: absolute_path(job.scene.path)}
    if is_sharp and grid.shape != job.scene.grid.shape:
        del values
        _write_sharp(path, job.scene, bands or colour_bands(job.scene), limits, record, progress)
    else:
        write_picture(path, stretched(values, *limits), grid, record)


def path_beside(mask: str) -> str:
    """Return where the picture of a saved mask goes. It replaces only an earlier picture."""
    return side_path(mask, "picture", lambda record: PICTURE_ITEM in record)


def _write_sharp(
    path: Path,
    scene: Scene,
    bands: Sequence[int],
    limits: tuple[np.ndarray, float],
    record: Mapping[str, str],
    progress: Progress,
) -> None:
    """Write every pixel, a window at a time, with overviews so that QGIS draws the whole quickly."""
    with new_geotiff(path, scene.grid, 3, np.uint8, 0, colour_style(1, 2, 3, 255), record) as dataset:
        for window in scene.windows(BLOCK_SIDE):
            values, _ = read_colours(scene.cropped(window), bands, 1, progress.in_worker())
            for number, band in enumerate(stretched(values, *limits), 1):
                checked(dataset.GetRasterBand(number).WriteArray, band, window.column, window.row)
            checked(dataset.FlushCache)
        try:
            checked(dataset.BuildOverviews, "AVERAGE", _OVERVIEWS, lambda *_: not progress.is_cancelled())
        finally:
            progress.check()


def overview(path: str, request: Request, like: Picture, progress: Progress) -> Picture:
    """Return a whole image, shrunk, in the same colours as the picture of a part of it."""
    whole = Request(detector=request.detector, reading=request.reading)
    with open_job(path, whole, progress) as job, coarse_scene(job, progress) as scene:
        values, _ = read_colours(scene, like.bands, picture_cell(scene), progress)
        return placed_picture(values, scene.grid, like.bands, like.black, like.white)
