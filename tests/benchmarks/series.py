"""A series beside a batch of the same images, and its time and memory at 20 and at 200 dates.

The targets are at most 1.4 times the batch's time, a time that grows in step with the dates, and memory that does not.
`--full` compares them on images of 1,500 x 1,500 pixels.
"""

import datetime
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import measure_algorithm

from support.seasons import NAMES, write_date  # isort: skip  (loads the plugin)
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support.scenes import SENTINEL2

BANDS = [band for band in SENTINEL2 if band.name in NAMES]


def write_dates(folder, side, count):
    """Write one ground under one field of cloud, which moves from date to date."""
    ground = simulate_landscape((side, side), cloud_share=0, snow_share=0)
    clear = top_of_atmosphere(ground, BANDS)
    overcast = top_of_atmosphere(replace(ground, cloud=np.full((side, side), 0.75, "f4")), BANDS)
    sky = simulate_landscape((side, side), seed=1, cloud_share=0.25, cloud_size=side // 6).cloud / 0.75
    for number in range(count):
        cloud = np.roll(sky, (97 * number, 41 * number), axis=(0, 1))
        counts = (10_000 * (clear + cloud * (overcast - clear))).astype("u2")
        write_date(folder / f"{datetime.date(2020, 1, 1) + datetime.timedelta(5 * number)}.tif", counts)
    return str(folder)


def measured(tool, folder, *, shadows):
    """Each run has a new temporary folder, so that none skips what an earlier one did."""
    images = {"INPUT" if tool == "batch" else "FOLDER": folder}
    run = measure_algorithm(
        f"cloudsieve:{tool}", {**images, "SHADOWS": shadows, "OUTPUT": "TEMPORARY_OUTPUT"}, repeats=1
    )
    assert run.results["SCREENED"] and not run.results["SKIPPED"] and not run.results["FAILED"], run.results
    return run


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        side = 1500 if "--full" in sys.argv else 400
        folder = write_dates(Path(scratch) / "compared", side, 20)
        print(f"20 simulated dates of four bands and {side} x {side} pixels at 10 m")
        for shadows in (False, True):
            batch, series = (measured(tool, folder, shadows=shadows) for tool in ("batch", "series"))
            print(
                f"  {'with' if shadows else 'no':4} shadows: batch {batch.best:.1f} s, series {series.best:.1f} s; "
                f"processor time {batch.cpu:.1f} s and {series.cpu:.1f} s = {series.cpu / batch.cpu:.2f} times"
            )
        print("A series of 128 x 128 pixels")
        for count in (20, 200):
            run = measured("series", write_dates(Path(scratch) / str(count), 128, count), shadows=False)
            print(
                f"  {count:3} dates {run.best:5.1f} s; processor time {1000 * run.cpu / count:.0f} ms each; "
                f"{run.megabytes_above_qgis:.0f} MB above QGIS"
            )
