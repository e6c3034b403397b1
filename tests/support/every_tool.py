"""One small job for every algorithm, for the tests that go through them all."""

import json
import shutil
from pathlib import Path

from osgeo import gdal, osr

from cloudsieve.algorithms.detectors.registry import DETECTORS
from support.products import write_tiff
from support.runs import read

# The ending of OUTPUT, where it is not a GeoTIFF. A folder has none.
OUTPUT_ENDINGS = {
    "batch": "",
    "series": "",
    "sample": "",
    "calibrate": ".json",
    "parallaxfit": ".json",
    "cover": ".gpkg",
    "outlines": ".gpkg",
    "timeseries": ".csv",
}


def output_name(tool):
    return tool + OUTPUT_ENDINGS.get(tool, ".tif")


def write_box(path, image, first, last, fields=None):
    """Write a GeoJSON file of one square, from the pixel corner (first, first) of an image to (last, last)."""
    dataset = gdal.Open(str(image))
    corners = [(first, first), (last, first), (last, last), (first, last), (first, first)]
    ring = [gdal.ApplyGeoTransform(dataset.GetGeoTransform(), *corner) for corner in corners]
    code = osr.SpatialReference(dataset.GetProjection()).GetAuthorityCode(None)
    shape = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "properties": fields or {"crop": "rye"}, "geometry": shape}
    crs = {"type": "name", "properties": {"name": f"EPSG:{code}"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]}))
    return str(path)


def jobs_for_every_tool(samples, other_samples, folder):
    """Return each algorithm's parameters, without its outputs. The files that they need are written in `folder`."""
    image = samples["COMBINED_SCENE"]
    mask = samples["COMBINED_TRUTH"]
    other_mask = other_samples["COMBINED_TRUTH"]
    box = write_box(folder / "box.geojson", image, 20, 120)
    stroke = write_box(folder / "stroke.geojson", image, 40, 46, {"class": 2})
    (folder / "archive").mkdir()
    shutil.copy(image, folder / "archive" / "2024-05-01.tif")
    quality = write_tiff(folder / "SCL.tif", (4 + 5 * (read(mask) == 1)).astype("u1"))
    return {
        **{name: {"INPUT": samples[f"{name.upper()}_SCENE"]} for name in DETECTORS},
        "detect": {"INPUT": image, "SHADOWS": True, "BUFFER": 60, "AREA": box, "STROKES": stroke},
        "shadows": {"INPUT": image, "MASK": mask, "SENSITIVITY": 1.5, "SUN_AZIMUTH": 150},
        "refine": {"INPUT": mask, "BUFFER": 60, "MIN_AREA": 20_000},
        "correct": {"INPUT": mask, "EDITS": box, "CLASS": 2},
        "applymask": {"INPUT": image, "MASK": mask, "CLASSES": [1]},
        "composite": {"INPUT": [image, other_samples["COMBINED_SCENE"]], "METHOD": 2},
        "series": {"INPUT": [image, other_samples["COMBINED_SCENE"]], "SHADOWS": False},
        "outlines": {"INPUT": mask, "SMOOTH": True},
        "cover": {"INPUT": mask, "ZONES": box, "PREFIX": "may_"},
        "timeseries": {"INPUT": [image], "ZONES": box, "MIN_CLEAR": 10, "INDICES": [0], "SHADOWS": False},
        "importmask": {"INPUT": str(quality)},
        "mergemasks": {"INPUT": [mask, other_mask], "RULE": 1},
        "assess": {"INPUT": mask, "REFERENCE": other_mask},
        "batch": {"INPUT": str(folder / "archive")},
        "calibrate": {"INPUT": image, "REFERENCE": mask},
        "parallaxfit": {
            "INPUT": samples["PARALLAX_SCENE"],
            "CLEAR": write_box(folder / "clear.geojson", samples["PARALLAX_SCENE"], 20, 120),
        },
        "watervapour": {"INPUT": image},
        "sample": {"SEED": 3},
    }


def is_written(path):
    path = Path(path)
    return any(path.iterdir()) if path.is_dir() else path.is_file()
