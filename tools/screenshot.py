"""Retake the pictures in docs/images in real QGIS. After `make demo`, `make install PROFILE=$P/profiles/default`:

xvfb-run -s "-screen 0 1366x768x24" qgis --profiles-path $P --nologo --code tools/screenshot.py

Run it from the checkout's root. $P is any empty folder.
"""

import os
import sys
import traceback
from collections.abc import Iterator
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface, loadPlugin, plugins, startPlugin

SCENES = os.path.abspath("build/demo")


def settled(window: Any) -> Iterator[None]:
    yield
    while window.tuner.worker.is_busy:
        yield
    yield


def tune(detector: str, view: str, picture: str) -> Iterator[None]:
    iface.addRasterLayer(f"{SCENES}/{detector}_scene.tif", "Simulated scene")
    plugins["cloudsieve"].actions[0].trigger()
    window = plugins["cloudsieve"].window
    window.setGeometry(0, 0, 1366, 768)
    window.sources.reference.choose(f"{SCENES}/{detector}_truth.tif")
    if detector == "chiwawa":
        window.sources.dem.choose(f"{SCENES}/chiwawa_dem.tif")
    yield from settled(window)
    window.map.views.setCurrentText(view)
    rows, columns = (window.tuner.frame.decision.classes == 1).nonzero()
    window.map.canvas.pixel_clicked.emit(int(rows[len(rows) // 2]), int(columns[len(rows) // 2]))
    yield from settled(window)
    QApplication.primaryScreen().grabWindow(0).save(f"docs/images/{picture}.png")
    window.close()


def steps() -> Iterator[None]:
    loadPlugin("cloudsieve")
    startPlugin("cloudsieve")
    yield from tune("chiwawa", "Mask", "tuning")
    QgsApplication.setUITheme("Night Mapping")
    yield from tune("chris", "Clusters", "tuning-dark")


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
