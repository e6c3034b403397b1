"""The state behind the tuning window: what is measured, what the user has changed, and the newest frame."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Callable

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.core.declarations import Value
from ...algorithms.core.progress import Progress
from ...algorithms.detectors.declaration import MASK
from ...algorithms.detectors.given_mask import GIVEN_MASK, detector_or_mask
from ...algorithms.detectors.registry import DETECTORS
from ...algorithms.display.backdrop import Look, Picture
from ...algorithms.workflows.calibrate import Calibration
from ...algorithms.workflows.finishing import FinishingSettings
from ...algorithms.workflows.picture import overview
from ...algorithms.workflows.presets import Preset
from ...algorithms.workflows.preview import MASK_VIEW, Frame, FrameRequest, Preview, Source
from .strokes import Strokes
from .whole_scene import WholeScene
from .worker import Worker


class Tuner(QObject):
    """`worker` owns the preview. `background` takes the long jobs that must not hold the frames up."""

    scene_changed = pyqtSignal()  # nothing of the last image may stay in sight
    cleared = pyqtSignal()  # there is no frame until the next measuring ends
    detector_changed = pyqtSignal()  # before the measuring, if it is named, since its settings may be what that needs
    settings_changed = pyqtSignal()
    measured = pyqtSignal()
    framed = pyqtSignal()
    overview_ready = pyqtSignal(object)
    given_mask_moved = pyqtSignal(str)
    fitted = pyqtSignal(object)  # the Calibration

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(self)
        self.background = Worker(self)
        self.strokes = Strokes(self)
        self.whole_scene = WholeScene(self.background, self.redraw)
        self.masks: dict[str, str] = {}  # by image: the mask that was last opened or written
        self.preview: Preview | None = None
        self.frame: Frame | None = None
        self.detector: str | None = None
        self.changes_by_detector: dict[str, dict[str, Value]] = {}
        self.finishing = FinishingSettings()
        self.view = MASK_VIEW
        self.look = Look()
        self.reference: str | None = None
        self.pixel: tuple[int, int] | None = None
        self.centre: tuple[float, float] | None = None  # of the preview of a large scene, on the image's map
        self._path = ""
        self._source: Source | None = None
        self._overview_like: Picture | None = None
        self._opened: list[Preview] = []  # the worker's thread alone opens and closes these
        self.strokes.changed.connect(self.redraw)

    @property
    def changes(self) -> dict[str, Value]:
        """The settings of the present detector that the user has set."""
        return self.changes_by_detector.get(self.detector or "", {})

    @property
    def values(self) -> dict[str, Value]:
        """Every setting: the user's, and for the rest those that the detector chose."""
        if self.detector is None:
            return {}
        chosen = self.frame.decision.settings if self.frame else detector_or_mask(self.detector).settings_type()
        return {**chosen.values(), **self.changes}

    def switch_image(self, path: str) -> None:
        """Drop all that belongs to the last image, if this is another. An empty path is no image."""
        if path == self._path:
            return
        if self._path:
            self.changes_by_detector = self.portable_changes()
        self._path = path
        self.centre = None
        self.view = MASK_VIEW
        self.drop_preview()
        self._use_detector(None)
        self.strokes.switch_image(path)
        self.scene_changed.emit()

    def open(self, source: Source, preset: Preset | None = None) -> None:
        """Measure a scene. The user's changes stay, unless a checked `preset` replaces them."""
        self.switch_image(source.path)
        self._source = source
        if preset is not None and preset.detector:
            settings_type = DETECTORS[preset.detector].settings_type
            self.changes_by_detector[preset.detector] = settings_type.checked(preset.settings)
        if preset is not None:
            self.finishing = FinishingSettings().changed(preset.finishing)
        self.whole_scene.forget()
        self._measure(trim=preset is not None)
        if source.request.detector:
            self._use_detector(source.request.detector)
        self.settings_changed.emit()

    def drop_preview(self) -> None:
        """Forget the measured scene, and clear the frame."""
        self._source = None
        self.whole_scene.forget()
        self._clear()

    def move_preview(self, centre: tuple[float, float]) -> None:
        """Measure the part of a large image around a point of its map."""
        self.centre = centre
        self._measure()

    def change(self, changes: Mapping[str, Value | None]) -> None:
        """Change some of the detector's settings. None resets one."""
        if self.detector is None:
            return
        detector = detector_or_mask(self.detector)
        session = detector.session_type()
        usual = detector.settings_type().values()
        before = {**usual, **self.changes}
        stale = session.marks if changes.keys() & set(session.marked_with) else ()
        merged = {**self.changes, **dict.fromkeys(stale), **changes}
        self.changes_by_detector[self.detector] = {name: value for name, value in merged.items() if value is not None}
        after = {**usual, **self.changes}
        if any(before[name] != after[name] for name in session.measured_with):
            self._measure()
        else:
            self.redraw()
        if self.preview is None:  # else the next frame shows them, with what the detector chose for the rest
            self.settings_changed.emit()

    def finish(self, changes: Mapping[str, Value | None]) -> None:
        """Change the strokes' reach, the shadows, the buffer or the map grid. None resets one."""
        merged = {**self.finishing.changes(), **changes}
        before = self.finishing
        self.finishing = FinishingSettings().changed({name: each for name, each in merged.items() if each is not None})
        self.settings_changed.emit()
        has_area = bool(self._source and self._source.request.areas)
        moves_margin = has_area and self.finishing.pick("shadows", "buffer") != before.pick("shadows", "buffer")
        may_open_now = self.finishing != before and self._has_failed()
        if moves_margin or may_open_now:
            self.whole_scene.forget()
            self._measure()
        else:
            self.redraw()

    def reset(self) -> None:
        """Put every setting back to its default."""
        self.change(dict.fromkeys(self.changes))
        self.finish(dict.fromkeys(self.finishing.changes()))

    def redraw(self) -> None:
        """Ask for a new frame with the present settings. It may be a draft, which the exact one then follows."""
        self.worker.cancel("exact frame")
        self._ask_for_frame("frame")

    def prepare_for_strokes(self) -> None:
        """Have read now what the first stroke would have to."""
        if preview := self.preview:
            self.worker.submit("prepare", lambda progress: preview.prepare_for_strokes(progress.in_worker()), _ignore)

    def run_in_background(self, work: Callable[[Progress], float], then: Callable[[float], None]) -> None:
        """Start the run at full resolution. It goes before a match of the shadows, which is taken up after it."""
        self.whole_scene.stop()
        self.background.submit("run", work, then)
        self.redraw()

    def fit_to_strokes(self) -> None:
        """Search the key settings for the mask that agrees best with the strokes."""
        if preview := self.preview:
            changes = dict(self.changes)
            strokes = self.strokes.all
            self.worker.submit("fit", lambda progress: preview.fit(changes, strokes, progress), self._take_fit)

    def full_source(self) -> Source | None:
        """Return the scene with its detector, changes and strokes, as a run at full resolution takes them."""
        if self.preview is None:
            return None
        source = self.preview.source
        request = replace(
            source.request, settings=dict(self.changes), finishing=self.finishing.changes(), strokes=self.strokes.all
        )
        return source._replace(request=request)

    def preset(self) -> Preset | None:
        """Return all that decides the mask, but for the area and the strokes."""
        if self.preview is None:
            return None
        return replace(self.preview.job.preset(self.values), finishing=self.finishing.changes())

    def move_given_mask(self, path: str, copy: str) -> None:
        """Go on from a copy of the given mask, without measuring again."""
        if self.preview and self._source and self._source.request.inputs.get(MASK.name) == path:
            self.preview.move_input(MASK.name, copy)
            self._source = self._source.with_input(MASK.name, copy)
            self.given_mask_moved.emit(copy)

    def input_files(self) -> tuple[str, ...]:
        """Return the files that the preview reads, which nothing that the window saves may replace."""
        source = self.full_source()
        if source is None or self.preview is None:
            return ()
        return (*self.preview.job.files, *source.request.files, *filter(None, [self.reference]))

    def portable_changes(self) -> dict[str, dict[str, Value]]:
        """Return the user's changes, by detector, without those that hold for one image only."""
        portable = {}
        for detector, changes in self.changes_by_detector.items():
            if detector == GIVEN_MASK.id:
                continue
            declarations = DETECTORS[detector].settings_type.declarations()
            own = {name for name, each in declarations.items() if each.describes_file or each.describes_scene}
            own.update(DETECTORS[detector].session_type().marks)
            portable[detector] = {name: value for name, value in changes.items() if name not in own}
        return portable

    def stop(self) -> None:
        """End both threads, and close the image."""
        opened = self._opened
        self.preview = None
        self.frame = None
        self.background.stop()
        self.worker.stop(lambda: _close_all(opened))

    def _ask_for_frame(self, kind: str) -> None:
        if preview := self.preview:
            request = FrameRequest(
                changes=dict(self.changes),
                finishing=self.finishing,
                strokes=self.strokes.all,
                view=self.view,
                look=self.look,
                pixel=self.pixel,
                reference=self.reference,
                whole=self.whole_scene.match,
                may_draft=kind == "frame",
            )
            self.worker.submit(kind, lambda progress: preview.frame(request, progress.in_worker()), self._show)

    def _has_failed(self) -> bool:
        return self.preview is None and not self.worker.is_busy

    def _use_detector(self, detector: str | None) -> None:
        if detector != self.detector:
            self.detector = detector
            self.view = MASK_VIEW
            self.detector_changed.emit()

    def _clear(self) -> None:
        self.preview = None
        self.frame = None
        self.pixel = None
        self._overview_like = None
        self.worker.cancel()
        self.background.cancel("overview")
        self.cleared.emit()

    def _measure(self, *, trim: bool = False) -> None:
        """With `trim`, changes that make no difference are dropped, so that only the real ones show as changed."""
        if self._source is None:
            return
        source = self._source._replace(request=replace(self._source.request, finishing=self.finishing.changes()))
        centre = self.centre
        opened = self._opened
        changes = {detector: dict(each) for detector, each in self.changes_by_detector.items()}

        def work(progress: Progress) -> tuple[Preview, dict[str, Value]]:
            _close_all(opened)
            preview = Preview(source, centre, changes, progress)
            opened.append(preview)
            own = changes.get(preview.detector, {})
            needed = preview.without_defaults(own, progress.in_worker()) if trim else own
            return preview, {name: value for name, value in own.items() if name not in needed}

        self._clear()
        self.worker.submit("measure", work, lambda outcome: self._take(*outcome))

    def _take(self, preview: Preview, needless: Mapping[str, Value]) -> None:
        changes = self.changes_by_detector.get(preview.detector, {})
        kept = {name: value for name, value in changes.items() if (name, value) not in needless.items()}
        self.changes_by_detector[preview.detector] = kept
        self.preview = preview
        self._use_detector(preview.detector)
        self.measured.emit()
        self.redraw()

    def _take_fit(self, calibration: Calibration) -> None:
        values = self.values
        moved = {name: value for name, value in calibration.changes.items() if value != values[name]}
        self.change({**dict.fromkeys(self.changes.keys() - calibration.changes.keys()), **moved})
        self.fitted.emit(calibration)

    def _show(self, frame: Frame) -> None:
        self.frame = frame
        if frame.is_draft and not self.worker.has("frame"):
            self._ask_for_frame("exact frame")
        self.settings_changed.emit()
        self.framed.emit()
        preview = self.preview
        if preview and (preview.job.selection or not preview.is_whole) and frame.picture is not self._overview_like:
            self._overview_like = frame.picture
            path, request = preview.source
            self.background.submit(
                "overview",
                lambda progress: overview(path, request, frame.picture, progress.in_worker()),
                self.overview_ready.emit,
            )
        source = self.full_source()
        if source and preview and not preview.is_whole and self.finishing.shadows:
            self.whole_scene.update(source)
        else:
            self.whole_scene.stop()


def _ignore(_: object) -> None:
    return None


def _close_all(previews: list[Preview]) -> None:
    while previews:
        previews.pop().close()
