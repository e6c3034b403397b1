"""The tuning window: inputs and controls, the map, and the readings."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsSettings
from qgis.PyQt.QtCore import QByteArray, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QCloseEvent, QImage
from qgis.PyQt.QtWidgets import QApplication, QFrame, QMessageBox, QScrollArea, QSplitter, QVBoxLayout, QWidget

from ..algorithms.core.declarations import Value
from ..algorithms.detectors.display import Chart
from ..algorithms.detectors.given_mask import GIVEN_MASK, detector_or_mask
from ..algorithms.workflows.finishing import SHADOW_SETTINGS, FinishingSettings
from .inputs.loader import Loader
from .inputs.sources import Sources
from .map.map_panel import MapPanel
from .outputs.actions import Actions
from .outputs.charts import save_chart
from .readings.readings import Readings
from .state.memory import GEOMETRY
from .state.tuner import Tuner
from .widgets.controls import Controls
from .widgets.status import Status


class TuningWindow(QWidget):
    """`layer` is the image to start with, or a mask of it."""

    closed = pyqtSignal()

    def __init__(self, parent: QWidget | None = None, layer: QgsMapLayer | None = None) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Cloudsieve: tune a cloud mask")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.tuner = Tuner(self)
        self.status = Status(self.tuner)
        self.sources = Sources()
        self.loader = Loader(self.tuner, self.sources, self.status)
        self.map = MapPanel(self.tuner, self.status)
        self.readings = Readings()
        self.export = Actions(self.tuner, self.sources, self.loader, self.status)
        self.finishing = Controls(FinishingSettings, folded_title=None, without=["reach"])
        self.controls: Controls | None = None  # the detector's
        self._settings_column = _column(self.finishing, self.sources.more)
        self._settings_column.layout().addStretch()
        self._settings_area = _scrolling(self._settings_column)
        self._asks_before_closing = True
        self._lay_out()
        self._connect()
        self._show_settings()
        self.loader.start(layer)

    def close_now(self) -> None:
        """Close with no question, as when the plugin is unloaded."""
        self._asks_before_closing = False
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._asks_before_closing and not self._may_close():
            event.ignore()
            return
        # A window that could not ask keeps the strokes, which the user has not given up.
        self.loader.remember(with_unsaved_strokes=not self._asks_before_closing)
        QgsSettings().setValue(GEOMETRY, self.saveGeometry())
        self.tuner.stop()
        self.map.canvas.stopRendering()
        self.closed.emit()
        super().closeEvent(event)

    def _may_close(self) -> bool:
        if self.tuner.background.has("run"):
            question = "The full run has not finished. Stop it, and close the window?"
        elif self.tuner.strokes.would_be_lost:
            question = "Your strokes are not saved, in a mask or as polygons. Discard them, and close the window?"
        else:
            return True
        buttons = QMessageBox.StandardButton
        return QMessageBox.question(self, "Cloudsieve", question, buttons.Yes | buttons.No, buttons.No) == buttons.Yes

    def _lay_out(self) -> None:
        splitter = QSplitter()
        splitter.addWidget(_column(self.sources, self._settings_area))
        splitter.addWidget(self.map)
        splitter.addWidget(_scrolling(_column(self.readings)))
        side = 19 * self.fontMetrics().height()
        self.resize(QSize(5 * side, 3 * side).boundedTo(QApplication.primaryScreen().availableSize() * 0.94))
        self.restoreGeometry(QgsSettings().value(GEOMETRY, QByteArray(), QByteArray))
        splitter.setHandleWidth(10)
        splitter.setStretchFactor(1, 1)
        splitter.setChildrenCollapsible(False)
        splitter.setSizes([side, max(self.width() - 2 * side, side), side])
        layout = QVBoxLayout(self)
        layout.addWidget(splitter, 1)
        layout.addWidget(self.status)
        layout.addWidget(self.export)

    def _connect(self) -> None:
        self.sources.image.chosen.connect(self.loader.take_image)
        self.sources.changed.connect(self.loader.measure)
        self.sources.reference.chosen.connect(self._take_reference)
        self.sources.extent.from_view.clicked.connect(self._limit_to_view)
        self.sources.reading.refused.connect(self.status.warn)
        self.finishing.changed.connect(self._finish)
        self.tuner.cleared.connect(self.readings.hide)
        self.tuner.detector_changed.connect(self._build_controls)
        self.tuner.settings_changed.connect(self._show_settings)
        self.tuner.given_mask_moved.connect(self.sources.given_mask.show_path)
        self.tuner.measured.connect(self._show_hint)
        self.tuner.framed.connect(self._show_frame)
        self.map.canvas.pixel_clicked.connect(self._pick)
        self.readings.clusters.marked.connect(self._mark)
        self.readings.plots[0].dragged.connect(self._drag)
        self.readings.verdict.linkActivated.connect(self._go_to_control)
        for plot in (*self.readings.plots, self.readings.spectrum):
            plot.save_asked.connect(self._save_chart)

    def _take_reference(self) -> None:
        self.status.clear_message()
        with self.status.reporting():
            self.tuner.reference = self.sources.reference.path()
            self.tuner.redraw()

    def _limit_to_view(self) -> None:
        if not self.map.canvas.has_image:
            self.status.warn("The map shows no image yet; choose one, and zoom to the part that you need.")
            return
        view = self.map.canvas.extent()
        self.sources.extent.show_box((view.xMinimum(), view.xMaximum(), view.yMinimum(), view.yMaximum()))
        self.loader.measure()

    def _build_controls(self) -> None:
        if self.controls is not None:
            self.controls.hide()
            self.controls.deleteLater()
            self.controls = None
        if self.tuner.detector is not None:
            self.controls = Controls(detector_or_mask(self.tuner.detector).settings_type)
            self.controls.changed.connect(self._change)
            self.controls.refused.connect(self.status.warn)
            self._settings_column.layout().insertWidget(0, self.controls)
            self._show_settings()

    def _show_settings(self) -> None:
        self.finishing.show_values(self.tuner.finishing.values(), self.tuner.finishing.changes())
        for name in SHADOW_SETTINGS:
            self.finishing.by_name[name].setVisible(self.tuner.finishing.shadows)
        if self.controls is not None:
            self.controls.show_values(self.tuner.values, self.tuner.changes)

    def _show_hint(self) -> None:
        self.sources.show_detector(self.tuner.detector)
        if self.tuner.detector == GIVEN_MASK.id:
            self.status.clear_message("The mask is shown as it is. Paint it, or choose a detector to start anew.")
        elif self.tuner.changes or self.tuner.finishing.changes():
            self.status.clear_message("Some settings are not at their defaults: see their arrows, or press Reset all.")
        else:
            self.status.clear_message("Move a slider, and watch the mask. Paint what no slider mends.")

    def _show_frame(self) -> None:
        frame = self.tuner.frame
        preview = self.tuner.preview
        if frame and preview:
            self.readings.show_frame(frame, is_whole=preview.is_whole, has_area=preview.job.selection is not None)
            if frame.problem:
                self.status.warn(frame.problem)

    def _change(self, name: str, value: Value) -> None:
        self.status.clear_message()
        self.tuner.change({name: value})

    def _finish(self, name: str, value: Value) -> None:
        self.status.clear_message()
        self.tuner.finish({name: value})

    def _drag(self, name: str, value: float) -> None:
        if self.controls is not None:
            self.controls.by_name[name].enter(value)

    def _save_chart(self, chart: Chart, picture: QImage | None) -> None:
        with self.status.reporting():
            if name := save_chart(self, chart, picture, self.tuner.input_files()):
                self.status.show_message(f"{name} is saved.")

    def _go_to_control(self, name: str) -> None:
        if name == "reach":
            self.map.reach.slider.setFocus()
            return
        controls = self.controls if self.controls is not None and name in self.controls.by_name else self.finishing
        control = controls.reveal(name)
        QApplication.sendPostedEvents()  # a group that has just unfolded is not laid out yet
        self._settings_area.ensureWidgetVisible(control)

    def _pick(self, row: int, column: int) -> None:
        if frame := self.tuner.frame:
            self.tuner.pixel = row, column
            if frame.clusters is not None:
                self.readings.clusters.pick(frame.clusters, row, column)
            self.tuner.redraw()

    def _mark(self, number: int, action: str) -> None:
        if (frame := self.tuner.frame) and frame.clusters is not None:
            self.tuner.change(frame.clusters.relabel(self.tuner.changes, number, action))


def _column(*widgets: QWidget) -> QWidget:
    column = QWidget()
    layout = QVBoxLayout(column)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return column


def _scrolling(widget: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(widget)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area
