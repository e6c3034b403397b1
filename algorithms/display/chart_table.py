"""The numbers behind one of the tuning window's charts, as CSV."""

from __future__ import annotations

import csv
import math
from pathlib import Path

from ..arrays.lists import as_list
from ..detectors.display import Chart


def write_chart_table(path: Path, chart: Chart) -> None:
    """Write a row for each point as it is drawn, and one for the threshold. A value that is missing is empty."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # the mark makes Excel read it as UTF-8
        table = csv.writer(file)
        table.writerow(["series", "drawn as", chart.x_label, "value"])
        for number, series in enumerate(chart.series, 1):
            for x, y in zip(as_list(series.x), as_list(series.y)):
                table.writerow([number, series.style, _text(x), _text(y)])
        if chart.marker:
            table.writerow([chart.marker.setting.upper(), "threshold", _text(chart.marker.x), ""])


def _text(value: float) -> str:
    return f"{value:.7g}" if math.isfinite(value) else ""
