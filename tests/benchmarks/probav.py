"""The PROBA-V classifier's time and memory on simulated scenes, beside its plain NumPy and SciPy twins.

usage: make bench              2000 x 2000
       make bench BENCH=--full and a segment of 3000 x 17000
"""

import sys
import tempfile

import numpy as np
from measuring import measure_algorithm

from support.products import probav_counts, write_tiff  # isort: skip  (loads the plugin)
from cloudsieve.algorithms.samples.landscape import simulate_landscape


def run(folder, thousands, *, repeats, environment=None):
    piece = probav_counts(simulate_landscape((1000, 1000), cloud_share=0.4, water_share=0.3, snow_share=0.1))
    path = f"{folder}/PROBAV_L2A_333M_V101_RADIOMETRY.tif"
    write_tiff(path, np.tile(piece, (1, *thousands)), geotransform=(5e5, 333, 0, 8e6, 0, -333), options=["TILED=YES"])
    parameters = {"INPUT": path, "OUTPUT": f"{folder}/mask.tif"}
    return measure_algorithm("cloudsieve:probav", parameters, repeats=repeats, environment=environment)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print("PROBA-V, 2000 x 2000, file to file (target: 0.35 CPU s/Mpx)")
        for label, numba in (("numba", "1"), ("plain twins", "0")):
            measured = run(scratch, (2, 2), repeats=2, environment={"CLOUDSIEVE_NUMBA": numba})
            print(f"  {label:12}{measured.cpu / 4:.2f} CPU s/Mpx; {measured.best:.2f} s")
        if "--full" in sys.argv:
            measured = run(scratch, (17, 3), repeats=0)
            print(f"3000 x 17000 (target: 3000 MB): {measured.first:.0f} s; {measured.megabytes_above_qgis:.0f} MB")
