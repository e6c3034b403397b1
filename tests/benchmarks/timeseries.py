"""1,000 fields on 50 dates of a 10 km area, beside QGIS's zonal statistics. The target is two minutes.

`--small` takes 100 fields on 6 dates of 3 km. `--keep FOLDER` leaves the images, the table and the report there.
"""

import argparse
import datetime
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import measure_algorithm

from support.products import write_tiff  # isort: skip  (loads the plugin)
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support.fields import GRID, NORTH, WEST, rows_of, write_fields
from support.scenes import SENTINEL2

BANDS = [band for band in SENTINEL2 if band.resolution < 60]
SKIES = 5  # each is shifted for further dates, since simulating them all would take longer than the test


def write_dates(folder, side, count):
    """Write images of one ground under different clouds, and their true masks."""
    ground = simulate_landscape((side, side), cloud_share=0, snow_share=0)
    clear = top_of_atmosphere(ground, BANDS)
    overcast = top_of_atmosphere(replace(ground, cloud=np.full((side, side), 0.75, "f4")), BANDS)
    shares = np.linspace(0.02, 0.6, SKIES)
    skies = [simulate_landscape((side, side), seed=1 + n, cloud_share=shares[n], cloud_size=100) for n in range(SKIES)]
    for name in ("images", "masks"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for number in range(count):
        name = f"{datetime.date(2024, 3, 1) + datetime.timedelta(5 * number)}.tif"
        cloud = np.roll(skies[number % SKIES].cloud, 97 * number, axis=(0, 1)) / 0.75
        numbers = (10_000 * (clear + cloud * (overcast - clear))).astype("u2")
        names = [band.name for band in BANDS]
        write_tiff(folder / "images" / name, numbers, names=names, scale=1e-4, geotransform=GRID, options=["TILED=YES"])
        mask = (cloud > 0.05).astype("u1")
        write_tiff(folder / "masks" / f"{name}.mask.tif", mask, names=["Cloud mask"], geotransform=GRID)


def write_parcels(path, metres, count):
    """Write polygons of twelve corners and about 6 ha, some of which overlap."""
    random = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    rings = []
    for centre in random.uniform(200, metres - 200, (count, 2)) + np.array([WEST, NORTH - metres]):
        corners = centre + random.uniform(110, 170, (12, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        rings.append([*corners.tolist(), corners[0].tolist()])
    return write_fields(path, rings)


def main(folder, side, dates, fields):
    write_dates(folder, side, dates)
    zones = write_parcels(folder / "fields.geojson", 10 * side, fields)
    print(f"{fields:,} fields on {dates} simulated dates of {side} x {side} pixels of 10 m, with {len(BANDS)} bands")
    common = {"FOLDER": str(folder / "images"), "ZONES": zones, "OUTPUT": str(folder / "table.csv")}
    cases = {
        "with MASKS": {"MASKS": str(folder / "masks")},
        "finding the masks, with REPORT": {"REPORT": str(folder / "report.html")},
    }
    for title, parameters in cases.items():
        run = measure_algorithm("cloudsieve:timeseries", {**common, **parameters}, repeats=0)
        usable = [row["usable"] == "1" for row in rows_of(folder / "table.csv")]
        print(
            f"  {title:31} {run.first:5.1f} s, {run.cpu:5.1f} s of CPU; {run.megabytes_above_qgis:.0f} MB above QGIS; "
            f"{sum(usable):,} of {len(usable):,} rows are usable"
        )
    print(f"  the report has {(folder / 'report.html').stat().st_size / 1e6:.1f} MB")
    image = str(min((folder / "images").iterdir()))
    peer = {"INPUT": zones, "INPUT_RASTER": image, "STATISTICS": [2], "OUTPUT": str(folder / "peer.csv")}
    run = measure_algorithm("native:zonalstatisticsfb", peer, repeats=1)
    print(
        f"  QGIS's zonal statistics take {run.cpu:.2f} s of CPU for one band of one date, without a mask, "
        f"which makes {run.cpu * len(BANDS) * dates:.0f} s for them all"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true")
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main((options.keep or Path(scratch)).absolute(), *((300, 6, 100) if options.small else (1000, 50, 1000)))
