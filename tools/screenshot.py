"""Walk from a product to a cloud-free image in real QGIS, and retake the pictures in docs/images on the way.

After `make install PROFILE=$P/profiles/default`, where $P is any empty folder, run this from the checkout's root:

export DATA=../shared/data GDAL_PAM_ENABLED=NO  # so that QGIS leaves no statistics beside the scenes
xvfb-run -s "-screen 0 1366x768x24" qgis --profiles-path $P --nologo --code tools/screenshot.py

DATA is the folder of reference scenes. The steps that the manual does not show go to build/walk, to be looked at.

WALK=paint takes another way: it makes a mask, paints it, and saves it with the project. WALK=resume, in a new QGIS,
opens that project and goes on painting. Both fail if the window and the file differ.
"""

import os
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import processing
from osgeo import gdal
from qgis.core import Qgis, QgsApplication, QgsProject
from qgis.PyQt.QtCore import QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QFileDialog
from qgis.utils import iface, loadPlugin, plugins, startPlugin
from scipy import ndimage

DATA = Path(os.environ["DATA"]).absolute()
WALK = Path("build/walk", Qgis.version().partition("-")[0]).absolute()
IN_THE_MANUAL = ("first-mask", "tuning", "tuning-dark", "strokes")
PAINTED_SCENE = DATA / "multispectral/sparcs/wrs166043_p2014100.vrt"
SCREEN = QApplication.primaryScreen().geometry()


def shoot(name: str) -> Iterator[None]:
    yield
    yield
    path = f"docs/images/{name}.jpg" if name in IN_THE_MANUAL else f"{WALK}/{name}.png"
    QApplication.primaryScreen().grabWindow(0).save(path, quality=85)


def settled(window: Any) -> Iterator[None]:
    yield
    while window.tuner.worker.is_busy or window.tuner.background.is_busy:
        yield
    yield


def run_form(algorithm: str, picture: str, **parameters: object) -> Iterator[None]:
    """Fill in an algorithm's real form, press Run, and close it."""
    dialog = processing.createAlgorithmDialog(f"cloudsieve:{algorithm}", parameters)
    dialog.show()
    yield from shoot(f"{picture}-form")
    dialog.runButton().click()
    yield
    while not dialog.runButton().isEnabled():
        yield
    dialog.close()
    iface.mapCanvas().zoomToFullExtent()
    yield from shoot(picture)


def opened_window() -> Any:
    next(action for action in plugins["cloudsieve"].actions if action.text().startswith("Tune")).trigger()
    window = plugins["cloudsieve"].window
    window.setGeometry(SCREEN)
    return window


