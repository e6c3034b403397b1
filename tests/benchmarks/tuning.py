"""From a slider's move to the new mask on the screen, beside a whole run of the same detector.

Name some detectors on the command line to time only those.
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop

import support  # isort: skip  (loads the plugin)
from cloudsieve.algorithms.readers.formats.chris_layout import nominal_bands
from cloudsieve.algorithms.readers.inference.band_names import SENTINEL2_BANDS
from cloudsieve.algorithms.readers.products.probav import BANDS
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.samples.pushbroom import pushbroom_image
from support.products import UTM, write_prisma, write_tiff
from support.tuning import choose_with, discard, new_window, settle, slide

DETECTORS = ("chiwawa", "parallax", "chris", "probav", "combined")


def write_scene(detector, path, landscape):
    if detector == "chiwawa":
        return write_prisma(path.with_suffix(".he5"), landscape)
    if detector == "parallax":
        return write_tiff(path, pushbroom_image(landscape), geotransform=(UTM[0], 10, 0, UTM[3], 0, -10))
    if detector == "combined":
        bands = list(SENTINEL2_BANDS.values())
        return write_tiff(path, top_of_atmosphere(landscape, bands), names=list(SENTINEL2_BANDS))
    bands, pixel = (nominal_bands(3), 17) if detector == "chris" else (BANDS, 300)
    grid = (UTM[0], pixel, 0, UTM[3], 0, -pixel)
    return write_tiff(
        path, top_of_atmosphere(landscape, bands), wavelengths=[b.wavelength for b in bands], geotransform=grid
    )


def wait_until(is_done):
    """Sleep between events, so that waiting takes no processor time."""
    while not is_done():
        QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def milliseconds(window, name):
    """Move the slider through the tenth of its length around the default.

    Return the median processor time, of all threads together, until a new mask is drawn, and until the exact one is.
    """
    slider, times = window.controls.by_name[name].slider, []
    start = slider.value()
    for step in (1, -1, 2, -2, 3, -3, 4):
        before, position = window.tuner.frame, slider.value()
        began = time.process_time()
        slide(window, name, min(max(start / slider.maximum(), 0.08), 0.92) + step / 50)
        if slider.value() == position:
            continue
        moments = []
        for is_done in (lambda before=before: window.tuner.frame is not before, lambda: False):
            wait_until(lambda is_done=is_done: is_done() or not window.tuner.worker.is_busy)
            QCoreApplication.processEvents()  # draws it
            moments.append(1000 * (time.process_time() - began))
        times.append(moments)
    window.controls.by_name[name].reset.click()
    settle(window)
    first, exact = map(statistics.median, zip(*times))
    return f"{first:.0f}" if exact < 1.2 * first else f"{first:.0f} (a draft; exact after {exact:.0f})"


def main(folder):
    landscape = simulate_landscape((1000, 1000), cloud_share=0.3, cloud_size=96)
    print("From slider to mask in processor ms, on simulated scenes of 1000 x 1000 with 30 % cloud (target: 80)")
    for detector in [name for name in DETECTORS if name in sys.argv] or DETECTORS:
        path, window = write_scene(detector, folder / f"{detector}.tif", landscape), new_window()
        declarations = choose_with(window, path, detector).decision.settings.declarations()
        names = [name for name, control in window.controls.by_name.items() if control.slider and declarations[name].key]
        times = ", ".join(f"{name} {milliseconds(window, name)}" for name in names)
        began = time.process_time()
        support.PLUGIN.detect(path, detector=detector)
        whole = time.process_time() - began
        print(f"  {window.tuner.detector:9}(a whole run {1000 * whole:.0f}): {times}", flush=True)
        discard(window)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        application = QgsApplication([], True, scratch)
        application.initQgis()
        main(Path(scratch))
    os._exit(0)  # QGIS can crash while Python tears it down
