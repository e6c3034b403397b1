"""What the tuning window shows: a scene that is measured once, and a frame for each set of settings."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..atmosphere.sun import as_reflectance
from ..core.bands import OPAQUE_RANGES, usable_bands
from ..core.declarations import Value
from ..core.errors import CloudsieveError, InputError
from ..core.grid import Grid, Window
from ..core.mask import MASK_LEGEND, MaskClass, cloud_cover, is_cloud
from ..core.memo import Memo
from ..core.progress import Progress
from ..detectors.display import Chart, Clusters, Explanation, Series, View
from ..detectors.session import Decision
from ..display.backdrop import Backdrop, Look, Picture
from ..masks.accuracy import CLEAR, CLOUD, ERROR_LEGEND, UNLABELLED, Accuracy, accuracy, error_map, read_truth
from ..masks.correct import UNTOUCHED, Correction
from .calibrate import Calibration, Example, calibrate
from .finishing import FinishingSettings
from .job import Job, open_job
from .presets import Preset
from .request import Request
from .steps import FinishingSteps, Step, measure

MASK_VIEW = "Mask"
_ERROR_VIEW = "Errors against the reference"
_MAX_PREVIEW_PIXELS = 2048 * 2048


class Source(NamedTuple):
    """An image's path, and what the user asks of it."""

    path: str
    request: Request


class FrameRequest(NamedTuple):
    """All that a frame depends on. `pixel` is the row and column that was clicked, and `reference` is a path."""

    changes: Mapping[str, Value]
    finishing: FinishingSettings = FinishingSettings()
    strokes: tuple[Correction, ...] = ()
    view: str = MASK_VIEW
    look: Look = Look()
    pixel: tuple[int, int] | None = None
    reference: str | None = None


class Frame(NamedTuple):
    """One decision, and all that is shown of it.

    `classes` is the mask as a run would give it: with shadows, buffer and strokes, and no data outside the area.
    `problem` is a sentence on what could not be done.
    """

    decision: Decision
    classes: np.ndarray
    cover: float
    picture: Picture
    view: View
    view_titles: Sequence[str]
    charts: Sequence[Chart]
    clusters: Clusters | None
    explanation: Explanation | None
    spectrum: Chart | None
    scores: Accuracy | None
    problem: str


class _Stage(NamedTuple):
    """The mask after one of a run's steps, and what that step warned of."""

    step: Step
    classes: np.ndarray
    warning: str


