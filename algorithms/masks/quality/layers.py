"""The layers of a quality band, open for reading, whether they are bands, files or HDF5 datasets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.grid import Grid, Window
from ...core.progress import SILENT, Progress
from ...readers.formats.gdal_raster import open_stored
from ...readers.formats.hdf5 import Hdf5File
from ...readers.formats.hdf5_cube import Cube
from ...readers.formats.stored import StoredRaster
from ...readers.formats.variables import image_of
from ...readers.formats.zarr import ZarrStore, eopf_attributes
from .kinds import KINDS
from .probability import PROBABILITY_KINDS, percent_reader
from .sampling import ReadLayer, band_reader

EMIT_MASK = "/mask"
_PRISMA_GROUP = "/HDFEOS/SWATHS/PRS_L1_HCO"
PRISMA_MASK = f"{_PRISMA_GROUP}/Data Fields/Cloud_Mask"
_UDM2_BANDS = 8
_FEWEST_EMIT_BANDS = 5
_EMIT_VERSIONS_1_AND_2 = (
    *("cloud flag", "cirrus flag", "water flag", "spacecraft flag", "dilated cloud flag"),
    *("aerosol", "water vapour", "aggregate flag", "spectf cloud probability", "spectf cloud flag", "spectf distance"),
)
_EMIT_VERSION_3 = (
    *("cloud flag", "cirrus flag", "water flag", "dilated cloud flag"),
    *("spectf cloud probability", "spectf cloud flag", "spectf distance"),
)
_CLASSI_LAYERS = ("opaque", "cirrus", "snow")  # in the order of its bands, or in Zarr of its bits
_EOPF_ARRAYS = {
    "sentinel2_scl": ("/conditions/mask/l2a_classification/r20m", "scl"),
    "sentinel2_classi": ("/conditions/mask/l1c_classification/r60m", "b00"),
    "sentinel2_cldprb": ("/quality/probability/r20m", "cld"),
}
# Where a kind has several layers, a raster of one band is taken as this one.
_CLOUD_LAYERS = {"emit": "cloud flag", "enmap": "cloud", "prisma": "Cloud_Mask", "sentinel2_classi": "opaque"}


class QualityBand(NamedTuple):
    """`layers` has a reader under each name in the table. It gives the stored numbers, with NaN for no data."""

    name: str
    kind: str
    grid: Grid
    layers: Mapping[str, ReadLayer]
    files: Sequence[str]


def open_raster(path: str, open_files: ExitStack, progress: Progress = SILENT) -> StoredRaster:
    """Open a raster that is closed along with `open_files`."""
    raster = open_stored(path, progress=progress)
    open_files.callback(raster.close)
    return raster


def of_raster(raster: StoredRaster, kind: str, band: int = 0) -> QualityBand:
    """Return the quality band that one raster holds. `band` counts from 0."""
    name = raster.name
    layers = {_CLOUD_LAYERS.get(kind, ""): band_reader(raster, band)}
    if kind in PROBABILITY_KINDS:
        layers = {"percent": percent_reader(raster, band, kind)}
    if kind == "emit" and len(raster.bands) > 1:
        layers = {layer: band_reader(raster, index) for layer, index in _emit_bands(raster).items()}
    if kind == "sentinel2_classi" and "opaque" in (indices := classi_bands(raster)):
        layers = {layer: band_reader(raster, index) for layer, index in indices.items()}
    if kind == "planet_udm2":
        if len(raster.bands) != _UDM2_BANDS:
            raise InputError(f"{name} lacks the {_UDM2_BANDS} bands of a UDM2 file; choose another KIND or file.")
        layers = {str(index + 1): band_reader(raster, index) for index in range(_UDM2_BANDS)}
    return QualityBand(name=name, kind=kind, grid=raster.grid, layers=layers, files=raster.files)


def is_emit_raster(raster: StoredRaster, *, by_name_only: bool) -> bool:
    """Whether a raster is EMIT's mask, exported from its netCDF file."""
    has_name = any(_emit_name(band.name) == "cloud flag" for band in raster.bands) or "L2A_MASK" in raster.name
    return len(raster.bands) >= _FEWEST_EMIT_BANDS and (has_name or not by_name_only)


def _emit_name(name: str) -> str:
    """The capitals and hyphens differ between versions."""
    return name.lower().replace("-", " ").replace("_", " ")


def classi_bands(raster: StoredRaster) -> dict[str, int]:
    """Return the bands of MSK_CLASSI's layers: the three of ESA's file, or those that Earth Engine names after them."""
    named = {
        layer: index
        for index, band in enumerate(raster.bands)
        for layer in _CLASSI_LAYERS
        if band.name.lower().startswith(f"msk_classi_{layer}")
    }
    return named or (dict(zip(_CLASSI_LAYERS, range(3))) if len(raster.bands) == len(_CLASSI_LAYERS) else {})


def _emit_bands(raster: StoredRaster) -> dict[str, int]:
    """Return the band of each flag. An export without names is known by its number of bands, or else its version."""
    names = [_emit_name(each.name) for each in raster.bands]
    if "cloud flag" not in names:
        count = len(names)
        is_version_3 = count == len(_EMIT_VERSION_3) or (count < len(_EMIT_VERSION_3) and "MASK_003" in raster.name)
        names = list(_EMIT_VERSION_3 if is_version_3 else _EMIT_VERSIONS_1_AND_2)[:count]
    return {layer: index for index, layer in enumerate(names)}


def of_eopf(path: str, kind: str | None, open_files: ExitStack) -> QualityBand:
    """Return a quality band of Sentinel-2 in Zarr: of the `kind`, or else the first that the product has."""
    store = ZarrStore(path)
    open_files.callback(store.close)
    for key, (group, name) in _EOPF_ARRAYS.items():
        variables = store.variables_of(group) if kind in (None, key) and store.groups_in(group) else {}
        if name not in variables:
            continue
        own = {each: variable for each, variable in variables.items() if each == name or len(variable.shape) < 2}
        raster = image_of(path, own, eopf_attributes(store), north_up=True)
        if key != "sentinel2_classi":
            return of_raster(raster, key)
        read = band_reader(raster, 0)
        layers = {layer: partial(_bit, read, bit) for bit, layer in enumerate(_CLASSI_LAYERS)}
        return QualityBand(name=raster.name, kind=key, grid=raster.grid, layers=layers, files=raster.files)
    wanted = KINDS[kind].title if kind else "quality band that Cloudsieve knows"
    raise InputError(f"{store.name} has no {wanted}; choose the whole product, or detect its clouds.")


def _bit(read: ReadLayer, bit: int, window: Window) -> np.ndarray:
    return read(window) // (1 << bit) % 2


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
