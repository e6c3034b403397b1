"""Moving rasters between grids: map grids, rotated grids and swaths."""

from __future__ import annotations

import math

import numpy as np
from osgeo import gdal, osr
from scipy import ndimage

from ..core.errors import InputError
from ..core.grid import METRES_PER_DEGREE, Grid, crs_of_epsg, reprojected, spatial_reference
from ..core.progress import SILENT, Progress
from .gdal_access import checked, close_dataset, create_dataset, grid_of, memory_folder

# EPSG codes.
_UTM_NORTH_ZONE_1 = 32601
_UTM_SOUTH_ZONE_1 = 32701
_UTM_ZONE_WIDTH = 6  # degrees


def resample_dataset(
    source: gdal.Dataset, target: Grid, *, method: str = "bilinear", progress: Progress = SILENT
) -> np.ndarray:
    """Return a one-band dataset on `target` as float32, NaN where it has nothing. Raises GdalFailure."""
    if target.longitude is not None and target.latitude is not None:
        return _sample_at_swath(source, target, target.longitude, target.latitude, method, progress)
    result = create_dataset(np.full(target.shape, np.nan, np.float32), target, np.nan)
    transformer = ["DST_METHOD=GCP_TPS"] if target.control_points else []
    if source.GetMetadata("GEOLOCATION"):
        transformer.append("SRC_METHOD=GEOLOC_ARRAY")
    elif (own := grid_of(source)).rpc and own.geotransform is None:
        transformer += ["SRC_METHOD=RPC", f"RPC_HEIGHT={own.rpc['HEIGHT_OFF'].split()[0]}"]
    elif source.GetGCPCount():
        transformer.append("SRC_METHOD=GCP_TPS")
    try:
        checked(
            gdal.Warp,
            result,
            source,
            resampleAlg=method,
            transformerOptions=transformer,
            callback=lambda *_: int(not progress.is_cancelled()),
        )
    finally:
        progress.check()
    return result.ReadAsArray()


def resample_array(
    values: np.ndarray, source: Grid, target: Grid, *, method: str = "bilinear", progress: Progress = SILENT
) -> np.ndarray:
    """Return `values` (row, column) on the grid `source` as float32 on `target`, NaN for no data.

    `method` is one of GDAL's resampling methods. A failure raises GdalFailure.
    """
    if source.lookup and target is source.lookup.grid:
        _, rows, columns = source.lookup
        return np.where(rows >= 0, values[rows, columns], np.float32(np.nan)).astype(np.float32, copy=False)
    dataset = create_dataset(values.astype(np.float32, copy=False), source, np.nan)
    with memory_folder() as folder:
        if source.longitude is not None and source.latitude is not None and min(source.shape) > 1:
            # Control points would smooth away the shifts that relief causes.
            dataset.SetMetadata(_geolocation(source.longitude, source.latitude, folder), "GEOLOCATION")
        return resample_dataset(dataset, target, method=method, progress=progress)


