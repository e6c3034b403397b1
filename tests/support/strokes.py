"""A scene of patches whose right answer is known, and strokes on it."""

import json

import numpy as np

from cloudsieve.algorithms.core.grid import crs_of_epsg, reprojected, spatial_reference
from support.products import UTM, write_tiff

WAVELENGTHS = (480, 560, 660, 860, 1610)
GRASS = (0.08, 0.08, 0.05, 0.35, 0.18)
SPECTRA = {
    "veil": (0.22, 0.21, 0.19, 0.4, 0.28),
    "snow": (0.85, 0.85, 0.83, 0.75, 0.06),
    "shade": (0.05, 0.035, 0.02, 0.08, 0.03),
    "soil": (0.1, 0.15, 0.25, 0.3, 0.45),
}
PIXEL = 30
GRID = (UTM[0], PIXEL, 0, UTM[3], 0, -PIXEL)
SHAPE = (60, 600)
# One that is painted, its like nearby, a patch of soil between them, and its like 15 km away.
PAINTED, SOIL, NEAR, FAR = (np.s_[15:45, left : left + 24] for left in (10, 40, 70, 540))
MIDDLE = (30, 22)


def write_patches(path, kind):
    cube = np.empty((len(GRASS), *SHAPE), "f4")
    cube.T[:] = GRASS
    for place, name in ((PAINTED, kind), (SOIL, "soil"), (NEAR, kind), (FAR, kind)):
        cube[(slice(None), *place)].T[:] = SPECTRA[name]
    cube *= np.random.default_rng(0).normal(1, 0.01, cube.shape).astype("f4")
    return write_tiff(path, cube, wavelengths=WAVELENGTHS, geotransform=GRID)


def write_classes(path, value=0, places=()):
    classes = np.zeros(SHAPE, "u1")
    for place in places:
        classes[place] = value
    return write_tiff(path, classes, geotransform=GRID)


def inner(place, rim=2):
    """A patch without its rim, whose cells are mixed."""
    return tuple(slice(span.start + rim, span.stop - rim) for span in place)


def square(pixel, half=3):
    return np.s_[pixel[0] - half : pixel[0] + half + 1, pixel[1] - half : pixel[1] + half + 1]


def write_strokes(path, strokes, *, geotransform=GRID, epsg=32632, field="class"):
    """Write (class, slices) pairs of a north-up grid as GeoJSON in degrees."""
    x, width, _, y, _, height = geotransform
    features = []
    for value, (rows, columns) in strokes:
        corners = [(columns.start, rows.start), (columns.stop, rows.start), (columns.stop, rows.stop)]
        corners += [(columns.start, rows.stop), corners[0]]
        on_map = [(x + width * column, y + height * row) for column, row in corners]
        ring = reprojected(on_map, *(spatial_reference(crs_of_epsg(code)) for code in (epsg, 4326)))
        shape = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {field: value}, "geometry": shape})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
