"""The Python interface: `cloudsieve.detect` and `cloudsieve.batch`. docs/python.md describes it."""

from __future__ import annotations

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Union

import numpy as np

from .batch.run import run_batch
from .batch.summary import Row
from .detectors import Request
from .errors import CloudsieveError
from .grid import Grid
from .mask import cloud_cover
from .masks.write import ResultWriter, run_record
from .progress import Progress
from .rasters.geotiff import SUFFIXES
from .rasters.staging import Staging
from .readers import ReadOptions, open_scene
from .session import Inputs
from .settings import Settings

__all__ = ["CloudsieveError", "Result", "batch", "detect"]

AnyPath = Union[str, os.PathLike]
_LOG = logging.getLogger("cloudsieve")
_LOGGED = Progress(info=_LOG.info, warn=_LOG.warning)


@dataclass(frozen=True, eq=False)
class Result:
    """`mask` holds the classes on the image's own `grid`. `files` are those that it was made from."""

    mask: np.ndarray
    grid: Grid
    detector: str
    settings: Settings
    files: tuple[str, ...]

    @property
    def cloud_cover(self) -> float:
        return cloud_cover(self.mask)

    def save(self, path: AnyPath) -> None:
        """Write the mask as a styled GeoTIFF."""
        record = run_record(self.detector, os.path.basename(self.files[0]), {}, self.settings)
        with Staging(self.files) as staging:
            staging.reserve(str(path), SUFFIXES)
            with staging.writing(str(path)) as staged:
                ResultWriter(self.grid, self.grid, record).mask(staged, self.mask)

    def __repr__(self) -> str:
        return (
            f"<{self.detector} mask of {self.grid.columns} x {self.grid.rows} pixels, {self.cloud_cover:.1f} % cloud>"
        )


def detect(
    path: AnyPath,
    *,
    detector: str | None = None,
    preset: AnyPath | None = None,
    shadows: bool = False,
    dem: AnyPath | None = None,
    water_vapour: AnyPath | None = None,
    water: AnyPath | None = None,
    **settings: object,
) -> Result:
    """Find the clouds in any supported product. `settings` are the detector's, by their lower-case names."""
    inputs = Inputs(_text(dem), _text(water_vapour), _text(water))
    request = Request(detector, _text(preset), inputs, shadows, settings)
    with open_scene(path, ReadOptions(pixel_size=request.pixel_size()), _LOGGED) as scene:
        found = request.run(scene, _LOGGED)
    files = (scene.path, *scene.files, *(path for path in (request.preset, *vars(inputs).values()) if path))
    return Result(found.classes, scene.grid, found.detector, found.settings, files)


def batch(
    folder: AnyPath,
    output: AnyPath,
    *,
    pattern: str = "",
    detector: str | None = None,
    preset: AnyPath | None = None,
    shadows: bool = False,
    scheduler: str = "",
) -> list[Row]:
    """Screen every scene in a folder tree, and return the rows of `summary.csv`."""
    request = Request(detector, _text(preset), shadows=shadows)
    return run_batch(Path(folder), Path(output), request, pattern=pattern, scheduler=scheduler, progress=_LOGGED)


def _text(path: AnyPath | None) -> str | None:
    return None if path is None else str(path)