def map_grid(grid: Grid, name: str) -> Grid:
    """Return a north-up grid that covers `grid` with pixels of the same size; `grid` itself if it is one.

    A projected CRS is kept. Longitudes and latitudes give way to the UTM zone of the scene's middle.
    A product that brings its own map grid gets that.
    """
    if grid.lookup:
        return grid.lookup.grid
    affine = grid.affine()
    centre = grid.centre()
    pixel_size = grid.pixel_size()
    if not grid.crs or affine is None or centre is None or pixel_size is None:
        raise InputError(f"{name} has no georeferencing, so it has no map grid; turn MAP_GRID off.")
    if grid.geotransform is not None and affine[2] == affine[4] == 0:
        if affine[1] > 0 > affine[5]:
            return grid
        west = min(affine[0], affine[0] + grid.columns * affine[1])
        north = max(affine[3], affine[3] + grid.rows * affine[5])
        return Grid(grid.rows, grid.columns, (west, abs(affine[1]), 0.0, north, 0.0, -abs(affine[5])), grid.crs)
    corners = [(1, column, row) for column in (0, grid.columns) for row in (0, grid.rows)]
    outline = np.array(corners) @ np.reshape(affine, (2, 3)).T
    outline = np.array([*outline, *((point.x, point.y) for point in grid.control_points)])
    crs = grid.crs
    own = spatial_reference(grid.crs)
    if own.IsGeographic():
        first_zone = _UTM_NORTH_ZONE_1 if centre[1] >= 0 else _UTM_SOUTH_ZONE_1
        crs = crs_of_epsg(first_zone + int((centre[0] + 180) % 360 // _UTM_ZONE_WIDTH))
        projected = reprojected(outline, own, spatial_reference(crs))
        if projected is None:
            raise InputError(f"{name} has coordinates that no UTM zone holds; correct them, or turn MAP_GRID off.")
        outline = np.array(projected)
    in_map_units = pixel_size if own.IsGeographic() else math.sqrt(abs(affine[1] * affine[5] - affine[2] * affine[4]))
    step = float(f"{in_map_units:.3g}")
    left, bottom = np.floor(outline.min(axis=0)[:2] / step)
    right, top = np.ceil(outline.max(axis=0)[:2] / step)
    return Grid(int(top - bottom), int(right - left), (left * step, step, 0.0, top * step, 0.0, -step), crs)


def _geolocation(longitude: np.ndarray, latitude: np.ndarray, folder: str) -> dict[str, str]:
    """Store each pixel's position for GDAL, and return the metadata that points to it."""
    meridian = 180 if np.nanmax(longitude) > 180 else 0  # GDAL loses the half of a swath beyond 180°
    reference = osr.SpatialReference()
    reference.ImportFromProj4(f"+proj=longlat +datum=WGS84 +pm={meridian}")
    path = f"{folder}/positions.tif"
    positions = np.nan_to_num(np.stack([longitude - meridian, latitude]), nan=-9999)
    grid = Grid(longitude.shape[0], longitude.shape[1])
    close_dataset(create_dataset(positions, grid, -9999, driver="GTiff", path=path))
    arrays = {"X_DATASET": path, "X_BAND": "1", "Y_DATASET": path, "Y_BAND": "2"}
    centres = {"PIXEL_OFFSET": "0.5", "LINE_OFFSET": "0.5", "PIXEL_STEP": "1", "LINE_STEP": "1"}
    return {"SRS": reference.ExportToWkt(), **arrays, **centres}


def _sample_at_swath(
    source: gdal.Dataset, swath: Grid, longitude: np.ndarray, latitude: np.ndarray, method: str, progress: Progress
) -> np.ndarray:
    """Warp to a longitude and latitude grid as fine as the swath, and look each pixel's own position up in it."""
    west = float(np.nanmin(longitude))
    east = float(np.nanmax(longitude))
    south = float(np.nanmin(latitude))
    north = float(np.nanmax(latitude))
    # The second term bounds the grid's size when a few positions are wild.
    y_step = max((swath.pixel_size() or 1) / METRES_PER_DEGREE, (north - south) / (2 * sum(swath.shape)))
    x_step = max(y_step / math.cos(math.radians((north + south) / 2)), (east - west) / (2 * sum(swath.shape)))
    rows = (north - latitude) / y_step + 1
    columns = (longitude - west) / x_step + 1
    geotransform = (west - 1.5 * x_step, x_step, 0, north + 1.5 * y_step, 0, -y_step)
    lon_lat_grid = Grid(int(np.nanmax(rows)) + 3, int(np.nanmax(columns)) + 3, geotransform, swath.crs)
    values = resample_dataset(source, lon_lat_grid, method=method, progress=progress)
    positions = np.nan_to_num([rows, columns], nan=-9)
    nearest = ndimage.map_coordinates(values, positions, order=0, cval=np.nan)
    if method != "bilinear":
        return nearest
    smooth = ndimage.map_coordinates(values, positions, order=1, cval=np.nan)
    return np.where(np.isnan(smooth), nearest, smooth)
