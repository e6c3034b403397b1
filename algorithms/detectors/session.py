"""The working half of a detector: it measures a scene once, and decides as often as it is asked."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Protocol

import numpy as np

from ..core.progress import Progress
from ..core.scene import Scene
from ..core.settings import Changes, Settings
from ..masks.odds import CloudOdds, ShadowOdds
from ..masks.write import ResultWriter
from .display import Chart, Clusters, Explanation, View

# The paths of the second inputs that were given, by their names.
Inputs = Mapping[str, str]


class Decision(Protocol):
    """A mask on the scene's grid, and every setting that gave it. Each detector's own class holds more."""

    @property
    def classes(self) -> np.ndarray: ...

    @property
    def settings(self) -> Settings: ...


@dataclass(frozen=True)
class Brief:
    """What a session is told before it measures, so that it keeps no more in memory than will be used."""

    changes: Changes = field(default_factory=dict)
    inputs: Inputs = field(default_factory=dict)
    outputs: Collection[str] = ()  # the extra outputs that will be written
    decides_often: bool = False  # for tuning and calibration: keep the views, and the steps that can be reused


class Session:
    """A scene that is measured, by the constructor, and then decided on. Use it from one thread at a time."""

    measured_with: tuple[str, ...] = ()  # the settings whose change needs a new session
    marks: tuple[str, ...] = ()  # settings that hold for one scene, and one value of those in `marked_with`
    marked_with: tuple[str, ...] = ()
    calibrated: tuple[str, ...]  # the settings that calibration searches
    measuring_share = 0.7  # of a run's time, for the progress bar
    colour_bands: tuple[int, ...] = ()  # the indices of red, green and blue, if the detector chose them
    shadow_odds: ShadowOdds | None = None  # from the other dates, if it was given any

    def __init__(self, scene: Scene, brief: Brief, progress: Progress) -> None:
        raise NotImplementedError

    def decide(self, changes: Changes, progress: Progress) -> Decision:
        """Return the mask for the detector's defaults with these `changes`."""
        raise NotImplementedError

    def cloud_odds(self, decision: Any) -> CloudOdds | None:
        """Return the log-odds of cloud that a mask was cut from, if the detector has any. Strokes add to them."""
        return None

    def draft(self, changes: Changes, progress: Progress) -> Decision | None:
        """Return a rough decision to show at once, if `decide` would be slow for these `changes`; else None."""
        return None

    def log(self, decision: Any, progress: Progress) -> None:
        """Say how a run's decision came about, if there is more to say than its settings."""

    def write(self, output: str, decision: Any, writer: ResultWriter, path: Path) -> None:
        """Write one of the extra outputs that the detector declares."""
        raise NotImplementedError

    def explain(self, decision: Any, row: int, column: int) -> Explanation:
        """Return why a pixel has its class."""
        raise NotImplementedError

    def views(self, decision: Any) -> dict[str, Callable[[], View]]:
        """Return, by title, the ways to draw the steps behind a mask."""
        return {}

    def charts(self, decision: Any) -> list[Chart]:
        """Return up to two charts. The first may have a threshold that can be dragged."""
        return []

    def clusters(self, decision: Any) -> Clusters | None:
        """Return the clusters behind a mask, if the detector has any that a user can relabel."""
        return None

    def shortlist(self, cloud: np.ndarray) -> list[dict[str, object]]:
        """Return the settings that the method's own calibration would try, given the true clouds."""
        return []
