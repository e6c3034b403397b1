"""The parallax detector's time and memory, beside scikit-image's TV-L1 optical flow.

usage: make bench              one chip, and a mosaic of 3072 x 3072
       make bench BENCH=--full and a whole tile of 10980 x 10980

The chips are the real ones in ../shared/data where that exists, and simulated otherwise.
"""

import itertools
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import best_time, measure_algorithm
from osgeo import gdal
from scipy import ndimage
from skimage.registration import optical_flow_tvl1

from support import ROOT  # isort: skip  (loads the plugin)
from cloudsieve.algorithms.detectors.parallax.evidence import rank_transform
from cloudsieve.algorithms.detectors.parallax.significance import _sum_over_points
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.samples.pushbroom import pushbroom_image
from support.products import write_tiff

SIDE = 512
REAL_CHIPS = sorted((ROOT.parent / "shared/data/sentinel2/labelled").glob("oncloudn_?.tif"))


def chips():
    if REAL_CHIPS:
        return [gdal.Open(str(path)).ReadAsArray()[:3] for path in REAL_CHIPS]
    landscapes = (simulate_landscape((SIDE, SIDE), seed=seed, cloud_size=96, cloud_share=0.4) for seed in range(3))
    return [(pushbroom_image(landscape) * 1e4).clip(1).astype("u2") for landscape in landscapes]


def write_mosaic(folder, side):
    pieces, count = itertools.cycle(chips()), -(-side // SIDE)
    mosaic = np.block([[next(pieces) for _ in range(count)] for _ in range(count)])[:, :side, :side]
    options = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "PREDICTOR=2"]
    return write_tiff(
        folder / "mosaic.tif", mosaic, scale=1e-4, geotransform=(5e5, 10, 0, 5.2e6, 0, -10), options=options
    )


def run_parallax(path, *, repeats, environment=None, **parameters):
    parameters = {"INPUT": path, "OUTPUT": str(Path(path).with_name("mask.tif")), **parameters}
    return measure_algorithm("cloudsieve:parallax", parameters, repeats=repeats, environment=environment)


def bench_chip(folder):
    path, megapixels = write_mosaic(folder, SIDE), SIDE**2 / 1e6
    ranks = rank_transform(chips()[0], np.ones((SIDE, SIDE), bool)) / 255
    began = time.process_time()
    for first, second in ((0, 1), (1, 2), (0, 2), (1, 2)):
        optical_flow_tvl1(ranks[first], ranks[second])
    peer = time.process_time() - began
    print(f"One chip of {SIDE} x {SIDE}; four TV-L1 flows take {peer / megapixels:.1f} CPU s/Mpx")
    print("(targets: the default 15 x as fast; as published, 20 CPU s/Mpx)")
    runs = [("default", 5, {}, 0), ("no numba", 3, {"CLOUDSIEVE_NUMBA": "0"}, 0), ("published", 1, {}, 1)]
    for label, repeats, environment, method in runs:
        measured = run_parallax(path, repeats=repeats, environment=environment, METHOD=method)
        print(
            f"  {label:10}{measured.cpu / megapixels:6.2f} CPU s/Mpx = {peer / measured.cpu:.1f} x as fast; "
            f"{measured.best:.2f} s; cloud cover {measured.results['CLOUD_COVER']:.1f} %"
        )


def compare_nine_point_sums():
    """Time the sum of slices beside the SciPy filter that it stands for."""
    values = np.random.default_rng(0).integers(0, 1000, (1000, 1000), np.uint16)
    weights = [1, 0, 0, 1, 0, 0, 1]

    def with_scipy():
        return ndimage.correlate1d(ndimage.correlate1d(values, weights, 0, mode="nearest"), weights, 1, mode="nearest")

    assert (with_scipy() == _sum_over_points(values, 3)).all()
    print("Summing nine points over a megapixel")
    for name, work in {"slices": lambda: _sum_over_points(values, 3), "correlate1d": with_scipy}.items():
        print(f"  {name:12}{1000 * best_time(work, 9):.2f} ms")


def bench_threads(folder):
    path = write_mosaic(folder, 6 * SIDE)
    one, two = (run_parallax(path, repeats=2, environment={"CLOUDSIEVE_THREADS": count}) for count in "12")
    print(f"Mosaic of {6 * SIDE} x {6 * SIDE} (target: two threads 1.7 x one)")
    print(f"  one thread {one.best:.2f} s; two {two.best:.2f} s = {one.best / two.best:.2f} x")


def bench_tile(folder):
    path = write_mosaic(folder, 10980)
    print("Whole tile of 10980 x 10980 (target: 2000 MB)")
    for label, outputs in (("mask", {}), ("and SCORE", {"SCORE": str(folder / "score.tif")})):
        measured = run_parallax(path, repeats=0, **outputs)
        print(f"  {label:10}{measured.first:.0f} s; {measured.megabytes_above_qgis:.0f} MB above QGIS")


if __name__ == "__main__":
    print(f"{'Real' if REAL_CHIPS else 'Simulated'} chips; times are for cloudsieve:parallax, file to file")
    compare_nine_point_sums()
    with tempfile.TemporaryDirectory() as scratch:
        bench_chip(Path(scratch))
        bench_threads(Path(scratch))
        if "--full" in sys.argv:
            bench_tile(Path(scratch))
