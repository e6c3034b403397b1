"""Driving the tuning window as a user does."""

import shlex
import time
from unittest.mock import patch

import numpy as np
from qgis.core import QgsProject, QgsSettings
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QPushButton
from scipy import ndimage

from cloudsieve.ui.state.memory import GROUP
from cloudsieve.ui.state.worker import wait_for_workers
from cloudsieve.ui.window import TuningWindow
from support.runs import read, run


def settle(window):
    while window.tuner.worker.is_busy or window.tuner.background.is_busy:
        QCoreApplication.processEvents()
        time.sleep(0.001)
    QCoreApplication.processEvents()
    return window.tuner.frame


def new_window(layer=None, *, remembering=False):
    if not remembering:
        QgsSettings().remove(GROUP)
    window = TuningWindow(layer=layer)
    window.resize(1300, 740)
    window.show()
    return window


def discard(window):
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # it may have been closed already
    if not sip.isdeleted(window):
        window.close_now()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    wait_for_workers()


def choose(window, path, picker="image"):
    (window.sources.inputs.get(picker) or getattr(window.sources, picker)).choose(str(path))
    return settle(window)


def choose_with(window, path, detector):
    window.sources.detector.setCurrentIndex(window.sources.detector.findData(detector))
    return choose(window, path)


def press(window, text, file=""):
    answer = {"return_value": (str(file), "")}
    with patch.object(QFileDialog, "getOpenFileName", **answer), patch.object(QFileDialog, "getSaveFileName", **answer):
        (button,) = (each for each in window.findChildren(QPushButton) if each.text() == text)
        QTest.mouseClick(button, Qt.MouseButton.LeftButton)
    return settle(window)


def slide(window, name, share):
    slider = window.controls.by_name[name].slider
    slider.setValue(round(share * slider.maximum()))


def screen_point(window, row, column):
    """Go by the map's own coordinates, so that a misplaced picture shows."""
    x, x_across, x_down, y, y_across, y_down = window.tuner.preview.scene.grid.placement()
    row, column = row + 0.5, column + 0.5
    point = window.map.canvas.getCoordinateTransform().transform(
        x + x_across * column + x_down * row, y + y_across * column + y_down * row
    )
    return QPointF(point.x() - 0.5, point.y() - 0.5).toPoint()


def click_pixel(window, row, column):
    QTest.mouseClick(window.map.canvas.viewport(), Qt.MouseButton.LeftButton, pos=screen_point(window, row, column))
    return settle(window)


def drag(window, *pixels):
    """Hold the left button down over the map, from the first (row, column) through the last."""
    viewport = window.map.canvas.viewport()
    left = Qt.MouseButton.LeftButton
    points = [screen_point(window, *pixel) for pixel in pixels]
    QTest.mousePress(viewport, left, pos=points[0])
    for point in points[1:]:  # QTest's own moves hold no button
        move = QMouseEvent(
            QEvent.Type.MouseMove, QPointF(point), Qt.MouseButton.NoButton, left, Qt.KeyboardModifier.NoModifier
        )
        QApplication.sendEvent(viewport, move)
    QTest.mouseRelease(viewport, left, pos=points[-1])
    return settle(window)


def paint(window, value, *pixels):
    bar = window.map.painting
    bar.brush.click()
    bar.classes.setCurrentIndex(bar.classes.findData(value))
    return drag(window, *pixels).classes


def type_into(window, editor, text):
    editor.selectAll()
    QTest.keyClicks(editor, text)
    QTest.keyClick(editor, Qt.Key.Key_Return)
    return settle(window)


def message(window):
    return window.status.message.text()


def loaded_mask():
    (layer,) = (each for each in QgsProject.instance().mapLayers().values() if each.name().startswith("Cloud mask"))
    return layer


def run_copied_commands(window, folder):
    """Run what Copy command gives as if from `folder`, and return the mask."""
    press(window, "Copy command")
    words = shlex.split(QApplication.clipboard().text())
    lists = {}
    for name, value in (word.split("=", 1) for word in words[4:]):
        lists.setdefault(name, []).append(value)
    given = {name: values if len(values) > 1 else values[0] for name, values in lists.items()}
    run(words[2].removeprefix("cloudsieve:"), **{**given, "OUTPUT": folder / given["OUTPUT"]})
    return read(folder / "mask.tif")


def deepest(where):
    """Return the pixel that lies farthest inside a region."""
    depth = ndimage.distance_transform_edt(np.pad(where, 1))[1:-1, 1:-1]
    row, column = np.unravel_index(depth.argmax(), where.shape)
    return int(row), int(column)
