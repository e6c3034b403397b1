"""Small dates with known values and masks, and polygons over them."""

import csv
import json

import numpy as np

from support.products import write_tiff

WEST, NORTH = 500_000, 5_200_000
GRID = (WEST, 10, 0, NORTH, 0, -10)
CROP = {"B02": 0.03, "B03": 0.06, "B04": 0.05, "B08": 0.45}


def write_date(folder, name, bands=CROP, classes=0, *, shape=(20, 20), geotransform=GRID, **options):
    """Write an image into folder/images and its mask into folder/masks. Each value is a number or an array."""
    cube = np.array([np.broadcast_to(values, shape) for values in bands.values()], "f4")
    for part in ("images", "masks"):
        (folder / part).mkdir(exist_ok=True)
    mask = np.broadcast_to(classes, shape).astype("u1")
    where = {"geotransform": geotransform, "epsg": options.pop("epsg", 32632)}
    write_tiff(folder / "masks" / f"{name}.tif.mask.tif", mask, names=["Cloud mask"], no_data=255, **where)
    return write_tiff(folder / "images" / f"{name}.tif", cube, names=list(bands), **where, **options)


def ring(left, top, right, bottom):
    """Return the corners of a rectangle that is given in the pixels of GRID."""
    corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    return [(WEST + 10 * column, NORTH - 10 * row) for column, row in corners]


def write_fields(path, rings, properties=None, epsg=32632):
    """Write a GeoJSON file with a polygon for each ring. A ring of None gives a feature with no shape."""
    properties = properties or [{"name": f"field {number}"} for number in range(len(rings))]
    shapes = [each and {"type": "Polygon", "coordinates": [each]} for each in rings]
    features = [{"type": "Feature", "properties": own, "geometry": shape} for own, shape in zip(properties, shapes)]
    crs = {"type": "name", "properties": {"name": f"EPSG:{epsg}"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return str(path)


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
