"""The preview of a scene that is too large to preview whole: which part it shows, and what it needs of the rest."""

from __future__ import annotations

import math

import numpy as np

from ..core.grid import Grid, Window
from ..core.progress import Progress
from ..detectors.declaration import DEM
from ..masks.shadows import SceneMatch, match_scene, shadow_alignment
from .job import Job
from .steps import FinishingSteps, measure
from .stroke_steps import Painting

# The part is moved by at most this share of its side, in order to line up with the whole scene's cells.
_LARGEST_MOVE = 0.25


def previewed_part(job: Job, centre: tuple[float, float] | None, most_pixels: int) -> Window:
    """Return a window of a job's scene around a point of its map. Its cells and blocks are those of the whole."""
    grid = job.scene.grid
    columns = min(grid.columns, max(math.isqrt(most_pixels), most_pixels // grid.rows))
    rows = min(grid.rows, most_pixels // columns)
    if (rows, columns) == grid.shape:
        return Window(0, 0, rows, columns)
    own = job.detector.padding(job.scene, job.changes).alignment
    steps = (math.lcm(own, shadow_alignment(job.scene)), own, 1)
    row, column = (grid.rows // 2, grid.columns // 2) if centre is None else pixel_at(grid, *centre)

    def span(middle: float, length: int, whole: int) -> range:
        step = next(each for each in steps if each <= max(_LARGEST_MOVE * length, 1))
        start = min(max(math.floor(middle) - length // 2, 0), whole - length)
        aligned = start - start % step
        return range(aligned, whole if start + length == whole else aligned + length)

    down = span(row, rows, grid.rows)
    across = span(column, columns, grid.columns)
    return Window(down.start, across.start, len(down), len(across))


def pixel_at(grid: Grid, x: float, y: float) -> tuple[float, float]:
    """Return the row and column, with their fractions, of a point on the map."""
    terms = np.reshape(grid.placement(), (2, 3))
    column, row = np.linalg.lstsq(terms[:, 1:], (x, y) - terms[:, 0], rcond=None)[0]
    return float(row), float(column)


def match_whole_scene(job: Job, progress: Progress) -> SceneMatch:
    """Find a whole job's clouds, and match them to its dark ground as its run would.

    A part by itself may settle on another height of cloud and another depth of shadow, and so on other shadows.
    """
    session = measure(job, job.changes, progress.part(0, 0.7))
    decision = session.decide(job.changes, progress.part(0.7, 0.75))
    classes = decision.classes
    painting = Painting(job.strokes, job.finishing.reach, session.cloud_odds(decision) if job.strokes else None)
    del session, decision  # the shadows need their memory
    if job.strokes:
        classes = FinishingSteps(job).strokes.spread_cloud_and_snow(painting, classes, progress.part(0.75, 0.8))
    heights = job.finishing.min_height, job.finishing.max_height
    return match_scene(
        job.scene, classes, heights=heights, dem=job.inputs.get(DEM.name), progress=progress.part(0.8, 1)
    )
