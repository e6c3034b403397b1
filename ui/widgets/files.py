"""Asking the user for a file to read or to write."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsSettings
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ...algorithms.core.errors import OutputError

_LAST_FOLDER = "/Processing/LastOutputPath"


def ask_to_open(parent: QWidget, title: str, file_filter: str) -> str:
    """Return a path, or an empty text if the user gave up."""
    return QFileDialog.getOpenFileName(parent, title, QgsSettings().value(_LAST_FOLDER, ""), file_filter)[0]


def ask_to_save(parent: QWidget, title: str, name: str, kind: str) -> str:
    """Return a path that ends as the suggested `name` does, or an empty text if the user gave up."""
    suffix = Path(name).suffix
    suggested = os.path.join(QgsSettings().value(_LAST_FOLDER, ""), name)
    typed = QFileDialog.getSaveFileName(parent, title, suggested, f"{kind} (*{suffix})")[0]
    if not typed:
        return ""
    path = typed if Path(typed).suffix.lower().startswith(suffix) else typed + suffix  # .tiff is a .tif
    if path != typed and os.path.exists(path):  # the dialog has not asked about this name
        raise OutputError(f"{Path(path).name} exists; choose it by its whole name to replace it.")
    QgsSettings().setValue(_LAST_FOLDER, os.path.dirname(path))
    return path
