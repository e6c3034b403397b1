"""A field for a rectangle of interest, in the image's own coordinates."""

from __future__ import annotations

import re

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QLineEdit, QToolButton, QWidget

from ...algorithms.core.errors import SettingsError

# West, east, south and north: the order of Processing's extents.
Box = tuple[float, ...]


class ExtentField(QWidget):
    """A line for a rectangle, with a button that fills it from the map's view."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.line = QLineEdit()
        self.line.setPlaceholderText("Whole image")
        self.line.setToolTip("West, east, south and north, in the image's CRS")
        self.line.setClearButtonEnabled(True)
        self.line.editingFinished.connect(self._take_text)
        self.line.textEdited.connect(lambda text: None if text else self._take_text())
        self.from_view = QToolButton()
        self.from_view.setIcon(QgsApplication.getThemeIcon("/mActionSelectRectangle.svg"))
        self.from_view.setToolTip("Use the part of the image that the map shows")
        self._taken = ""
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.line, 1)
        layout.addWidget(self.from_view)

    def box(self) -> Box | None:
        """Return west, east, south and north, or None if the line is empty."""
        if not self._taken:
            return None
        try:
            west, east, south, north = map(float, re.split(r"[,;\s]+", self._taken))
        except ValueError:
            raise SettingsError(
                f"The extent is {self._taken[:60]!r}; make it four numbers: west, east, south and north."
            ) from None
        return west, east, south, north

    def show_box(self, box: Box | None) -> None:
        """Show a rectangle, or none, without a signal."""
        self._taken = ", ".join(f"{side:.9g}" for side in box or ())
        self.line.setText(self._taken)
        self.line.setCursorPosition(0)

    def _take_text(self) -> None:
        if self.line.text().strip() != self._taken:
            self._taken = self.line.text().strip()
            self.line.clearFocus()
            self.changed.emit()
