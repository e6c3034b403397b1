"""How far the strokes reach, and what the last one changed."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QCheckBox, QHBoxLayout, QLabel, QSlider, QWidget

from ...algorithms.workflows.finishing import WHOLE_SCENE, FinishingSettings
from ..state.tuner import Tuner
from .canvas import PreviewCanvas

# The slider's stops, in metres.
REACHES = (0, 100, 200, 500, 1e3, 2e3, 3e3, 5e3, 7e3, 10e3, 15e3, 20e3, 30e3, 50e3, 100e3, 300e3, WHOLE_SCENE)


class ReachBar(QWidget):
    """The slider for REACH, and the switch that outlines the last change."""

    def __init__(self, tuner: Tuner, canvas: PreviewCanvas) -> None:
        super().__init__()
        self._tuner = tuner
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, len(REACHES) - 1)
        self.slider.setPageStep(1)
        self.slider.setAccessibleName("Reach")
        self.slider.setToolTip(f"<b>REACH</b><br>{FinishingSettings.declarations()['reach'].help}")
        self.reach = QLabel()
        self.reach.setMinimumWidth(self.fontMetrics().horizontalAdvance(_in_words(WHOLE_SCENE) + " "))
        self.changed = QCheckBox()
        self.changed.setChecked(True)
        self.changed.setToolTip("Outline in white the pixels that the last stroke, undo or redo changed")
        self.changed.setMinimumWidth(self.fontMetrics().horizontalAdvance("Last change: 1,000,000 pixels") + 30)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(QLabel("Reach"))
        layout.addWidget(self.slider, 1)
        layout.addWidget(self.reach)
        layout.addWidget(self.changed)
        self.slider.valueChanged.connect(lambda stop: tuner.finish({"reach": float(REACHES[stop])}))
        self.changed.toggled.connect(canvas.change.setVisible)
        tuner.settings_changed.connect(self._show_reach)
        tuner.framed.connect(self._show_change)
        tuner.cleared.connect(self._show_change)
        self._show_reach()
        self._show_change()

    def _show_reach(self) -> None:
        reach = self._tuner.finishing.reach
        self.reach.setText(_in_words(reach))
        self.slider.blockSignals(True)
        self.slider.setValue(int(np.abs(np.subtract(REACHES, reach)).argmin()))
        self.slider.blockSignals(False)

    def _show_change(self) -> None:
        changed = self._tuner.frame.changed if self._tuner.frame else None
        self.changed.setText("Last change" if changed is None else f"Last change: {np.count_nonzero(changed):,} pixels")


def _in_words(metres: float) -> str:
    if metres in (0, WHOLE_SCENE):
        return "Whole scene" if metres else "Stroke alone"
    return f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
