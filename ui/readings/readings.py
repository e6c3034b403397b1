"""What a frame says beside the map: the cloud cover, the scores, the charts and the clicked pixel."""

from __future__ import annotations

import math
import re
from html import escape

from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...algorithms.core.mask import MaskClass, cover
from ...algorithms.core.settings import Settings
from ...algorithms.detectors.display import Explanation
from ...algorithms.workflows.finishing import FinishingSettings
from ...algorithms.workflows.preview import Frame
from ..widgets.labels import rich_label
from .clusters import ClusterTable
from .plot import Plot

_PARAMETER = re.compile(r"\b[A-Z][A-Z0-9_]{3,}\b")


class Readings(QWidget):
    """The panel beside the map."""

    def __init__(self) -> None:
        super().__init__()
        self.cover = rich_label()
        self.scores = rich_label()
        self.verdict = rich_label()  # its links are the names of settings
        self.values = rich_label()
        self.plots = [Plot(), Plot()]
        self.spectrum = Plot()
        self.clusters = ClusterTable()
        self.clusters.table.currentCellChanged.connect(self._emphasise)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 0, 4, 0)
        for widget in (self.cover, self.scores, self.clusters, *self.plots, self.verdict, self.spectrum, self.values):
            layout.addWidget(widget)
        layout.addStretch()
        self.hide()

    def show_frame(self, frame: Frame, *, is_whole: bool, has_area: bool) -> None:
        """Show a frame. `is_whole` is false if it covers only a part of a large image."""
        text = f"<big><big><b>{frame.cover:.1f} %</b></big></big> cloud"
        if shadow := cover(frame.classes, [MaskClass.SHADOW]):
            text += f", {shadow:.1f} % shadow"
        if not is_whole:
            text += " in this part"
        elif has_area:
            text += " in the area"
        self.cover.setText(text)
        self.scores.setVisible(frame.scores is not None)
        if scores := frame.scores:
            self.scores.setText(
                f"Precision {scores.precision:.3f}, recall {scores.recall:.3f}, <b>F1 {scores.f1:.3f}</b>"
            )
        self.clusters.setVisible(frame.clusters is not None)
        if frame.clusters is not None:
            self.clusters.show_clusters(frame.clusters, is_whole)
            self.clusters.setEnabled(not frame.is_draft)  # a draft's clusters have other numbers
        else:
            self._emphasise(-1)
        for plot, chart in zip(self.plots, [*frame.charts, None, None]):
            plot.show_chart(chart)
        self.spectrum.show_chart(frame.spectrum)
        self._explain(frame.explanation, frame.decision.settings)
        self.show()

    def _explain(self, explanation: Explanation | None, settings: Settings) -> None:
        if explanation is None:
            self.verdict.setText("<i>Click the map to see a pixel's spectrum, and which test decided it.</i>")
            self.values.clear()
            return
        declarations = {**FinishingSettings.declarations(), **settings.declarations()}
        links = {
            each.parameter_name(name): f"<a href='{name}'>{escape(each.label)}</a>"
            for name, each in declarations.items()
        }
        verdict = _PARAMETER.sub(lambda name: links.get(name[0], name[0]), escape(explanation.verdict))
        self.verdict.setText(f"<b>{verdict}</b>")
        texts = {name: f"{value:.4g}" if math.isfinite(value) else "none" for name, value in explanation.values.items()}
        rows = (f"<tr><td>{escape(name)}</td><td align='right'>{text}</td></tr>" for name, text in texts.items())
        self.values.setText(f"<table width='100%'>{''.join(rows)}</table>")

    def _emphasise(self, row: int, *_: int) -> None:
        self.plots[0].emphasised = row
        self.plots[0].update()
