"""Writing styled GeoTIFFs, tiled and compressed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Callable

import numpy as np
from osgeo import gdal

from ..grid import Grid
from ..legend import LegendEntry
from .gdal_access import checked, create_dataset
from .styles import class_style, ramp_style, style_path

SUFFIXES = (".tif", ".tiff")
CLASS_NO_DATA = 255
_VALUE_NO_DATA = -9999.0
_OPTIONS = ("TILED=YES", "COMPRESS=DEFLATE", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER")


def write_geotiff(
    path: Path, values: np.ndarray, grid: Grid, no_data: float, style: str, prepare: Callable[[gdal.Dataset], None]
) -> None:
    """Write `values` and, beside them, their QGIS style. `prepare` adds the metadata."""
    options = _OPTIONS if values.dtype == np.uint8 else (*_OPTIONS, "ZLEVEL=1")
    dataset = create_dataset(values, grid, no_data, driver="GTiff", path=str(path), options=options, prepare=prepare)
    checked(dataset.FlushCache)  # a full disk shows here, and closing would hide it
    del dataset
    style_path(path).write_text(style, encoding="utf-8")


def write_classes(
    path: Path, classes: np.ndarray, grid: Grid, legend: Sequence[LegendEntry], title: str, metadata: Mapping[str, str]
) -> None:
    """Write a Byte raster with its colour table, class names and style; 255 is no data."""

    def prepare(dataset: gdal.Dataset) -> None:
        colours, names = gdal.ColorTable(), [""] * (max(entry.value for entry in legend) + 1)
        for entry in legend:
            colours.SetColorEntry(int(entry.value), entry.rgba)
            names[entry.value] = entry.label
        dataset.SetMetadata(dict(metadata))
        band = dataset.GetRasterBand(1)
        band.SetDescription(title)
        band.SetRasterColorTable(colours)
        band.SetCategoryNames(names)

    write_geotiff(path, classes, grid, CLASS_NO_DATA, class_style(legend), prepare)


def write_values(
    path: Path, values: np.ndarray, grid: Grid, unit: str, title: str, metadata: Mapping[str, str]
) -> None:
    """Write a Float32 raster with a colour ramp; NaN becomes the declared no-data value."""

    def prepare(dataset: gdal.Dataset) -> None:
        dataset.SetMetadata(dict(metadata))
        dataset.GetRasterBand(1).SetDescription(title)
        dataset.GetRasterBand(1).SetUnitType(unit)

    stored = np.where(np.isfinite(values), values, _VALUE_NO_DATA).astype(np.float32, copy=False)
    write_geotiff(path, stored, grid, _VALUE_NO_DATA, ramp_style(values), prepare)
