"""A label for formatted text."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel


def rich_label() -> QLabel:
    """Return a label that wraps its lines and shows HTML. Escape any text of the user's that goes into it."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.RichText)
    label.setWordWrap(True)
    return label
