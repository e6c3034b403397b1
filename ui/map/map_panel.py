"""The map with its tools and its legend."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QPushButton,
    QShortcut,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.core.legend import LegendEntry
from ...algorithms.display.backdrop import Look, Picture
from ...algorithms.display.colour import FALSE_COLOUR, STRETCHES, TRUE_COLOUR
from ...algorithms.masks.strokes import rings_in_pixels
from ..state.tuner import Tuner
from ..widgets.labels import rich_label
from ..widgets.status import Status
from .canvas import PreviewCanvas
from .painting import PaintBar, StrokeButtons
from .reach import ReachBar

_LONGEST_LEGEND = 24


class MapPanel(QWidget):
    """The map, with the choice of its view above it and its legend below."""

    def __init__(self, tuner: Tuner, status: Status) -> None:
        super().__init__()
        self._tuner = tuner
        self._picture: Picture | None = None  # the one on the map
        self.canvas = PreviewCanvas(self)
        self.painting = PaintBar(tuner, self.canvas, status)
        self.reach = ReachBar(tuner, self.canvas)
        self.strokes = StrokeButtons(tuner, status)
        self.shown = QCheckBox("Show (M)")
        self.shown.setChecked(True)
        self.views = QComboBox()
        self.views.setMaxVisibleItems(20)
        self.views.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.views.setMinimumContentsLength(6)
        self.opacity = QSlider(Qt.Orientation.Horizontal)
        self.opacity.setRange(0, 100)
        self.opacity.setValue(100)
        self.opacity.setToolTip("Opacity")
        self.colours = _list_of([TRUE_COLOUR, FALSE_COLOUR], tuner.look.colours)
        self.colours.setToolTip(
            "False colour is short-wave infrared, near infrared and red: snow is cyan, and cloud is white. "
            "With no short-wave infrared it is near infrared, red and green."
        )
        self.stretch = _list_of(list(STRETCHES), tuner.look.stretch)
        self.stretch.setToolTip(
            "The ground stretch shows faint haze, and the cloud stretch shows detail in bright areas."
        )
        self.whole = QToolButton()
        self.whole.setIcon(QgsApplication.getThemeIcon("/mActionZoomFullExtent.svg"))
        self.whole.setToolTip("Zoom to the whole scene")
        self.legend = rich_label()
        self.part = rich_label()
        self.move_here = QPushButton("Preview here")
        self.move_here.setToolTip("Measure the part around the middle of the view")
        self._lay_out()
        self._connect()
        self._choose_look()
        self._clear()

    def _lay_out(self) -> None:
        display = QHBoxLayout()
        display.addWidget(self.shown)
        display.addWidget(self.views, 3)
        display.addWidget(self.opacity, 2)
        display.addWidget(self.colours)
        display.addWidget(self.stretch)
        display.addWidget(self.whole)
        notice = QHBoxLayout()
        notice.addWidget(self.part, 1)
        notice.addWidget(self.move_here)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(display)
        layout.addWidget(self.painting)
        layout.addWidget(self.reach)
        layout.addLayout(notice)
        layout.addWidget(self.canvas, 1)
        layout.addWidget(self.legend)
        layout.addWidget(self.strokes)

    def _connect(self) -> None:
        QShortcut(QKeySequence("M"), self).activated.connect(self.shown.toggle)
        self.shown.toggled.connect(self.canvas.overlay.setVisible)
        self.views.currentTextChanged.connect(self._choose_view)
        self.opacity.valueChanged.connect(lambda percent: self.canvas.overlay.setOpacity(percent / 100))
        self.colours.currentIndexChanged.connect(self._choose_look)
        self.stretch.currentIndexChanged.connect(self._choose_look)
        self.whole.clicked.connect(self.canvas.zoom_to_scene)
        self.move_here.clicked.connect(self._move_preview)
        self._tuner.scene_changed.connect(self._clear_scene)
        self._tuner.cleared.connect(self._clear)
        self._tuner.framed.connect(self._show_frame)
        self._tuner.overview_ready.connect(self.canvas.show_overview)
        self._tuner.strokes.changed.connect(self._show_strokes)

    def _clear_scene(self) -> None:
        self.canvas.clear_scene()
        self.shown.setChecked(True)
        self._list_views([])

    def _clear(self) -> None:
        self._picture = None
        self.canvas.show_view(None)
        self.canvas.show_change(None)
        self.canvas.show_outlines([])
        self.legend.clear()
        self.part.hide()
        self.move_here.hide()

    def _show_frame(self) -> None:
        frame = self._tuner.frame
        preview = self._tuner.preview
        if frame is None or preview is None:
            return
        self._list_views(frame.view_titles)
        self.legend.setText(_legend_text(frame.view.legend))
        awaits_shadows = self._tuner.finishing.shadows and self._tuner.whole_scene.match is None
        note = (
            "Its shadows appear once the whole scene is matched." if awaits_shadows else "A full run may differ there."
        )
        self.part.setText(
            f"Large scene: <b>{preview.window.columns} x {preview.window.rows} pixels</b> are previewed. {note}"
        )
        if frame.picture is not self._picture:
            self._picture = frame.picture
            self.part.setVisible(not preview.is_whole)
            self.move_here.setVisible(not preview.is_whole)
            self._offer_false_colour(preview.backdrop.has_false_colour)
            self.canvas.show_image(frame.picture, is_part=not preview.is_whole)
            self._show_strokes()
        self.canvas.show_view(frame.view, self._tuner.pixel)
        self.canvas.show_change(frame.changed)

    def _show_strokes(self) -> None:
        if preview := self._tuner.preview:
            strokes = self._tuner.strokes.all
            self.canvas.show_outlines(ring for each in strokes for ring in rings_in_pixels(each, preview.scene.grid))

    def _offer_false_colour(self, is_possible: bool) -> None:
        self.colours.model().item(self.colours.findText(FALSE_COLOUR)).setEnabled(is_possible)
        if not is_possible:
            self.colours.setCurrentText(TRUE_COLOUR)

    def _list_views(self, titles: Sequence[str]) -> None:
        self.views.blockSignals(True)
        if list(titles) != [self.views.itemText(index) for index in range(self.views.count())]:
            self.views.clear()
            self.views.addItems(titles)
            self.views.view().setMinimumWidth(self.views.view().sizeHintForColumn(0) + 30)
        self.views.setCurrentText(self._tuner.view)
        self.views.blockSignals(False)

    def _choose_view(self, title: str) -> None:
        self._tuner.view = title
        self._tuner.redraw()

    def _choose_look(self, *_: int) -> None:
        self._tuner.look = Look(colours=self.colours.currentText(), stretch=self.stretch.currentText())
        self._tuner.redraw()

    def _move_preview(self) -> None:
        middle = self.canvas.center()
        self._tuner.move_preview((middle.x(), middle.y()))


def _list_of(entries: Sequence[str], current: str) -> QComboBox:
    box = QComboBox()
    box.addItems(entries)
    box.setCurrentText(current)
    return box


def _legend_text(legend: Sequence[LegendEntry]) -> str:
    entries = [entry for entry in legend if entry.label and entry.alpha]
    if len(entries) > _LONGEST_LEGEND:
        return "Click a pixel for its class."
    keys = []
    for entry in entries:
        label = escape(entry.label.partition(" (")[0]).replace(" ", "&nbsp;")
        keys.append(f"<span style='color:{entry.colour}'>■</span>&nbsp;{label}")
    return " &nbsp; ".join(keys)
