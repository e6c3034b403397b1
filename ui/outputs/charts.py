"""Saving a chart as a picture, or its numbers as CSV."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QWidget

from ...algorithms.core.errors import OutputError
from ...algorithms.detectors.display import Chart
from ...algorithms.display.chart_table import write_chart_table
from ...algorithms.rasters.outputs import reserved
from ..widgets.files import ask_to_save


def save_chart(parent: QWidget, chart: Chart, picture: QImage | None, inputs: Iterable[str]) -> str:
    """Ask for a file, and write the chart's `picture`, or with none its numbers. Return the file's name, if any."""
    suffix, kind = (".csv", "CSV") if picture is None else (".png", "PNG")
    words = re.findall(r"\w+", chart.title.lower())
    path = ask_to_save(parent, "Save the chart", "_".join(words) + suffix, kind)
    if not path:
        return ""
    with (
        reserved({"OUTPUT": path}, inputs=inputs, suffixes={"OUTPUT": suffix}) as outputs,
        outputs.writing("OUTPUT") as staged,
    ):
        if picture is None:
            write_chart_table(staged, chart)
        elif not picture.save(str(staged), "PNG"):
            raise OutputError(f"{path} cannot be written; choose a writable folder with free space.")
    return Path(path).name
