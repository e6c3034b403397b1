"""The share of each class within a polygon."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from osgeo import ogr

from ..core.grid import Window
from ..core.mask import MaskClass
from ..core.progress import SILENT, Progress
from ..rasters.features import VectorLayer, polygonal_part, polygons_in
from ..rasters.gdal_access import GdalFailure, checked
from ..rasters.polygons import crs_transformation, transformed
from .pixel_areas import Outline, covered_areas
from .read import Mask
from .regrid import in_pixels, overlap

_STRIP_PIXELS = 2_000_000
# A smaller share of a polygon is left by rounding, where it only touches a valid pixel.
_SMALLEST_VALID_SHARE = 1e-7
_DECIMALS = 4
_PARTS_OF_A_SIDE = 16


class Cover(NamedTuple):
    """Percentages. The first four are of the area that has data, and None if none has. `no_data` is of the whole."""

    cloud_cover: float | None = None
    shadow: float | None = None
    snow: float | None = None
    clear: float | None = None
    no_data: float = 100.0


def covers_of(zones: VectorLayer, mask: Mask, progress: Progress = SILENT) -> list[Cover]:
    """Return the cover of each feature of a layer, in any CRS, in a mask on a map grid."""
    to_mask = crs_transformation(zones.crs, mask.grid.crs, "ZONES")
    features = list(zones.features)
    covers = []
    for done, feature in enumerate(features):
        progress.report(done / len(features))
        shape = polygonal_part(feature.shape)
        if shape is not None:
            shape = transformed(shape, to_mask, parts_of_a_side=_PARTS_OF_A_SIDE)
        covers.append(Cover() if shape is None else cover_within(bytes(shape.ExportToWkb()), mask, progress))
    return covers


def cover_within(wkb: bytes, mask: Mask, progress: Progress = SILENT) -> Cover:
    """Return the cover of a polygon, which is in the coordinates of a mask on a map grid.

    Each pixel counts by the part of it that is in the polygon. Ground beyond the mask has no data.
    """
    polygons = [[in_pixels(ring, mask.grid) for ring in rings] for rings in _valid_polygons(wkb)]
    areas = np.zeros(256)
    whole_area = 0.0
    for polygon in polygons:  # one at a time, since the parts may lie far apart
        outline = Outline.of(polygon)
        whole_area += outline.area
        for window in _strips_under(outline, mask.grid.shape):
            progress.check()
            weights = covered_areas(outline, window)
            areas += np.bincount(mask.classes[window.slices].ravel(), weights.ravel(), minlength=len(areas))
    valid_area = areas[: MaskClass.NO_DATA].sum()
    if valid_area <= _SMALLEST_VALID_SHARE * whole_area:
        return Cover()
    return Cover(
        cloud_cover=_percent(areas[MaskClass.CLOUD] + areas[MaskClass.THIN_CLOUD], valid_area),
        shadow=_percent(areas[MaskClass.SHADOW], valid_area),
        snow=_percent(areas[MaskClass.SNOW] + areas[MaskClass.THIN_SNOW], valid_area),
        clear=_percent(areas[MaskClass.CLEAR], valid_area),
        no_data=_percent(whole_area - valid_area, whole_area),
    )


def _percent(part: float, whole: float) -> float:
    return round(max(0.0, float(100 * part / whole)), _DECIMALS)


def _strips_under(outline: Outline, shape: tuple[int, int]) -> list[Window]:
    left, top = map(math.floor, outline.starts.min(axis=0))
    right, bottom = map(math.ceil, outline.starts.max(axis=0))
    box = overlap(Window(top, left, bottom - top, right - left), Window(0, 0, *shape))
    if box is None:
        return []
    step = max(1, _STRIP_PIXELS // box.columns)
    return [box._replace(row=box.row + row, rows=min(step, box.rows - row)) for row in range(0, box.rows, step)]


def _valid_polygons(wkb: bytes) -> list[list[np.ndarray]]:
    """Return the rings (point, 2) of polygons that neither cross themselves nor overlap; none if it has no area."""
    try:
        shape = checked(ogr.CreateGeometryFromWkb, wkb).GetLinearGeometry()
        shape.CloseRings()
        if not checked(shape.IsValid):
            # Mended together, parts that overlap would cancel each other out.
            parts = [piece for part in polygons_in(shape) for piece in polygons_in(checked(part.MakeValid))]
            shape = ogr.Geometry(ogr.wkbMultiPolygon)
            for part in parts:
                shape.AddGeometry(part)
            shape = checked(shape.UnionCascaded) if parts else shape
    except GdalFailure:
        return []
    polygons = [
        [np.array(ring.GetPoints())[:, :2] for ring in polygon if not ring.IsEmpty()] for polygon in polygons_in(shape)
    ]
    return [rings for rings in polygons if all(np.isfinite(ring).all() for ring in rings)]
