"""The panel beside the map."""

import csv
from unittest.mock import patch

import numpy as np
import pytest
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QAbstractButton, QFileDialog

from support import PLUGIN
from support.tuning import choose, choose_with, settle


def test_a_chart_is_saved_as_a_picture_and_as_numbers(window, small_samples, tmp_path):
    chart = choose_with(window, small_samples["COMBINED_SCENE"], "combined").charts[0]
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


def test_new_clusters_are_drafted_and_then_exact(window, small_samples):
    choose(window, small_samples["CHRIS_SCENE"])
    frames = []
    window.tuner.framed.connect(lambda: frames.append(window.tuner.frame))
    window.controls.by_name["cluster_count"].enter(9)
    settle(window)
    assert [frame.is_draft for frame in frames] == [True, False]
    assert np.array_equal(frames[1].classes, PLUGIN.chris(small_samples["CHRIS_SCENE"], cluster_count=9).mask)


def test_the_clusters_fit_on_a_small_screen(window, small_samples):
    choose(window, small_samples["CHRIS_SCENE"])
    window.resize(1366, 700)
    settle(window)
    panel = window.readings
    viewport = panel.parentWidget().parentWidget()
    buttons = [each for each in panel.findChildren(QAbstractButton) if each.isVisible()]
    assert window.width() == 1366 and panel.clusters.isVisible() and len(buttons) >= 5
    for widget in (panel.clusters.table, *buttons):
        assert widget.mapTo(viewport, QPoint(widget.width(), 0)).x() <= viewport.width()
    assert not panel.clusters.table.horizontalScrollBar().isVisible()
