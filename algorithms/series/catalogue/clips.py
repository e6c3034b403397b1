"""Writing a window of a scene as an ordinary GeoTIFF, with its stored numbers unchanged."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.grid import Window
from ...core.privacy import shareable
from ...core.progress import Progress
from ...rasters.gdal_access import GdalFailure, checked, close_dataset, empty_dataset
from ...rasters.geotiff import BLOCK_SIDE, describe_bands
from ...rasters.outputs import reserved
from ...readers.formats.stored import StoredRaster

_OPTIONS = (
    "TILED=YES",
    "COMPRESS=DEFLATE",
    "ZLEVEL=1",
    "INTERLEAVE=BAND",
    "PHOTOMETRIC=MINISBLACK",
    "BIGTIFF=IF_SAFER",
)
_STRIP_BYTES = 64_000_000


def window_around(windows: Sequence[Window]) -> Window:
    """Return the smallest window that holds all of some."""
    top = min(window.row for window in windows)
    left = min(window.column for window in windows)
    bottom = max(window.row + window.rows for window in windows)
    right = max(window.column + window.columns for window in windows)
    return Window(top, left, bottom - top, right - left)


def write_clip(
    raster: StoredRaster, windows: Sequence[Window], path: Path, record: Mapping[str, str], progress: Progress
) -> None:
    """Write some windows of a raster, with no data between them. The file appears only when it is whole.

    It gets the raster's metadata, and a `record` of ours.
    """
    no_data = next((float(value) for value in raster.no_data if np.isfinite(value)), None)
    options = [*_OPTIONS, *(["PREDICTOR=2"] if raster.dtype.kind in "iu" else [])]
    metadata = {**raster.storage().metadata, **record}
    whole = window_around(windows)
    grid = raster.grid.cropped(whole)
    with reserved({"clip": path}, progress=progress) as outputs, outputs.writing("clip") as staged:
        dataset = empty_dataset(grid, len(raster.bands), raster.dtype, no_data, "GTiff", str(staged), options)
        try:
            dataset.SetMetadata({name: shareable(text) for name, text in metadata.items()})
            describe_bands(dataset, raster.bands, raster.scale, raster.offset, raster.units)
            for window in windows:
                _copy_pixels(raster, window, whole, dataset, progress)
        except BaseException:
            with suppress(GdalFailure):
                close_dataset(dataset)  # Windows cannot remove a file that the traceback holds open
            raise
        close_dataset(dataset)


def _copy_pixels(
    raster: StoredRaster, window: Window, whole: Window, dataset: gdal.Dataset, progress: Progress
) -> None:
    """Copy a window into a dataset that covers `whole`. A GeoTIFF has one value for no data, for all its bands."""
    no_data = dataset.GetRasterBand(1).GetNoDataValue()
    fill = no_data if no_data is not None else np.nan if raster.dtype.kind == "f" else 0
    bytes_per_row = 4 * window.columns * len(raster.bands)
    height = BLOCK_SIDE * max(1, _STRIP_BYTES // (BLOCK_SIDE * bytes_per_row))
    for top in range(0, window.rows, height):
        strip = Window(top, 0, min(height, window.rows - top), window.columns).within(window)
        for band, own_no_data in enumerate(raster.no_data):
            progress.check()
            numbers = raster.read_stored([band], strip)[0]
            numbers = np.where(np.isnan(numbers) | (numbers == own_no_data), fill, numbers)
            corner = strip.column - whole.column, strip.row - whole.row
            checked(dataset.GetRasterBand(band + 1).WriteArray, numbers.astype(raster.dtype), *corner)
        checked(dataset.FlushCache)  # a full disk shows here, and closing would hide it