class Preview:
    """An open scene, or a part of a large one. Use it from one thread at a time.

    The part lies around `centre`, in the image's map coordinates. `changes` holds settings by detector, since that
    may not be known yet.
    """

    def __init__(
        self,
        source: Source,
        centre: tuple[float, float] | None,
        changes: Mapping[str, Mapping[str, Value]],
        progress: Progress,
    ) -> None:
        self.job = _open_as_a_run_would(source, progress)
        try:
            whole = self.job.scene
            self.detector = self.job.detector.id
            self.whole_grid = whole.grid
            self.window = _preview_window(whole.grid, centre)
            self.is_whole = (self.window.rows, self.window.columns) == whole.grid.shape
            part = self.job if self.is_whole else self.job.cropped(self.window)
            self.scene = part.scene
            self._session = measure(part, changes.get(self.detector, {}), progress, decides_often=True)
            self.backdrop = Backdrop(self.scene, self._session.colour_bands)
        except BaseException:
            self.job.scene.source.close()
            raise
        self.source = source._replace(request=replace(source.request, detector=self.detector))
        self._steps = FinishingSteps(part, shadow_odds=self._session.shadow_odds)
        self._memo = Memo()

    def frame(self, request: FrameRequest, progress: Progress) -> Frame:
        """Decide with the request's settings, and return all that the window shows of the result."""
        decision = self._decision(request.changes, progress)
        stages = self._stages(decision, request, progress)
        classes = stages[-1].classes if stages else decision.classes
        truth, truth_problem = self._memo.get(
            "truth", request.reference, lambda: self._truth(request.reference, progress)
        )
        views = {MASK_VIEW: lambda: View(classes, MASK_LEGEND), **self._session.views(decision)}
        if truth is not None:
            views[_ERROR_VIEW] = lambda: View(error_map(classes, truth), ERROR_LEGEND)
        pixel = request.pixel
        return Frame(
            decision=decision,
            classes=classes,
            cover=cloud_cover(classes),
            picture=self.backdrop.picture(request.look, progress),
            view=views.get(request.view, views[MASK_VIEW])(),
            view_titles=list(views),
            charts=self._session.charts(decision),
            clusters=self._session.clusters(decision),
            explanation=self._explanation(decision, stages, pixel) if pixel else None,
            spectrum=self._memo.get("spectrum", pixel, lambda: self._spectrum(*pixel, progress)) if pixel else None,
            scores=None if truth is None else accuracy(classes, truth),
            problem=next((stage.warning for stage in reversed(stages) if stage.warning), truth_problem),
        )

    def fit(self, changes: Mapping[str, Value], strokes: tuple[Correction, ...], progress: Progress) -> Calibration:
        """Search the detector's key settings for the mask that agrees best with the painted pixels."""
        paint = self._steps.paint(strokes)
        truth = np.where(is_cloud(paint), np.uint8(CLOUD), np.uint8(CLEAR))
        truth[(paint == UNTOUCHED) | (paint == MaskClass.NO_DATA.value)] = UNLABELLED
        for kind, name in ((CLOUD, "cloud"), (CLEAR, "clear ground")):
            if not (truth == kind).any():
                raise InputError(f"The fit needs strokes of both cloud and clear ground; paint some {name} too.")
        return calibrate([Example(self._session, truth)], changes, progress)

    def without_defaults(self, changes: Mapping[str, Value], progress: Progress) -> dict[str, Value]:
        """Return `changes` without those that the detector would choose by itself. A mask records every setting."""
        declarations = self.job.detector.settings_type.declarations()
        basic = {
            name: value
            for name, value in changes.items()
            if (declarations[name].shared or name in self._session.measured_with)
            and value != declarations[name].default
        }
        usual = self._decision(basic, progress).settings.values()
        fewer = {**basic, **{name: value for name, value in changes.items() if value != usual[name]}}
        settings = self._decision(fewer, progress).settings.values()
        return fewer if changes.items() <= settings.items() else dict(changes)

    def close(self) -> None:
        """Close the image's files."""
        self.scene.source.close()

    def _decision(self, changes: Mapping[str, Value], progress: Progress) -> Decision:
        key = tuple(sorted(changes.items()))
        return self._memo.get("decision", key, lambda: self._session.decide(changes, progress))

    def _stages(self, decision: Decision, request: FrameRequest, progress: Progress) -> list[_Stage]:
        """Take a run's steps after a decision. A step is repeated only if it or an earlier one has changed."""
        stages = []
        classes = decision.classes
        depends_on: Hashable = tuple(sorted(request.changes.items()))
        for step in self._steps.in_order(request.finishing, request.strokes):
            depends_on = (depends_on, step.name, step.settings)
            stages.append(self._memo.get(step.name, depends_on, partial(_take_step, step, classes, progress)))
            classes = stages[-1].classes
        return stages

    def _explanation(self, decision: Decision, stages: Sequence[_Stage], pixel: tuple[int, int]) -> Explanation:
        """Say which step last changed the pixel's class, if any did, and then what the detector found."""
        explanation = self._session.explain(decision, *pixel)
        names = {entry.value: entry.label for entry in MASK_LEGEND}
        last_change = ""
        before = decision.classes[pixel]
        for stage in stages:
            if stage.classes[pixel] != before:
                before = stage.classes[pixel]
                last_change = stage.step.explanation.format(names.get(int(before), "No data"))
        if not last_change:
            return explanation
        return explanation._replace(verdict=f"{last_change}. The detector says: {explanation.verdict}")

    def _truth(self, reference: str | None, progress: Progress) -> tuple[np.ndarray | None, str]:
        try:
            return read_truth(reference, self.scene, progress=progress) if reference else None, ""
        except CloudsieveError as error:
            return None, str(error)

    def _spectrum(self, row: int, column: int, progress: Progress) -> Chart:
        wavelengths = usable_bands(self.scene.bands, OPAQUE_RANGES)
        scene = as_reflectance(self.scene, progress.in_worker()) if wavelengths else self.scene
        places = wavelengths or {index: index + 1.0 for index in range(len(scene.bands))}
        x = np.array(list(places.values()))
        y = scene.read(list(places), Window(row, column, 1, 1))[:, 0, 0]
        series = [Series(x, y)]
        if len(x) < 30:
            series.append(Series(x, y, "points"))
        return Chart(scene.quantity.value.capitalize(), "nm" if wavelengths else "band", series)


