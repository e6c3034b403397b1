"""A mask that the user gives, in the place of a detector, so that any mask can get strokes, shadows and a buffer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.grid import Window
from ..core.links import name_of
from ..core.mask import MASK_LEGEND, MaskClass
from ..core.progress import Progress
from ..core.scene import Scene
from ..core.settings import Changes, Settings
from ..masks.quality.decode import import_mask
from ..masks.quality.recognise import is_quality_band
from ..masks.read import Mask, read_mask
from ..masks.regrid import Regridder
from .declaration import MASK, Detector
from .display import Explanation
from .registry import DETECTORS
from .session import Brief, Session

_STRIP_ROWS = 256


@dataclass(frozen=True, eq=False)
class _Decision:
    classes: np.ndarray
    settings: Settings


class GivenMaskSession(Session):
    """The given mask on the scene's grid. It is no-data where it does not reach."""

    calibrated = ()

    def __init__(self, scene: Scene, brief: Brief, progress: Progress) -> None:
        path = brief.inputs[MASK.name]
        self._name = name_of(path)
        mask = read_any_mask(path, progress.part(0, 0.8))
        regridder = Regridder(mask.grid, scene.grid, source_name=self._name, target_name=scene.name, progress=progress)
        if regridder.footprint is None and scene.uncropped_shape is None:
            raise InputError(f"{self._name} does not overlap {scene.name}; give the image that it is the mask of.")
        rows, columns = scene.grid.shape
        self._classes = np.empty((rows, columns), np.uint8)
        for top in range(0, rows, _STRIP_ROWS):
            progress.check()
            window = Window(top, 0, min(_STRIP_ROWS, rows - top), columns)
            self._classes[window.slices] = regridder.classes(mask.classes, window)

    def decide(self, changes: Changes, progress: Progress) -> _Decision:
        return _Decision(self._classes, Settings())

    def explain(self, decision: Any, row: int, column: int) -> Explanation:
        found = self._classes[row, column]
        label = "No data" if found == MaskClass.NO_DATA else MASK_LEGEND[found].label
        return Explanation(f"{label} in the given mask.", {})


GIVEN_MASK = Detector(
    id="mask",
    name="Given mask",
    title=MASK.label,
    keywords=(),
    help=(MASK.help,),
    image_help="",
    settings_type=Settings,
    session_type=lambda: GivenMaskSession,
    suits=lambda _: None,
    inputs=(MASK,),
)


def detector_or_mask(name: str) -> Detector:
    """Return the detector of a job by its id, which may be that of GIVEN_MASK."""
    return GIVEN_MASK if name == GIVEN_MASK.id else DETECTORS[name]


def read_any_mask(path: str, progress: Progress) -> Mask:
    """Read a mask, or a product's quality band as one."""
    if is_quality_band(path, progress):
        return import_mask(path, progress=progress).mask
    return read_mask(path, progress=progress)
