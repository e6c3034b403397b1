"""A second raster (elevation, water vapour, labels), in any format, on any grid or CRS, brought onto a scene's grid."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

import numpy as np
from osgeo import gdal

from ...core.assigned_crs import assigned_crs
from ...core.errors import InputError
from ...core.grid import Grid, Window, spatial_reference
from ...core.links import name_of
from ...core.progress import SILENT, Progress
from ...core.scene import Scene
from ...rasters.gdal_access import GdalFailure, checked, close_dataset, memory_folder, open_raster
from ...rasters.resample import resample_array, resample_dataset
from ..formats import envi, remote
from ..formats.gdal_raster import open_stored
from ..formats.stored import StoredRaster

_VAPOUR_BAND_NAME = re.compile(r"h2o|vapou?r|\b(c?wvp?|wvm)\b", re.IGNORECASE)
_MOST_VAPOUR_BANDS = 3  # AVIRIS-NG's file has vapour, liquid and ice
_WETTEST_COLUMN = 10.0  # g/cm²
_LEAST_COVERED_SHARE = 0.9
_FOOTPRINT_SIDE = 64
_LOWEST_LAND = -500
_HIGHEST_LAND = 9000


def read_dem(path: str, scene: Scene, progress: Progress = SILENT) -> np.ndarray:
    """Return metres (row, column) on the scene's grid, NaN in voids, from band 1 or the band named for elevation."""
    with closing(open_stored(path, progress=progress)) as stored:
        named = (index for index, band in enumerate(stored.bands) if band.name.lower().startswith("elev"))
        metres = _on_scene_grid(stored, next(named, 0), scene, progress)
    metres[(metres < _LOWEST_LAND) | (metres > _HIGHEST_LAND)] = np.nan
    return metres


def read_vapour_raster(path: str, scene: Scene, progress: Progress = SILENT) -> np.ndarray:
    """Return a water-vapour raster in g/cm² on the scene's grid."""
    with closing(open_stored(path, progress=progress)) as stored:
        values = _on_scene_grid(stored, vapour_band(stored) or 0, scene, progress)
    positive = values[values > 0]
    typical = np.median(positive) if positive.size else 0
    if typical > _WETTEST_COLUMN:
        unit, divisor = ("kg/m²", 10) if typical <= 10 * _WETTEST_COLUMN else ("g/cm² x 1000", 1000)
        progress.info(f"{name_of(path)} is too high for g/cm², and is taken as {unit}.")
        values /= divisor
    return values


def nearest_in_windows(
    stored: StoredRaster, scene: Scene, windows: Sequence[Window], may_be_partial: bool, progress: Progress
) -> Iterator[np.ndarray]:
    """Yield float32 (row, column) for each of the scene's windows: band 1 of a raster, by nearest neighbour."""
    name = stored.name
    if _is_same_grid(stored.grid, scene, name):
        yield from (stored.read([0], window)[0] for window in windows)
        return
    with _naming_resampling_failures(name, scene):
        if not may_be_partial:
            _require_cover(stored.grid, name, scene, progress)
        yield from (_resampled(stored, 0, scene.cropped(window), progress, "near") for window in windows)


def placed_on(scene: Scene, values: np.ndarray, grid: Grid, name: str, progress: Progress) -> np.ndarray:
    """Return `values` (row, column), which lie on `grid`, on the scene's grid. `name` is their file's, for errors."""
    if _is_same_grid(grid, scene, name):
        return values
    with _naming_resampling_failures(name, scene):
        _require_cover(grid, name, scene, progress)
        return resample_array(values, grid, scene.grid, method="near", progress=progress)


def vapour_band(stored: StoredRaster) -> int | None:
    """Return the band that holds water vapour; None if the raster is an image."""
    named = (index for index, band in enumerate(stored.bands) if _VAPOUR_BAND_NAME.search(band.name))
    return next(named, 0 if len(stored.bands) <= _MOST_VAPOUR_BANDS else None)


