"""Remake the pictures of docs/field.md from the report on four fields in Romania.

Run it from the checkout's root, with the folder of reference scenes: python tools/field_pictures.py DATA
It needs Chromium, to draw the report.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal

# The corners of each field, as columns and rows of the images.
FIELDS: dict[str, list[tuple[float, float]]] = {
    "Upper field": [(40.5, 40), (51.5, 42), (49.5, 51), (38.5, 48.5)],
    "Road side": [(1, 15), (23, 18), (22.5, 23.5), (1, 20.5)],
    "Brook field": [(40.5, 80.5), (47.5, 83), (50.5, 94.5), (36.5, 89)],
    "Corner field": [(107, 106), (114, 104), (125, 112), (123, 121), (106, 116.5)],
}
# For each picture, the parts of the page that are hidden.
HIDDEN = {
    "field-calendar": "section, h2:not(#calendar), h2 + p",
    "field-curve": "h1, h2, p, table, body > .legend, section ~ section",
}
MARGIN = 12  # pixels


def write_fields(path: Path, image: Path) -> None:
    terms = gdal.Open(str(image)).GetGeoTransform()
    features = []
    for name, corners in FIELDS.items():
        ring = [gdal.ApplyGeoTransform(terms, *corner) for corner in (*corners, corners[0])]
        shape = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": shape})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def draw(page: Path, hidden: str, picture: str) -> None:
    """Save the rest of a page as a JPEG, without the white around it."""
    part = page.with_name("part.html")
    part.write_text(page.read_text("utf-8").replace("</style>", f"{hidden}{{display:none}}</style>"), "utf-8")
    shot = page.with_name("shot.png")
    options = ["--headless", "--no-sandbox", "--window-size=1060,1200", f"--user-data-dir={page.parent / 'browser'}"]
    subprocess.run(["chromium", *options, f"--screenshot={shot}", part.as_uri()], check=True, capture_output=True)
    rows, columns = np.nonzero((gdal.Open(str(shot)).ReadAsArray()[:3] < 250).any(axis=0))
    window = [columns.min() - MARGIN, rows.min() - MARGIN, np.ptp(columns) + 2 * MARGIN, np.ptp(rows) + 2 * MARGIN]
    gdal.Translate(picture, str(shot), srcWin=window, bandList=[1, 2, 3], creationOptions=["QUALITY=88"])


def main(data: Path, scratch: Path) -> None:
    folder = data / "series" / "romania-bihor"
    write_fields(scratch / "fields.geojson", min(folder.glob("*.tif")))
    files = {"FOLDER": str(folder), "ZONES": "fields.geojson", "OUTPUT": "season.csv", "REPORT": "season.html"}
    parameters = [f"{name}={scratch / path}" for name, path in files.items()]
    subprocess.run(["tools/qgis_process.sh", "run", "cloudsieve:timeseries", "--", *parameters], check=True)
    for name, hidden in HIDDEN.items():
        draw(scratch / "season.html", hidden, f"docs/images/{name}.jpg")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).absolute(), Path(scratch))