def fitted_preset(source: Source, preset: Preset, progress: Progress) -> Preset:
    """Return all that a run would use on an image, given a preset. The window's widgets are then set to this.

    What the source says of the image stays where the preset is silent, unless the preset was made on this very image.
    """
    given = source.request
    bare = Request(detector=preset.detector or given.detector, preset=preset)
    request = replace(
        bare,
        reading={name: value for name, value in given.reading.items() if name not in preset.reading},
        inputs={name: path for name, path in given.inputs.items() if name not in preset.inputs},
    )
    with open_job(source.path, request, progress) as job:
        is_its_own = preset.image is not None and preset.image.fingerprint == job.image.fingerprint
        if request == bare or not is_its_own:
            fitted = job.preset(job.changes)
            return replace(
                fitted, reading={**given.reading, **fitted.reading}, inputs={**given.inputs, **fitted.inputs}
            )
    with open_job(source.path, bare, progress.in_worker()) as job:
        return job.preset(job.changes)


def _take_step(step: Step, classes: np.ndarray, progress: Progress) -> _Stage:
    """A step that fails leaves the mask as it was, so that the window still has one to show."""
    warnings: list[str] = []
    try:
        classes = step.apply(classes, replace(progress, warn=warnings.append))
    except CloudsieveError as error:
        warnings.append(str(error))
    return _Stage(step, classes, " ".join(warnings))


def _open_as_a_run_would(source: Source, progress: Progress) -> Job:
    """The window's runs name their detector, which may then ask for another grid than the automatic choice saw."""
    job = open_job(source.path, source.request, progress)
    if source.request.detector or job.detector.pixel_size is None:
        return job
    job.scene.source.close()
    return open_job(source.path, replace(source.request, detector=job.detector.id), progress.in_worker())


def _preview_window(grid: Grid, centre: tuple[float, float] | None) -> Window:
    columns = min(grid.columns, max(math.isqrt(_MAX_PREVIEW_PIXELS), _MAX_PREVIEW_PIXELS // grid.rows))
    rows = min(grid.rows, _MAX_PREVIEW_PIXELS // columns)
    row, column = (grid.rows // 2, grid.columns // 2) if centre is None else pixel_at(grid, *centre)
    top = min(max(math.floor(row) - rows // 2, 0), grid.rows - rows)
    left = min(max(math.floor(column) - columns // 2, 0), grid.columns - columns)
    return Window(top, left, rows, columns)


def pixel_at(grid: Grid, x: float, y: float) -> tuple[float, float]:
    """Return the row and column, with their fractions, of a point on the map."""
    terms = np.reshape(grid.placement(), (2, 3))
    column, row = np.linalg.lstsq(terms[:, 1:], (x, y) - terms[:, 0], rcond=None)[0]
    return float(row), float(column)
