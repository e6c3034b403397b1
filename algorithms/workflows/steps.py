"""The steps from a scene to its mask. A run takes them once, and the tuning window's preview after every change."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ..core.mask import MaskClass
from ..core.progress import Progress
from ..core.settings import Changes
from ..detectors.declaration import DEM
from ..detectors.session import Brief, Session
from ..masks.odds import CloudOdds, ShadowOdds
from ..masks.read import Mask
from ..masks.refine import refine, small_buffer_warning
from ..masks.shadows import SceneMatch, add_shadows
from .finishing import SHADOW_SETTINGS, FinishingSettings
from .job import Job
from .other_dates import measure_with_other_dates
from .stroke_steps import Painting, StrokeSteps

_BUFFERED = (MaskClass.CLOUD, MaskClass.THIN_CLOUD, MaskClass.SHADOW)
_SPREAD = "{}, since it is like one of your strokes and within REACH"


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


def _measure_odds(job: Job, progress: Progress) -> CloudOdds | None:
    session = measure(job, job.changes, progress)
    return session.cloud_odds(session.decide(job.changes, progress))


class FinishingSteps:
    """What follows the detector's decision on a job's scene."""

    def __init__(self, job: Job, *, shadow_odds: ShadowOdds | None = None) -> None:
        self._job = job
        self._shadow_odds = shadow_odds
        self.strokes = StrokeSteps(job, _measure_odds)

    def in_order(self, finishing: FinishingSettings, painting: Painting, whole: SceneMatch | None = None) -> list[Step]:
        """Return the steps that are asked for. `whole` is for the shadows of a part of a scene.

        Strokes come first, so that shadows and the buffer follow from the corrected clouds. They come again after
        each of those, which must not change a painted pixel.
        """

        def with_strokes(name: str, apply: Callable[..., np.ndarray], *, cost: float) -> list[Step]:
            settings = painting.strokes, painting.reach
            step = Step(name, partial(apply, painting), settings, cost=cost, explanation=_SPREAD)
            return [step] if painting.strokes else []

        steps = with_strokes("strokes", self.strokes.spread_cloud_and_snow, cost=1)
        if finishing.shadows:
            find = partial(self._add_shadows, finishing, whole)
            settings = finishing.pick(*SHADOW_SETTINGS), whole
            steps.append(Step("shadows", find, settings, cost=8, explanation="{} (SHADOWS)"))
        steps += with_strokes("strokes on shadows", self.strokes.spread_shadow, cost=1)
        if finishing.buffer:
            add_buffer = partial(self._add_buffer, finishing.buffer)
            steps.append(Step("buffer", add_buffer, finishing.buffer, cost=2, explanation="{} (BUFFER)"))
        steps += with_strokes("paint", self.strokes.keep_paint, cost=0.1)
        if self._job.selection:
            steps.append(Step("area", self._limit_to_area, None, cost=0.1, explanation="Outside the area of interest"))
        return steps

    def _add_shadows(
        self, finishing: FinishingSettings, whole: SceneMatch | None, classes: np.ndarray, progress: Progress
    ) -> np.ndarray:
        return add_shadows(
            self._job.scene,
            classes,
            heights=(finishing.min_height, finishing.max_height),
            sensitivity=finishing.shadow_sensitivity,
            dem=self._job.inputs.get(DEM.name),
            other_dates=self._shadow_odds,
            whole=whole,
            progress=progress,
        )

    def _add_buffer(self, metres: float, classes: np.ndarray, progress: Progress) -> np.ndarray:
        scene = self._job.scene
        mask = Mask(path=scene.path, classes=classes, grid=scene.grid, record={})
        buffered = refine(mask, _BUFFERED, buffer=metres, progress=progress)
        pixel_steps = scene.grid.pixel_steps()
        if pixel_steps is not None and (warning := small_buffer_warning(metres, float(pixel_steps.min()))):
            progress.warn(warning)
        return buffered

    def _limit_to_area(self, classes: np.ndarray, _: Progress) -> np.ndarray:
        selection = self._job.selection
        if selection is None:
            return classes
        return np.where(selection.as_image(self._job.scene.grid.shape), classes, np.uint8(MaskClass.NO_DATA))
