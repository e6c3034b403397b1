"""The combined detector's time and memory, beside ukis-csmask on the same pixels.

usage: make bench              Sentinel-2's 13 bands at 10 m and Landsat's six at 30 m, 2048 x 2048
       make bench BENCH=--full and a stack of 10980 x 10980

`make bench` installs ukis-csmask into build/peers.
"""

import sys
import tempfile
import time

import numpy as np
from measuring import measure_algorithm

from support.products import write_tiff  # isort: skip  (loads the plugin)
from cloudsieve.algorithms.core.dependencies import optional_module
from cloudsieve.algorithms.readers.inference.band_names import SENTINEL2_BANDS
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape

SIDE = 2048
PEER_BANDS = {"B02": "blue", "B03": "green", "B04": "red", "B08": "nir", "B11": "swir16", "B12": "swir22"}
PARALLAX_OFF = 2
CASES = (
    ("13 bands at 10 m", list(SENTINEL2_BANDS), 10, {}),
    ("  without parallax", list(SENTINEL2_BANDS), 10, {"USE_PARALLAX": PARALLAX_OFF}),
    ("6 bands at 30 m", list(PEER_BANDS), 30, {}),
)


def simulated(names, side):
    piece = top_of_atmosphere(simulate_landscape((512, 512), cloud_size=96), [SENTINEL2_BANDS[name] for name in names])
    return np.pad((10_000 * piece.clip(0.0001)).astype("u2"), ((0, 0), (0, side - 512), (0, side - 512)), "symmetric")


def run(folder, names, *, side, pixel, repeats, **settings):
    path = write_tiff(
        f"{folder}/scene.tif",
        simulated(names, side),
        names=names,
        scale=1e-4,
        geotransform=(5e5, pixel, 0, 5e6, 0, -pixel),
        options=["TILED=YES"],
    )
    parameters = {"INPUT": path, "OUTPUT": f"{folder}/mask.tif", **settings}
    return measure_algorithm("cloudsieve:combined", parameters, repeats=repeats)


def peer_seconds():
    """Return ukis-csmask's processor time, from memory to memory, or None where it is not installed."""
    peer = optional_module("ukis_csmask.mask")
    if peer is None:
        return None
    image = np.dstack(simulated(list(PEER_BANDS), SIDE) / np.float32(10_000))
    began = time.process_time()
    # Its idle threads spin, which would count as work.
    peer.CSmask(image, list(PEER_BANDS.values()), "l1c", intra_op_num_threads=1, inter_op_num_threads=1)
    return time.process_time() - began


if __name__ == "__main__":
    megapixels = SIDE**2 / 1e6
    theirs = peer_seconds()
    print(f"Combined detector, {SIDE} x {SIDE}, file to file (target: 3 times as fast as ukis-csmask)")
    print(f"  {'ukis-csmask':20}" + (f"{theirs / megapixels:.2f} CPU s/Mpx" if theirs else "is not installed"))
    with tempfile.TemporaryDirectory() as scratch:
        for label, bands, metres, settings in CASES:
            ours = run(scratch, bands, side=SIDE, pixel=metres, repeats=2, **settings)
            figures = f"{ours.cpu / megapixels:.2f} CPU s/Mpx; {ours.best:.2f} s; {ours.megabytes_above_qgis:.0f} MB"
            ratio = f"; {theirs / ours.cpu:.1f} times as fast" if theirs else ""
            print(f"  {label:20}{figures}{ratio}")
        if "--full" in sys.argv:
            ours = run(scratch, list(SENTINEL2_BANDS), side=10980, pixel=10, repeats=0)
            print(f"10980 x 10980 (target: 1500 MB): {ours.first:.0f} s; {ours.megabytes_above_qgis:.0f} MB")
