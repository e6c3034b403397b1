"""The panel beside the map."""

import csv
from unittest.mock import patch

import pytest
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QAbstractButton, QFileDialog

from support.tuning import choose, choose_with, settle


def test_a_chart_is_saved_as_a_picture_and_as_numbers(window, samples, tmp_path):
    chart = choose_with(window, samples["COMBINED_SCENE"], "combined").charts[0]
    with patch.object(QFileDialog, "getSaveFileName", return_value=(str(tmp_path / "chart"), "")):
        for action in window.readings.plots[0].save.menu().actions():
            action.trigger()
    with (tmp_path / "chart.csv").open(encoding="utf-8-sig") as file:
        *bars, threshold = csv.DictReader(file)
    assert [float(row["value"]) for row in bars] == pytest.approx(chart.series[0].y, rel=1e-6)
    assert (threshold["series"], threshold["probability"]) == ("THRESHOLD", "0.5")
    picture = QImage(str(tmp_path / "chart.png"))
    middle_row = {picture.pixelColor(x, picture.height() // 3).name() for x in range(picture.width())}
    assert {"#ffffff", "#3d94d1", "#e7298a"} <= middle_row


def test_the_clusters_fit_on_a_small_screen(window, samples):
    choose(window, samples["CHRIS_SCENE"])
    window.resize(1366, 700)
    settle(window)
    panel = window.readings
    viewport = panel.parentWidget().parentWidget()
    buttons = [each for each in panel.findChildren(QAbstractButton) if each.isVisible()]
    assert window.width() == 1366 and panel.clusters.isVisible() and len(buttons) >= 5
    for widget in (panel.clusters.table, *buttons):
        assert widget.mapTo(viewport, QPoint(widget.width(), 0)).x() <= viewport.width()
    assert not panel.clusters.table.horizontalScrollBar().isVisible()
