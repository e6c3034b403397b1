"""Writing styled GeoTIFFs, tiled and compressed, a strip at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ..core.bands import Band
from ..core.grid import Grid
from ..core.legend import LegendEntry
from ..core.privacy import shareable
from ..core.progress import SILENT, Progress
from .gdal_access import GdalFailure, checked, close_dataset, empty_dataset
from .styles import class_style, ramp_style, write_style

SUFFIXES = (".tif", ".tiff")
CLASS_NO_DATA = 255
_VALUE_NO_DATA = -9999.0
_OPTIONS = ("TILED=YES", "COMPRESS=DEFLATE", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER")
BLOCK_SIDE = 256  # of the tiles; write whole ones, so that none is written twice
_BLOCK_STEP = 16  # TIFF wants a multiple of it


class ValueBand(NamedTuple):
    """A band of measurements, NaN for no data. With a `table`, `stored` holds indices into it, which saves memory."""

    title: str
    unit: str
    stored: np.ndarray
    table: np.ndarray | None = None

    def values(self, part: slice | tuple[slice, slice]) -> np.ndarray:
        """Return the measurements in some rows, or rows and columns, as float32."""
        return (self.stored[part] if self.table is None else self.table[self.stored[part]]).astype(np.float32)


@contextmanager
def new_geotiff(
    path: Path, grid: Grid, bands: int, dtype: type, no_data: float, style: str, metadata: Mapping[str, str]
) -> Iterator[gdal.Dataset]:
    """Yield an empty GeoTIFF to fill. Afterwards it is closed, and the QML text `style` is written beside it."""
    options = [*_OPTIONS, "ZLEVEL=3" if dtype is np.uint8 else "ZLEVEL=1"]
    if bands > 1:  # in a small clip of hundreds of bands, most of the work would be on the tiles' empty parts
        rows, columns = (min(BLOCK_SIDE, side + -side % _BLOCK_STEP) for side in grid.shape)
        options += [f"BLOCKXSIZE={columns}", f"BLOCKYSIZE={rows}"]
    dataset = empty_dataset(grid, bands, np.dtype(dtype), no_data, "GTiff", str(path), options)
    try:
        dataset.SetMetadata({name: shareable(text) for name, text in metadata.items()})
        yield dataset
        checked(dataset.FlushCache)  # a full disk shows here, and closing would hide it
    except BaseException:
        with suppress(GdalFailure):
            close_dataset(dataset)  # Windows cannot remove a file that the traceback holds open
        raise
    close_dataset(dataset)
    write_style(path, style)


def describe_bands(
    dataset: gdal.Dataset, bands: Sequence[Band], scale: np.ndarray, offset: np.ndarray, units: Sequence[str] = ()
) -> None:
    """Give an image's bands their names, wavelengths, scale and, where there are any, units."""
    for index, band in enumerate(bands):
        stored = dataset.GetRasterBand(index + 1)
        stored.SetDescription(band.name)
        if units and units[index]:
            stored.SetUnitType(units[index])
        if scale[index] != 1 or offset[index]:
            stored.SetScale(float(scale[index]))
            stored.SetOffset(float(offset[index]))
        items = {"wavelength": band.wavelength, "fwhm": band.width, "bbl": None if band.usable else 0}
        unit = {"wavelength_units": "nm"} if band.wavelength else {}
        stored.SetMetadata({**{key: f"{value:.8g}" for key, value in items.items() if value is not None}, **unit})


def write_classes(
    path: Path,
    classes: np.ndarray,
    grid: Grid,
    legend: Sequence[LegendEntry],
    title: str,
    metadata: Mapping[str, str],
    progress: Progress = SILENT,
) -> None:
    """Write uint8 `classes` (row, column) with their colour table, names and style; 255 is no data."""
    colours = gdal.ColorTable()
    names = [""] * (max(entry.value for entry in legend) + 1)
    for entry in legend:
        colours.SetColorEntry(int(entry.value), entry.rgba)
        names[entry.value] = entry.label
    with new_geotiff(path, grid, 1, np.uint8, CLASS_NO_DATA, class_style(legend), metadata) as dataset:
        band = dataset.GetRasterBand(1)
        band.SetDescription(title)
        band.SetRasterColorTable(colours)
        band.SetCategoryNames(names)
        _write_strips(band, (classes[rows] for rows in _strips(grid)), progress)


def write_values(
    path: Path, bands: Sequence[ValueBand], grid: Grid, metadata: Mapping[str, str], progress: Progress = SILENT
) -> None:
    """Write a Float32 raster, styled by a colour ramp on its first band."""
    subsample = slice(None, None, max(1, max(grid.shape) // 1000))
    style = ramp_style(bands[0].values((subsample, subsample)))
    with new_geotiff(path, grid, len(bands), np.float32, _VALUE_NO_DATA, style, metadata) as dataset:
        for number, band in enumerate(bands, 1):
            dataset.GetRasterBand(number).SetDescription(band.title)
            dataset.GetRasterBand(number).SetUnitType(band.unit)
        for number, band in enumerate(bands, 1):
            strips = (band.values(rows) for rows in _strips(grid))
            stored = (np.where(np.isfinite(strip), strip, np.float32(_VALUE_NO_DATA)) for strip in strips)
            _write_strips(dataset.GetRasterBand(number), stored, progress)


def check_whole(path: Path) -> None:
    """Raise GdalFailure if a closed GeoTIFF lacks a tile: GDAL may not report that its last write failed."""
    dataset = checked(gdal.Open, str(path))
    length = path.stat().st_size
    for number in range(1, dataset.RasterCount + 1):
        band = dataset.GetRasterBand(number)
        width, height = band.GetBlockSize()
        for x, y in product(range(-(-band.XSize // width)), range(-(-band.YSize // height))):
            start, size = (int(band.GetMetadataItem(f"BLOCK_{key}_{x}_{y}", "TIFF") or 0) for key in ("OFFSET", "SIZE"))
            if not size or start + size > length:
                dataset = band = None  # Windows cannot remove a file that the traceback holds open
                raise GdalFailure("its end is missing")


def _strips(grid: Grid) -> list[slice]:
    return [slice(row, row + BLOCK_SIDE) for row in range(0, grid.rows, BLOCK_SIDE)]


def _write_strips(band: gdal.Band, strips: Iterable[np.ndarray], progress: Progress) -> None:
    for index, strip in enumerate(strips):
        progress.check()
        checked(band.WriteArray, strip, 0, index * BLOCK_SIDE)
        checked(band.FlushCache)  # or GDAL keeps a second copy of the whole raster
