"""The tools for painting corrections on the map, and for keeping them."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

from qgis.core import QgsApplication
from qgis.gui import QgsMapTool
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QIcon, QKeySequence, QPixmap
from qgis.PyQt.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSlider,
    QToolButton,
    QWidget,
)

from ...algorithms.core.mask import MASK_LEGEND, MaskClass
from ...algorithms.masks.correct import Correction, read_corrections, write_corrections
from ...algorithms.masks.strokes import brush_stroke, can_snap, flipped_region
from ...algorithms.workflows.calibrate import Calibration
from ...algorithms.workflows.origin import scene_title
from ..state.tuner import Tuner
from ..widgets.files import ask_to_open, ask_to_save
from ..widgets.status import Status
from .canvas import PreviewCanvas

_BRUSH_WIDTHS = (2, 100)  # in the screen's pixels
_USUAL_WIDTH = 20


class PaintBar(QWidget):
    """The choice of what the mouse does, the brush, and undo."""

    def __init__(self, tuner: Tuner, canvas: PreviewCanvas, status: Status) -> None:
        super().__init__()
        self._tuner = tuner
        self._canvas = canvas
        self._status = status
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self._tools = QButtonGroup(self)
        self.inspect = self._add_tool("Inspect", canvas.inspect_tool, "Click a pixel to see why it has its class.")
        self.brush = self._add_tool(
            "Brush",
            canvas.brush_tool,
            "Drag to paint the chosen class; similar pixels follow. Pan with the middle button or the space bar.",
        )
        self.flip = self._add_tool(
            "Flip", canvas.flip_tool, "Click a cloud, a shadow or snow to clear all of it, or a clear hole to fill it."
        )
        self.inspect.setChecked(True)
        self.classes = QComboBox()
        self.classes.setToolTip("The class that the brush paints, and that a flip fills a hole with")
        for entry in MASK_LEGEND:
            self.classes.addItem(_swatch(_colour_of(entry.value)), entry.label, int(entry.value))
        self.classes.setCurrentIndex(self.classes.findData(int(MaskClass.CLOUD)))
        self.size = QSlider(Qt.Orientation.Horizontal)
        self.size.setRange(*_BRUSH_WIDTHS)
        self.size.setValue(_USUAL_WIDTH)
        self.size.setToolTip("The brush's width on the screen. Zoom in for finer strokes.")
        self.snap = QCheckBox("Snap")
        self.snap.setToolTip("A stroke grows or shrinks to the nearest edges in the image. This needs scikit-image.")
        layout.addWidget(self.classes)
        layout.addWidget(QLabel("Size"))
        layout.addWidget(self.size, 1)
        layout.addWidget(self.snap)
        self.undo = self._add_step("Undo", QKeySequence.StandardKey.Undo, tuner.strokes.undo)
        self.redo = self._add_step("Redo", QKeySequence.StandardKey.Redo, tuner.strokes.redo)
        self.classes.currentIndexChanged.connect(self._update_brush)
        self.classes.activated.connect(self._activate_brush)
        self.size.valueChanged.connect(self._update_brush)
        self.snap.toggled.connect(self._check_snap)
        canvas.stroked.connect(self._paint)
        canvas.flip_clicked.connect(self._flip)
        tuner.strokes.changed.connect(self._enable)
        tuner.measured.connect(self._prepare)
        self._update_brush()
        self._enable()

    def _add_tool(self, text: str, tool: QgsMapTool, tip: str) -> QToolButton:
        def activate() -> None:
            self._canvas.setMapTool(tool)
            self._status.show_message(tip)
            self._prepare()

        button = QToolButton()
        button.setText(text)
        button.setToolTip(tip)
        button.setCheckable(True)
        button.clicked.connect(activate)
        self._tools.addButton(button)
        self.layout().addWidget(button)
        return button

    def _add_step(self, text: str, key: QKeySequence.StandardKey, action: Callable[[], None]) -> QToolButton:
        button = QToolButton()
        button.setIcon(QgsApplication.getThemeIcon(f"/mAction{text}.svg"))
        button.setShortcut(QKeySequence(key))
        button.setToolTip(f"{text} a stroke ({button.shortcut().toString()})")
        button.clicked.connect(lambda: action())
        self.layout().addWidget(button)
        return button

    def _enable(self) -> None:
        self.undo.setEnabled(self._tuner.strokes.can_undo)
        self.redo.setEnabled(self._tuner.strokes.can_redo)

    def _prepare(self) -> None:
        if not self.inspect.isChecked():
            self._tuner.prepare_for_strokes()

    def _update_brush(self, *_: int) -> None:
        self._canvas.brush_tool.set_appearance(self.size.value(), _colour_of(self.classes.currentData()))

    def _activate_brush(self, _: int) -> None:
        if self.inspect.isChecked():
            self.brush.click()

    def _check_snap(self, is_on: bool) -> None:
        """It is tried only now, since scikit-image is slow to import."""
        if is_on and not can_snap():
            self.snap.setChecked(False)
            self._status.warn("Snapping needs scikit-image; Raster > Cloudsieve > Packages says how to install it.")

    def _paint(self, path: list[tuple[float, float]], radius: float) -> None:
        if self._tuner.frame and self._tuner.preview:
            picture = self._tuner.frame.picture.pixels if self.snap.isChecked() else None
            grid = self._tuner.preview.scene.grid
            self._add(brush_stroke(grid, path, radius, self.classes.currentData(), snap_to=picture))

    def _flip(self, row: int, column: int) -> None:
        if self._tuner.frame and self._tuner.preview:
            grid = self._tuner.preview.scene.grid
            with self._status.reporting():
                self._add(flipped_region(grid, self._tuner.frame.classes, (row, column), self.classes.currentData()))

    def _add(self, stroke: Correction | None) -> None:
        if stroke is None:
            self._status.warn("There is no mask there to correct; paint within the previewed part of the image.")
        else:
            self._status.clear_message()
            self._tuner.strokes.add([stroke])


class StrokeButtons(QWidget):
    """What can be done with all the strokes."""

    def __init__(self, tuner: Tuner, status: Status) -> None:
        super().__init__()
        self._tuner = tuner
        self._status = status
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self.fit = self._add("Fit the sliders to my strokes", tuner.fit_to_strokes)
        self.fit.setToolTip("Paint some cloud and some clear ground. The key thresholds then move to agree with both.")
        layout.addStretch()
        self.load = self._add("Load strokes…", self._load)
        self.save = self._add("Save strokes…", self._save)
        self.save.setToolTip("Save them as polygons, for a detector's STROKES. A saved mask keeps them too.")
        self.clear = self._add("Remove all", tuner.strokes.clear)
        for signal in (tuner.strokes.changed, tuner.cleared, tuner.framed):
            signal.connect(self._enable)
        tuner.fitted.connect(self._report_fit)
        self._enable()

    def _add(self, text: str, action: Callable[[], None]) -> QPushButton:
        def act() -> None:
            with self._status.reporting():
                action()

        button = QPushButton(text)
        button.clicked.connect(act)
        self.layout().addWidget(button)
        return button

    def _enable(self) -> None:
        has_strokes = bool(self._tuner.strokes.all)
        has_sliders = self._tuner.frame is not None and bool(self._tuner.values)
        self.fit.setEnabled(has_strokes and has_sliders)
        self.load.setEnabled(self._tuner.frame is not None)
        self.save.setEnabled(has_strokes)
        self.clear.setEnabled(has_strokes)

    def _load(self) -> None:
        preview = self._tuner.preview
        if preview and (path := ask_to_open(self, "Load strokes", "Polygons (*.gpkg *.geojson *.shp)")):
            strokes = read_corrections(path, preview.scene.grid.crs)
            self._tuner.strokes.add(strokes)
            self._status.show_message(f"Strokes loaded from {Path(path).name}: {len(strokes)}.")

    def _save(self) -> None:
        preview = self._tuner.preview
        name = f"{scene_title(preview.source.path)}_strokes.gpkg" if preview else "strokes.gpkg"
        if path := ask_to_save(self, "Save the strokes", name, "GeoPackage"):
            write_corrections(path, self._tuner.strokes.all, self._tuner.input_files())
            self._tuner.strokes.note_in_file(path)
            self._status.show_message(f"{Path(path).name} is saved. Give it to a detector as STROKES.")

    def _report_fit(self, calibration: Calibration) -> None:
        before = calibration.before.f1
        after = calibration.after.f1
        if after > before:
            self._status.show_message(
                f"The sliders have moved. On your strokes, F1 went from {before:.2f} to {after:.2f}."
            )
        else:
            self._status.show_message(
                f"No setting agrees better with your strokes (F1 {before:.2f}), so the sliders stay."
            )


def _colour_of(value: int) -> str:
    return "#ffffff" if value == MaskClass.CLEAR else MASK_LEGEND[value].colour


def _swatch(colour: str) -> QIcon:
    square = QPixmap(12, 12)
    square.fill(QColor(colour))
    return QIcon(square)
