"""A Sentinel-2 product in JPEG 2000, beside D: the time that GDAL takes to decode its four 10 m bands.

usage: make bench              a product of 4092 x 4092
       make bench BENCH=--full a whole tile of 10980 x 10980
       sentinel2.py PRODUCT    a SAFE folder of your own

The pixels are a mosaic of the real chips in ../shared/data where that exists, and simulated otherwise.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import best_time, measure_algorithm
from osgeo import gdal

from support import ROOT  # isort: skip  (loads the plugin)
from cloudsieve.algorithms.readers.inference.band_names import SENTINEL2_BANDS
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support.sentinel2 import write_tiled_safe

CHIP = 256
AREA_SIDE = 500  # pixels, which is 5 km
REAL_CHIPS = [path for path in sorted(ROOT.parent.glob("shared/data/sentinel2/l1c/*.tif")) if "label" not in path.name]


def chips():
    """Return reflectance (chip, band, row, column)."""
    if REAL_CHIPS:
        return np.array([gdal.Open(str(path)).ReadAsArray() for path in REAL_CHIPS]) / np.float32(1e4)
    landscapes = (simulate_landscape((CHIP, CHIP), seed=seed, cloud_size=96, cloud_share=0.4) for seed in range(8))
    return np.array([top_of_atmosphere(each, list(SENTINEL2_BANDS.values())) for each in landscapes], np.float32)


def write_mosaic(folder, side):
    pieces = chips()
    count = -(-side // CHIP)
    places = np.random.default_rng(1).choice(len(pieces), (count, count))

    def band(index):
        return np.block([[pieces[chip, index] for chip in row] for row in places])[:side, :side]

    return write_tiled_safe(folder, band)


def band_file(product, name):
    return str(next(product.glob(f"GRANULE/*/IMG_DATA/*_{name}.jp2")))


def decode(product):
    for name in ("B02", "B03", "B04", "B08"):
        gdal.Open(band_file(product, name)).ReadAsArray()


def middle_area(product):
    """Return a square of 5 km as EXTENT, and as slices. It lies across the corners of four JPEG 2000 tiles."""
    dataset = gdal.Open(band_file(product, "B02"))
    left, size, _, top, _, _ = dataset.GetGeoTransform()
    start = dataset.RasterXSize // 2048 * 1024 - AREA_SIDE // 2
    west = left + start * size
    north = top - start * size
    extent = f"{west},{west + AREA_SIDE * size},{north - AREA_SIDE * size},{north}"
    return f"{extent} [EPSG:{dataset.GetSpatialRef().GetAuthorityCode(None)}]", (slice(start, start + AREA_SIDE),) * 2


def bench(product, scratch):
    decoding = best_time(lambda: decode(product), 1)
    print(f"Sentinel-2 L1C, {gdal.Open(band_file(product, 'B02')).RasterXSize} pixels a side; D = {decoding:.1f} s")

    def measure(label, target, algorithm, **parameters):
        parameters = {"INPUT": str(product), "OUTPUT": str(scratch / f"{label}.tif"), **parameters}
        measured = measure_algorithm(f"cloudsieve:{algorithm}", parameters, repeats=0)
        print(
            f"  {label:14}{measured.first:6.1f} s = {measured.first / decoding:.2f} D; "
            f"{measured.megabytes_above_qgis:.0f} MB above QGIS (target for a whole tile: {target})",
            flush=True,
        )
        return measured.results["OUTPUT"]

    extent, window = middle_area(product)
    measure("warming up", "none", "detect", EXTENT=extent)
    whole = measure("detect", "1.25 D, 1500 MB", "detect")
    area = measure("5 km area", "a tenth of detect", "detect", EXTENT=extent)
    agreement = (gdal.Open(whole).ReadAsArray()[window] == gdal.Open(area).ReadAsArray()).mean()
    print(f"  {'':14}{100 * agreement:.2f} % of its pixels agree with the whole tile's (target: 99 %)")
    measure("with shadows", "1.5 D, 1500 MB", "detect", SHADOWS=True)
    measure("chiwawa", "0.4 D", "chiwawa")
    measure("applymask", "2.2 D", "applymask", MASK=whole)
    zipped = shutil.make_archive(str(scratch / "product"), "zip", product.parent, product.name)
    measure("detect, zipped", "1.1 times detect", "detect", INPUT=zipped)


if __name__ == "__main__":
    given = [Path(argument) for argument in sys.argv[1:] if not argument.startswith("--")]
    with tempfile.TemporaryDirectory() as folder:
        side = 10980 if "--full" in sys.argv else 4092
        bench(given[0].absolute() if given else write_mosaic(Path(folder), side), Path(folder))