def _on_scene_grid(stored: StoredRaster, band: int, scene: Scene, progress: Progress) -> np.ndarray:
    name = stored.name
    if _is_same_grid(stored.grid, scene, name):
        return stored.read([band], Window(0, 0, *stored.grid.shape))[0]
    with _naming_resampling_failures(name, scene):
        _require_cover(stored.grid, name, scene, progress)
        return _resampled(stored, band, scene, progress, "bilinear")


def _resampled(stored: StoredRaster, band: int, scene: Scene, progress: Progress, method: str) -> np.ndarray:
    if envi.find_files(stored.path):
        whole = stored.read([band], Window(0, 0, *stored.grid.shape))[0]
        return resample_array(whole, stored.grid, scene.grid, method=method, progress=progress)
    undeclared = {"noData": "none"} if method == "near" and np.isnan(stored.no_data[band]) else {}
    values = _warped(stored.path, band, scene, progress, method, **undeclared)
    if (
        method != "near"
        and np.fmin.reduce(values, axis=None, initial=0) < _LOWEST_LAND
        and np.isnan(stored.no_data[band])
    ):
        # An undeclared void has been blended into its neighbours: find its value, and start again.
        void = float(np.nanmin(_warped(stored.path, band, scene, progress, method="min")))
        values = _warped(stored.path, band, scene, progress, noData=void)
    return values * np.float32(stored.scale[band]) + np.float32(stored.offset[band])


def _warped(
    path: str, band: int, scene: Scene, progress: Progress, method: str = "bilinear", **vrt: float | str
) -> np.ndarray:
    """GDAL reads just the part under the scene, which matters for the DEM of a continent."""
    if crs := assigned_crs(path):
        vrt["outputSRS"] = crs

    def warp() -> np.ndarray:
        with memory_folder() as folder:
            # Saved and opened again, the VRT owns its source. A fresh one borrows it, and crashes once that is closed.
            source = open_raster(os.path.abspath(path) if os.path.exists(path) else path)
            one_band = f"{folder}/band.vrt"
            close_dataset(checked(gdal.Translate, one_band, source, format="VRT", bandList=[band + 1], **vrt))
            return resample_dataset(open_raster(one_band), scene.grid, method=method, progress=progress)

    return remote.run_where_it_reads(path, warp, progress)


def _is_same_grid(grid: Grid, scene: Scene, name: str) -> bool:
    """Whether no resampling is needed. Raises where it is needed and cannot be done."""
    if grid.is_located and scene.grid.is_located:
        own = grid.affine() or ()
        other = scene.grid.affine() or ()
        alike = grid.shape == scene.grid.shape and spatial_reference(grid.crs).IsSame(spatial_reference(scene.grid.crs))
        return alike and np.allclose(own, other, rtol=1e-12, atol=1e-6 * max(abs(own[1]), abs(own[2])))
    if grid.shape != scene.grid.shape:
        unplaced = scene.name if grid.is_located else name
        raise InputError(
            f"{name} differs in size from {scene.name}, and {unplaced} has no georeferencing or CRS to match them by; "
            "assign it, or give rasters of the same size."
        )
    return True


def _require_cover(grid: Grid, name: str, scene: Scene, progress: Progress) -> None:
    """Judge by the raster's outline and not by its values, since a DEM may rightly be void over the sea."""
    rows, columns = (min(side, _FOOTPRINT_SIDE) for side in grid.shape)
    outline = resample_array(np.ones((rows, columns)), grid.resized(rows, columns), scene.grid, method="near")
    covered = np.isfinite(outline)
    if covered.mean() < _LEAST_COVERED_SHARE and covered.any():  # the rest may be the scene's own padding
        covered = covered[scene.valid_pixels(progress)]
    if covered.size and covered.mean() < _LEAST_COVERED_SHARE:
        extent = f"covers only {covered.mean():.0%} of" if covered.any() else "does not cover"
        raise InputError(f"{name} {extent} {scene.name}; give a raster that covers the scene, and check its CRS.")


@contextmanager
def _naming_resampling_failures(name: str, scene: Scene) -> Iterator[None]:
    try:
        yield
    except GdalFailure as failure:
        raise InputError(
            f"{name} cannot be resampled onto {scene.name} ({failure}); check that it is whole and has the right CRS."
        ) from None
