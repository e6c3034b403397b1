"""The layers of a quality band, open for reading, whether they are bands, files or HDF5 datasets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.grid import Grid, Window
from ...readers.formats.gdal_raster import open_stored
from ...readers.formats.hdf5 import Hdf5File
from ...readers.formats.hdf5_cube import Cube
from ...readers.formats.stored import StoredRaster

ReadLayer = Callable[[Window], np.ndarray]

EMIT_MASK = "/mask"
_PRISMA_GROUP = "/HDFEOS/SWATHS/PRS_L1_HCO"
PRISMA_MASK = f"{_PRISMA_GROUP}/Data Fields/Cloud_Mask"
_UDM2_BANDS = 8
_EMIT_FLAGS = ("cloud flag", "cirrus flag", "water flag", "spacecraft flag", "dilated cloud flag")
# Where a kind has several layers, a raster of one band is taken as this one.
_CLOUD_LAYERS = {"emit": "cloud flag", "enmap": "cloud", "prisma": "Cloud_Mask"}


class QualityBand(NamedTuple):
    """`layers` has a reader under each name in the table. It gives the stored numbers, with NaN for no data."""

    name: str
    kind: str
    grid: Grid
    layers: Mapping[str, ReadLayer]
    files: Sequence[str]


def open_raster(path: str, open_files: ExitStack) -> StoredRaster:
    """Open a raster that is closed along with `open_files`."""
    raster = open_stored(path)
    open_files.callback(raster.close)
    return raster


def of_raster(raster: StoredRaster, kind: str, band: int = 0) -> QualityBand:
    """Return the quality band that one raster holds. `band` counts from 0."""
    name = raster.name
    layers = {_CLOUD_LAYERS.get(kind, ""): band_reader(raster, band)}
    if kind == "emit" and len(raster.bands) > 1:
        names = [_emit_name(each.name) for each in raster.bands]
        names = names if "cloud flag" in names else list(_EMIT_FLAGS)
        layers = {layer: band_reader(raster, index) for index, layer in enumerate(names)}
    if kind == "planet_udm2":
        if len(raster.bands) != _UDM2_BANDS:
            raise InputError(f"{name} lacks the {_UDM2_BANDS} bands of a UDM2 file; choose another KIND or file.")
        layers = {str(index + 1): band_reader(raster, index) for index in range(_UDM2_BANDS)}
    return QualityBand(name=name, kind=kind, grid=raster.grid, layers=layers, files=raster.files)


def is_emit_raster(raster: StoredRaster, *, by_name_only: bool) -> bool:
    """Whether a raster is EMIT's mask, exported from its netCDF file."""
    has_name = any(_emit_name(band.name) == "cloud flag" for band in raster.bands) or "L2A_MASK" in raster.name
    return len(raster.bands) >= len(_EMIT_FLAGS) and (has_name or not by_name_only)


def _emit_name(name: str) -> str:
    """The capitals and hyphens differ between versions."""
    return name.lower().replace("-", " ").replace("_", " ")


def band_reader(raster: StoredRaster, band: int) -> ReadLayer:
    def read(window: Window) -> np.ndarray:
        numbers = raster.read_stored([band], window)[0].astype(np.float32)
        if raster.dtype.kind == "f":
            numbers[numbers < 0] = np.nan  # a fill such as -9999
        # GIS tools often declare 0 as no-data where it means clear, so only the table says what 0 is.
        if raster.no_data[band] != 0:
            numbers[numbers == raster.no_data[band]] = np.nan
        return numbers

    return read


def of_enmap(paths: Mapping[str, str], open_files: ExitStack) -> QualityBand:
    """`paths` has the file of each layer, under the layer's name in the table."""
    rasters = {layer: open_raster(path, open_files) for layer, path in paths.items()}
    first = rasters.get("cloud") or next(iter(rasters.values()))
    name = first.name
    if any(raster.grid.shape != first.grid.shape for raster in rasters.values()):
        raise InputError(f"The quality layers beside {name} differ in size; use the files as they came.")
    layers = {layer: band_reader(raster, 0) for layer, raster in rasters.items()}
    return QualityBand(name=name, kind="enmap", grid=first.grid, layers=layers, files=list(paths.values()))


def of_emit(file: Hdf5File, path: str) -> QualityBand:
    cube = Cube(file, EMIT_MASK, band_axis=2)

    def read(band: int, window: Window) -> np.ndarray:
        flags = cube.read([band], window)[0]
        return np.where(flags < 0, np.nan, flags)  # the fill is -9999

    names = file.texts("/sensor_band_parameters/mask_bands")[: cube.count]
    layers = {_emit_name(name): partial(read, band) for band, name in enumerate(names)}
    if "cloud flag" not in layers:
        raise InputError(f"{file.name} names no cloud flag among its bands; use the mask file as it came.")
    grid = cube.swath("/location/lon", "/location/lat")
    return QualityBand(name=file.name, kind="emit", grid=grid, layers=layers, files=[path])


def of_prisma(file: Hdf5File, path: str) -> QualityBand:
    shape = file.shape(PRISMA_MASK) or ()
    if len(shape) != 2:
        raise InputError(f"The cloud mask in {file.name} is not an image; download the product again.")

    def read(dataset: str, window: Window) -> np.ndarray:
        return file.read(dataset, *window.slices).astype(np.float32)

    datasets = {name: f"{_PRISMA_GROUP}/Data Fields/{name}" for name in ("Cloud_Mask", "LandCover_Mask")}
    layers = {name: partial(read, dataset) for name, dataset in datasets.items() if file.shape(dataset) == shape}
    positions = [f"{_PRISMA_GROUP}/Geolocation Fields/{axis}_VNIR" for axis in ("Longitude", "Latitude")]
    grid = Grid(shape[0], shape[1])
    if all(file.shape(dataset) == shape for dataset in positions):
        grid = Grid.of_swath(*map(file.read, positions))
    return QualityBand(name=file.name, kind="prisma", grid=grid, layers=layers, files=[path])
