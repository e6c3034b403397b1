"""A mask's regions as polygons."""

from __future__ import annotations

from collections.abc import Collection, Generator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from osgeo import gdal, ogr, osr

from ..arrays.lists import as_list
from ..core.errors import OutputError
from ..core.grid import Grid, spatial_reference
from ..core.mask import MaskClass, in_classes
from ..core.progress import SILENT, Progress
from ..rasters.gdal_access import GdalFailure, checked, close_dataset, create_dataset
from ..rasters.polygons import crs_transformation, transformed
from ..rasters.resample import map_grid, resample_array
from .read import Mask

_WEB_MERCATOR = "3857"  # its EPSG code


def on_map_grid(mask: Mask, progress: Progress = SILENT) -> Mask:
    """Return a swath resampled to a map grid, which polygons need; any other mask as it is."""
    if not mask.grid.control_points or not mask.grid.is_located:
        return mask
    grid = map_grid(mask.grid, mask.name)
    moved = resample_array(mask.classes, mask.grid, grid, method="near", progress=progress)
    return mask._replace(classes=np.nan_to_num(moved, nan=MaskClass.NO_DATA).astype(np.uint8), grid=grid)


def region_polygons(
    mask: Mask, chosen: Collection[int], progress: Progress = SILENT
) -> Generator[tuple[int, ogr.Geometry], None, None]:
    """Yield the class and the polygon of each region of the `chosen` classes, in the mask's map coordinates.

    Pixels that touch only at a corner are in different regions, so each polygon is valid.
    """
    grid = Grid(*mask.grid.shape, mask.grid.placement())
    raster = create_dataset(mask.classes, grid)
    wanted = create_dataset(in_classes(mask.classes, chosen).view(np.uint8), grid)

    def report(done: float, *_: object) -> int:
        progress.on_fraction(0.7 * done)
        return int(not progress.is_cancelled())

    with TemporaryDirectory(prefix="cloudsieve-") as folder:  # a tile's polygons can outgrow the memory
        store = None
        try:
            store = checked(
                gdal.GetDriverByName("GPKG").Create, str(Path(folder) / "a.gpkg"), 0, 0, 0, gdal.GDT_Unknown
            )
            layer = store.CreateLayer("outlines", None, ogr.wkbPolygon, ["SPATIAL_INDEX=NO"])
            layer.CreateField(ogr.FieldDefn("class", ogr.OFTInteger))
            layer.StartTransaction()
            checked(gdal.Polygonize, raster.GetRasterBand(1), wanted.GetRasterBand(1), layer, 0, [], report)
            checked(layer.CommitTransaction)
            count = layer.GetFeatureCount()
            for done, feature in enumerate(layer):
                progress.report(0.7 + 0.3 * done / count)
                yield feature.GetField(0), feature.GetGeometryRef().Clone()
        except GdalFailure as failure:
            progress.check()
            raise OutputError(
                f"The outlines cannot be traced ({failure}); free some space in {Path(folder).parent}."
            ) from None
        finally:
            if store is not None:
                with suppress(GdalFailure):
                    close_dataset(store)  # Windows deletes no open file


def smoothed(polygon: ogr.Geometry, pixel_side: float) -> ogr.Geometry:
    """Return a polygon of pixel edges with its steps rounded. `pixel_side` is in the polygon's own units.

    Joining the middles of the pixels' edges straightens stairs, and two rounds of Chaikin's corner cutting follow.
    """
    edges = polygon.Clone()
    edges.Segmentize(1.001 * pixel_side)
    rounded = ogr.Geometry(ogr.wkbPolygon)
    for ring in edges:
        corners = np.array(ring.GetPoints())[:-1, :2]
        points = (corners + np.roll(corners, -1, axis=0)) / 2
        for _ in range(2):
            steps = np.roll(points, -1, axis=0) - points
            points = np.stack([points + 0.25 * steps, points + 0.75 * steps], axis=1).reshape(-1, 2)
        rounded.AddGeometryDirectly(_closed_ring(points))
    return rounded.SimplifyPreserveTopology(pixel_side / 50)


def _closed_ring(points: np.ndarray) -> ogr.Geometry:
    ring = ogr.Geometry(ogr.wkbLinearRing)
    for x, y in as_list(points):
        ring.AddPoint_2D(x, y)
    ring.CloseRings()
    return ring


class GroundArea:
    """Measures polygons that are in the map coordinates of a grid."""

    def __init__(self, grid: Grid) -> None:
        self._is_measurable = bool(grid.pixel_size())
        self._metres_per_unit = 1.0
        self._to_equal_area = None
        if not grid.crs:
            return
        reference = spatial_reference(grid.crs)
        centre = grid.centre_in_degrees()
        if centre and (reference.IsGeographic() or reference.GetAuthorityCode(None) == _WEB_MERCATOR):
            equal_area = osr.SpatialReference()
            equal_area.ImportFromProj4(f"+proj=cea +lon_0={centre[0]} +datum=WGS84")
            self._to_equal_area = crs_transformation(grid.crs, equal_area.ExportToWkt(), "The mask")
        else:
            self._metres_per_unit = reference.GetLinearUnits()

    def square_metres(self, polygon: ogr.Geometry) -> float | None:
        """Return a polygon's area: on the ellipsoid for degrees and Web Mercator, and else on the map.

        It is None if the grid has no georeferencing.
        """
        shape = transformed(polygon, self._to_equal_area, parts_of_a_side=1) if self._is_measurable else None
        return None if shape is None else shape.GetArea() * self._metres_per_unit**2
