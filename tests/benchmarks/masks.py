"""Time and memory of the algorithms on masks, beside GDAL's own proximity.

usage: make bench              a mosaic of 3072 x 3072
       make bench BENCH=--full a whole tile of 10980 x 10980
"""

import sys
import tempfile
from pathlib import Path

from measuring import best_time, measure_algorithm
from osgeo import gdal
from parallax import run_parallax, write_mosaic


def proximity(path):
    mask = gdal.Open(path)
    distances = gdal.GetDriverByName("MEM").Create("", mask.RasterXSize, mask.RasterYSize, 1, gdal.GDT_Byte)
    gdal.ComputeProximity(mask.GetRasterBand(1), distances.GetRasterBand(1), ["VALUES=1,2", "MAXDIST=6"])


if __name__ == "__main__":
    side = 10980 if "--full" in sys.argv else 3072
    with tempfile.TemporaryDirectory() as scratch:
        image = write_mosaic(Path(scratch), side)
        mask = run_parallax(image, repeats=0).results["OUTPUT"]
        print(
            f"Masks of {side} x {side}; gdal_proximity for a buffer takes {best_time(lambda: proximity(mask), 1):.1f} s"
        )
        for name, parameters in {
            "shadows": {"INPUT": image, "MASK": mask},
            "refine": {"INPUT": mask, "BUFFER": 60, "MIN_AREA": 10_000, "HOLE_AREA": 10_000},
            "applymask": {"INPUT": image, "MASK": mask},
            "outlines": {"INPUT": mask},
            "assess": {"INPUT": mask, "REFERENCE": mask, "REPORT": f"{scratch}/report.html"},
        }.items():
            output = f"{scratch}/{name}.{'gpkg' if name == 'outlines' else 'tif'}"
            measured = measure_algorithm(f"cloudsieve:{name}", {**parameters, "OUTPUT": output}, repeats=0)
            print(f"  {name:10}{measured.first:6.1f} s; {measured.megabytes_above_qgis:.0f} MB above QGIS")