def click_a_cloud(window: Any) -> Iterator[None]:
    rows, columns = (window.tuner.frame.classes == 1).nonzero()
    window.map.canvas.pixel_clicked.emit(int(rows[len(rows) // 2]), int(columns[len(rows) // 2]))
    yield from settled(window)


def paint(window: Any) -> Iterator[None]:
    window.map.painting.brush.click()
    viewport = window.map.canvas.viewport()
    QTest.mouseClick(viewport, Qt.MouseButton.LeftButton, pos=viewport.rect().center() - QPoint(150, 0))
    yield from settled(window)


def walk(image: Path, *, first: str, tuning: str) -> Iterator[None]:
    QgsProject.instance().clear()
    yield from run_form("detect", first, INPUT=str(image), SHADOWS=True)
    window = opened_window()
    yield from settled(window)
    yield from click_a_cloud(window)
    yield from shoot(tuning)
    yield from paint(window)
    window.export.buttons["Run at full resolution"].click()
    yield from settled(window)
    yield from shoot(f"{tuning}-painted")
    window.close_now()
    mask = iface.activeLayer().source()
    yield from run_form("applymask", f"{first}-removed", INPUT=str(image), MASK=mask)


def clusters() -> Iterator[None]:
    QgsProject.instance().clear()
    QgsApplication.setUITheme("Night Mapping")
    iface.addRasterLayer(str(DATA / "chris/meris_alps.tif"), "MERIS")
    window = opened_window()
    yield from settled(window)
    yield from click_a_cloud(window)
    yield from shoot("tuning-dark")
    window.close_now()


def dab_the_largest_error(window: Any) -> Iterator[None]:
    """Paint where the scene's label has the most cloud that the mask lacks."""
    label = gdal.Open(str(PAINTED_SCENE).replace(".vrt", "_label.tif")).ReadAsArray()
    depth = ndimage.distance_transform_edt(np.pad((label == 1) & ~np.isin(window.tuner.frame.classes, (1, 2)), 1))
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    canvas = window.map.canvas
    window.map.painting.brush.click()
    window.map.painting.size.setValue(10)
    place = canvas.mapFromScene(canvas.image.mapToScene(QPointF(column - 0.5, row - 0.5)))
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)
    yield from settled(window)


def save_and_close(window: Any, picture: str) -> Iterator[None]:
    mask = str(WALK / "mask.tif")
    with patch.object(QFileDialog, "getSaveFileName", return_value=(mask, "")):
        window.export.buttons["Save mask…"].click()
    yield from settled(window)
    assert np.array_equal(gdal.Open(mask).ReadAsArray(), window.tuner.frame.classes)
    assert not window.tuner.strokes.would_be_lost
    window.close()
    assert len(QgsProject.instance().mapLayers()) == 2
    yield from shoot(picture)


def paint_and_save() -> Iterator[None]:
    yield from run_form("detect", "paint-1-mask", INPUT=str(PAINTED_SCENE), SHADOWS=True)
    window = opened_window()
    yield from settled(window)
    yield from shoot("paint-2-window")
    yield from dab_the_largest_error(window)
    yield from shoot("strokes")
    yield from save_and_close(window, "paint-3-saved")
    QgsProject.instance().write(str(WALK / "project.qgz"))


def resume() -> Iterator[None]:
    iface.addProject(str(WALK / "project.qgz"))
    (mask,) = QgsProject.instance().mapLayersByName(f"Cloud mask of {PAINTED_SCENE.stem}")
    assert all(layer.isValid() for layer in QgsProject.instance().mapLayers().values())
    iface.setActiveLayer(mask)
    iface.mapCanvas().zoomByFactor(0.3)
    yield from shoot("resume-1-project")
    window = opened_window()
    yield from settled(window)
    assert np.array_equal(gdal.Open(mask.source()).ReadAsArray(), window.tuner.frame.classes)
    yield from dab_the_largest_error(window)
    assert len(window.tuner.strokes.all) == 2
    window.sources.more.setCollapsed(False)
    yield from click_a_cloud(window)
    yield from shoot("resume-2-window")
    yield from save_and_close(window, "resume-3-saved")


def steps() -> Iterator[None]:
    WALK.mkdir(parents=True, exist_ok=True)
    loadPlugin("cloudsieve")
    startPlugin("cloudsieve")
    iface.mainWindow().setGeometry(SCREEN)
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    yield from {"paint": paint_and_save, "resume": resume, "": whole_manual}[os.environ.get("WALK", "")]()


def whole_manual() -> Iterator[None]:
    yield from walk(DATA / "delivered/landsat/l8-montana", first="first-mask", tuning="landsat-tuning")
    yield from walk(DATA / "delivered/openeo/rescale_s2.tiff", first="sentinel2-mask", tuning="tuning")
    dates = sorted(map(str, DATA.glob("sentinel2/l1c/rome_2018-0[1-4]-??.tif")))
    QgsProject.instance().clear()
    yield from run_form("composite", "composite", INPUT=dates)
    yield from run_form("calibrate", "calibrate", INPUT=dates[0], REFERENCE=dates[0].replace(".tif", "_label.tif"))
    yield from clusters()


def advance(remaining: Iterator[None]) -> None:
    try:
        next(remaining)
    except StopIteration:
        os._exit(0)
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
        os._exit(1)
    QTimer.singleShot(700, lambda: advance(remaining))


QTimer.singleShot(2000, lambda: advance(steps()))
