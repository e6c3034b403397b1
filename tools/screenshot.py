"""Retake docs/images/qgis.png in real QGIS. After `make demo`, `make install PROFILE=$P/profiles/default`:

xvfb-run -s "-screen 0 1366x768x24" qgis --profiles-path $P --nologo --code tools/screenshot.py

Run it from the checkout's root. $P is any empty folder.
"""

import os

import processing
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QPushButton, QSplitter
from qgis.utils import iface, loadPlugin, startPlugin

dialogs = []


def run_from_the_form() -> None:
    loadPlugin("cloudsieve")
    startPlugin("cloudsieve")
    iface.mainWindow().setGeometry(0, 0, 1366, 768)
    scene = iface.addRasterLayer(os.path.abspath("build/demo/chiwawa_scene.tif"), "Simulated scene")
    dialog = processing.createAlgorithmDialog("cloudsieve:chiwawa", {"INPUT": scene})
    dialog.show()
    dialogs.append(dialog)
    next(button for button in dialog.findChildren(QPushButton) if button.text() == "Run").click()
    QgsProject.instance().layerWasAdded.connect(lambda _: QTimer.singleShot(1500, arrange))


def arrange() -> None:
    dialogs[0].showParameters()
    dialogs[0].setGeometry(826, 95, 540, 645)
    dialogs[0].findChild(QSplitter).setSizes([1, 0])
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    iface.layerTreeView().expandAllNodes()
    iface.messageBar().clearWidgets()
    canvas = iface.mapCanvas()
    extent = canvas.fullExtent()
    extent.setXMaximum(extent.xMinimum() + 1.95 * extent.width())
    canvas.setExtent(extent)
    canvas.refresh()
    QTimer.singleShot(3000, save)


def save() -> None:
    QApplication.primaryScreen().grabWindow(0).save("docs/images/qgis.png")
    os._exit(0)


QTimer.singleShot(2000, run_from_the_form)
