"""From the end of a stroke to the new mask on the screen, beside a whole run with the same strokes."""

import os
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import QgsApplication
from tuning import write_scene

import support  # noqa: F401  isort: skip  (loads the plugin)
from cloudsieve.algorithms.core.mask import MaskClass, is_cloud
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.workflows.finishing import WHOLE_SCENE
from cloudsieve.algorithms.workflows.run import run_file
from support.tuning import choose_with, discard, new_window, paint, settle

CASES = {
    "defaults": {},
    "whole scene": {"reach": WHOLE_SCENE},
    "shadows and buffer": {"shadows": True, "buffer": 600.0},
}
STROKES = 7


def clocks():
    return np.array([time.perf_counter(), time.process_time()])


def milliseconds(window, random):
    """Return the median times to the first frame after a stroke: on the clock, and of the processor."""
    shown = []

    def note():
        window.map.canvas.viewport().repaint()
        shown.append(clocks())

    window.tuner.framed.connect(note)
    times = []
    for row, column in random.integers(100, 900, (STROKES, 2)).tolist():
        # Each contradicts the mask, since a stroke that agrees with it has nothing to do.
        value = MaskClass.CLEAR if is_cloud(window.tuner.frame.classes[row, column]) else MaskClass.CLOUD
        shown.clear()
        began = clocks()
        paint(window, int(value), (row, column), (row + 10, column + 30))
        times.append(1000 * (shown[0] - began))
    window.tuner.framed.disconnect(note)
    return [statistics.median(each) for each in zip(*times)]


def main(folder):
    landscape = simulate_landscape((1000, 1000), cloud_share=0.3, cloud_size=96)
    print("From stroke to mask, on simulated scenes of 1000 x 1000, in ms and CPU ms (target: 200 ms)")
    for detector in ("combined", "probav"):
        window = new_window()
        choose_with(window, write_scene(detector, folder / f"{detector}.tif", landscape), detector)
        window.map.painting.brush.click()
        for name, finishing in CASES.items():
            window.tuner.strokes.clear()
            window.tuner.reset()
            window.tuner.finish(finishing)
            settle(window)
            clock, cpu = milliseconds(window, np.random.default_rng(0))
            print(f"  {detector:9}{name:19}{clock:5.0f} {cpu:5.0f}", flush=True)
        path, request = window.tuner.full_source()
        began = clocks()
        run_file(path, replace(request, finishing={}))
        clock, cpu = 1000 * (clocks() - began)
        print(f"  {detector:9}{'(a whole run)':19}{clock:5.0f} {cpu:5.0f}", flush=True)
        discard(window)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        application = QgsApplication([], True, scratch)
        application.initQgis()
        main(Path(scratch))
    os._exit(0)  # QGIS can crash while Python tears it down
