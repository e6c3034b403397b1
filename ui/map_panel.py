"""The map with its tools and its legend."""

from __future__ import annotations

from html import escape

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from .canvas import PreviewCanvas
from .readings import rich_label
from .tuner import Tuner

_LONGEST_LEGEND = 24


class MapPanel(QWidget):
    def __init__(self, tuner: Tuner) -> None:
        super().__init__()
        self._tuner, self.canvas = tuner, PreviewCanvas(self)
        self.shown, self.views, self.opacity = QCheckBox("Show (M)"), QComboBox(), QSlider(Qt.Orientation.Horizontal)
        self.shown.setChecked(True)
        self.shown.setShortcut(QKeySequence("M"))
        self.shown.toggled.connect(self.canvas.overlay.setVisible)
        self.views.setMaxVisibleItems(20)
        self.views.currentTextChanged.connect(self._choose_view)
        self.opacity.setRange(0, 100)
        self.opacity.setValue(100)
        self.opacity.valueChanged.connect(lambda percent: self.canvas.overlay.setOpacity(percent / 100))
        whole = QToolButton()
        whole.setIcon(QgsApplication.getThemeIcon("/mActionZoomFullExtent.svg"))
        whole.setToolTip("Zoom to the whole scene")
        whole.clicked.connect(self._zoom_out)
        self.legend, self.part, self.move_here = rich_label(), rich_label(), QPushButton("Preview here")
        self.move_here.setToolTip("Measure the part around the middle of the view")
        self.move_here.clicked.connect(self._move_preview)
        layout, tools, notice = QVBoxLayout(self), QHBoxLayout(), QHBoxLayout()
        layout.setContentsMargins(0, 0, 0, 0)
        for widget, stretch in (
            (self.shown, 0),
            (self.views, 3),
            (QLabel("Opacity"), 0),
            (self.opacity, 2),
            (whole, 0),
        ):
            tools.addWidget(widget, stretch)
        notice.addWidget(self.part, 1)
        notice.addWidget(self.move_here)
        layout.addLayout(tools)
        layout.addLayout(notice)
        layout.addWidget(self.canvas, 1)
        layout.addWidget(self.legend)
        tuner.cleared.connect(self._clear)
        tuner.measured.connect(self._show_image)
        tuner.framed.connect(self._show_frame)
        tuner.overview_ready.connect(self.canvas.show_overview)
        self._clear()

    def _clear(self) -> None:
        self.canvas.show_view(None)
        self.legend.clear()
        self.part.hide()
        self.move_here.hide()

    def _show_image(self) -> None:
        if preview := self._tuner.preview:
            self.canvas.show_image(preview.picture, not preview.is_whole)
            self.part.setText(
                f"Large scene: <b>{preview.window.columns} x {preview.window.rows} pixels</b> are previewed, "
                "and a full run may differ there."
            )
            self.part.setVisible(not preview.is_whole)
            self.move_here.setVisible(not preview.is_whole)

    def _show_frame(self) -> None:
        if not (frame := self._tuner.frame):
            return
        self.canvas.show_view(frame.view, self._tuner.pixel)
        if list(frame.view_titles) != [self.views.itemText(index) for index in range(self.views.count())]:
            self.views.blockSignals(True)
            self.views.clear()
            self.views.addItems(frame.view_titles)
            self.views.setCurrentText(self._tuner.view)
            self.views.blockSignals(False)
        entries = [entry for entry in frame.view.legend if entry.label and entry.alpha]
        keys = (
            f"<span style='color:{e.colour}'>■</span>&nbsp;{escape(e.label.partition(' (')[0]).replace(' ', '&nbsp;')}"
            for e in entries
        )
        self.legend.setText(
            " &nbsp; ".join(keys) if len(entries) <= _LONGEST_LEGEND else "Click a pixel for its class."
        )

    def _choose_view(self, title: str) -> None:
        self._tuner.view = title
        self._tuner.redraw()

    def _zoom_out(self) -> None:
        if preview := self._tuner.preview:
            self.canvas.zoom_to(preview.whole_grid)

    def _move_preview(self) -> None:
        if preview := self._tuner.preview:
            self._tuner.move_preview(self.canvas.centre_on(preview.whole_grid))
