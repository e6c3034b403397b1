"""The steps from a scene to its mask. A run takes them once, and the tuning window's preview after every change."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ..core.mask import MaskClass
from ..core.memo import Memo
from ..core.progress import Progress
from ..core.settings import Changes
from ..detectors.declaration import DEM
from ..detectors.session import Brief, Session
from ..masks.correct import Correction, painted, with_paint
from ..masks.odds import ShadowOdds
from ..masks.read import Mask
from ..masks.refine import refine, small_buffer_warning
from ..masks.shadows import add_shadows
from .finishing import FinishingSettings
from .job import Job
from .other_dates import measure_with_other_dates

_BUFFERED = (MaskClass.CLOUD, MaskClass.THIN_CLOUD, MaskClass.SHADOW)


class Step(NamedTuple):
    """One change to a detector's mask.

    `apply` takes classes (row, column) on the job's scene, and returns new ones. Its result depends only on those
    classes and on `settings`. `cost` is its time relative to the other steps. `explanation` tells a user why a pixel
    that it changed has its class, whose name stands in place of {}.
    """

    name: str
    apply: Callable[[np.ndarray, Progress], np.ndarray]
    settings: Hashable
    cost: float
    explanation: str


def measure(
    job: Job, changes: Changes, progress: Progress, *, outputs: Collection[str] = (), decides_often: bool = False
) -> Session:
    """Measure a job's scene with its detector. `outputs` and `decides_often` are as in a `Brief`."""
    brief = Brief(changes=changes, inputs=job.inputs, outputs=outputs, decides_often=decides_often)
    if job.other_dates:
        return measure_with_other_dates(job, brief, progress)
    return job.detector.session_type()(job.scene, brief, progress)


class FinishingSteps:
    """What follows the detector's decision on a job's scene."""

    def __init__(self, job: Job, *, shadow_odds: ShadowOdds | None = None) -> None:
        self._job = job
        self._shadow_odds = shadow_odds
        self._memo = Memo()

    def in_order(self, finishing: FinishingSettings, strokes: Sequence[Correction]) -> list[Step]:
        """Return the steps that are asked for. Strokes act as `correct` would on the saved mask."""
        strokes = tuple(strokes)
        steps = []
        if finishing.shadows:
            steps.append(Step("shadows", self._add_shadows, None, cost=8, explanation="{} (SHADOWS)"))
        if finishing.buffer:
            add_buffer = partial(self._add_buffer, finishing.buffer)
            steps.append(Step("buffer", add_buffer, finishing.buffer, cost=2, explanation="{} (BUFFER)"))
        if strokes:
            add_strokes = partial(self._add_strokes, strokes)
            steps.append(Step("strokes", add_strokes, strokes, cost=0.1, explanation="{}, as you painted it"))
        if self._job.selection:
            steps.append(Step("area", self._limit_to_area, None, cost=0.1, explanation="Outside the area of interest"))
        return steps

    def paint(self, strokes: tuple[Correction, ...]) -> np.ndarray:
        """Return the strokes as `painted` gives them, on the job's scene."""
        return self._memo.get("paint", strokes, lambda: painted(self._job.scene.grid, strokes))

    def _add_shadows(self, classes: np.ndarray, progress: Progress) -> np.ndarray:
        dem = self._job.inputs.get(DEM.name)
        return add_shadows(self._job.scene, classes, dem=dem, other_dates=self._shadow_odds, progress=progress)

    def _add_buffer(self, metres: float, classes: np.ndarray, progress: Progress) -> np.ndarray:
        scene = self._job.scene
        mask = Mask(path=scene.path, classes=classes, grid=scene.grid, record={})
        buffered = refine(mask, _BUFFERED, buffer=metres, progress=progress)
        pixel_steps = scene.grid.pixel_steps()
        if pixel_steps is not None and (warning := small_buffer_warning(metres, float(pixel_steps.min()))):
            progress.warn(warning)
        return buffered

    def _add_strokes(self, strokes: tuple[Correction, ...], classes: np.ndarray, _: Progress) -> np.ndarray:
        return with_paint(classes, self.paint(strokes))

    def _limit_to_area(self, classes: np.ndarray, _: Progress) -> np.ndarray:
        selection = self._job.selection
        if selection is None:
            return classes
        return np.where(selection.as_image(self._job.scene.grid.shape), classes, np.uint8(MaskClass.NO_DATA))
