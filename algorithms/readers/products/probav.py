"""PROBA-V segments (L2A) and syntheses (S1, S5, S10), as HDF5 or GeoTIFF."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.bands import Band
from ...core.errors import InputError
from ...core.grid import Grid, Window, crs_of_epsg
from ...core.progress import Progress
from ...core.scene import Quantity, Scene, Storage
from ..formats.band_files import stacked
from ..formats.gdal_raster import open_stored
from ..formats.hdf5 import Hdf5File, claim_hdf5, is_hdf5, open_hdf5
from ..formats.siblings import sibling
from ..formats.stored import StoredRaster
from ..formats.text_values import day_of_year_in, number_in
from ..options import ReadOptions
from ..product import Product, led_by

# In the order of a RADIOMETRY GeoTIFF.
BANDS = (Band("RED", 655.5, 81), Band("NIR", 843, 142), Band("BLUE", 462, 48), Band("SWIR", 1599, 70))
_DIVISOR = 2000.0
_NO_DATA = -1
_LAND_BIT = 8
_STORAGE = Storage.of(np.int16, len(BANDS), 1 / _DIVISOR, _NO_DATA)
_LEVELS = {"TOA": Quantity.TOA_REFLECTANCE, "TOC": Quantity.SURFACE_REFLECTANCE}
_TIFF_NAME = re.compile(r"(PROBAV_.*_)(RADIOMETRY|RED|NIR|BLUE|SWIR)((?:_V\d+)?\.tiff?)", re.IGNORECASE)


def _claim(path: str) -> str | None:
    if _TIFF_NAME.fullmatch(Path(path).name):
        return path if Path(path).is_file() else None
    return claim_hdf5(path, _layout)


def _owner_of(path: str) -> str | None:
    """Return the image that a status map or a layer of angles belongs to."""
    match = re.fullmatch(
        r"(PROBAV_.*_)(SM|NDVI|TIME|GEOMETRY|[SV][AZ]A)((?:_V\d+)?\.tiff?)", Path(path).name, re.IGNORECASE
    )
    return sibling(path, f"{re.escape(match[1])}(RADIOMETRY|BLUE){re.escape(match[3])}") if match else None


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    return open_hdf5(path, _hdf5_scene) if is_hdf5(path) else _open_tiff(path)


def _layout(file: Hdf5File) -> tuple[str, str] | None:
    pairs = ((root, level) for root in ("/LEVEL2A", "/LEVEL3") for level in _LEVELS)
    return next(((root, level) for root, level in pairs if file.shape(f"{root}/RADIOMETRY/BLUE/{level}")), None)


@dataclass(frozen=True, eq=False)
class _Datasets:
    file: Hdf5File
    names: Sequence[str]
    block_shape: tuple[int, int]

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        return np.array([self.physical(self.names[band], window, _DIVISOR, _NO_DATA) for band in bands])

    def physical(self, name: str, window: Window, usual_divisor: float, no_data: int) -> np.ndarray:
        stored = self.file.read(name, *window.slices)
        divisor, offset = (number_in(self.file.text(key, name)) for key in ("SCALE", "OFFSET"))
        values = (stored.astype(np.float32) - np.float32(offset or 0)) / np.float32(divisor or usual_divisor)
        values[stored == no_data] = np.nan
        return values

    def close(self) -> None:
        self.file.close()


def _hdf5_scene(file: Hdf5File, path: str) -> Scene:
    root, level = _layout(file) or ("", "")
    names = [f"{root}/RADIOMETRY/{band.name}/{level}" for band in BANDS]
    status = f"{root}/QUALITY/SM"
    shape = file.shape(names[0]) or ()
    if len(shape) != 2 or any(file.shape(name) != shape for name in names):
        raise InputError(f"{file.name} lacks one of its four bands, or they differ in size; download it again.")
    chunks = file.chunks(names[0]) or (1, shape[1])
    source = _Datasets(file, names, (chunks[0], chunks[1]))

    def mean_angle(name: str, divisor: float) -> float | None:
        if file.shape(f"{root}/GEOMETRY/{name}") != shape:
            return None
        angles = source.physical(f"{root}/GEOMETRY/{name}", Window(shape[0] // 2, 0, 1, shape[1]), divisor, 255)
        return float(np.nanmedian(angles)) if np.isfinite(angles).any() else None

    return Scene(
        path=path,
        product="PROBA-V",
        grid=_grid(file, names[0], shape),
        bands=BANDS,
        quantity=_LEVELS[level],
        source=source,
        files=(path,),
        storage=_STORAGE,
        sun_zenith=mean_angle("SZA", 2),
        sun_azimuth=mean_angle("SAA", 2 / 3),
        day_of_year=day_of_year_in(file.text("OBSERVATION_START_DATE") or file.name),
        water=(lambda: file.read(status).astype(np.uint8) & _LAND_BIT == 0) if file.shape(status) == shape else None,
    )


def _grid(file: Hdf5File, dataset: str, shape: tuple[int, ...]) -> Grid:
    """MAPPING gives the centre of the first pixel, and then the two steps."""
    numbers = [number for word in file.text("MAPPING", dataset).split() if (number := number_in(word)) is not None]
    if len(numbers) < 6 or min(numbers[4:6]) <= 0:
        return Grid(shape[0], shape[1])
    x, y, across, down = numbers[2:6]
    return Grid(shape[0], shape[1], (x - across / 2, across, 0.0, y + down / 2, 0.0, -down), crs_of_epsg(4326))


def _open_tiff(path: str) -> Scene:
    given = Path(path)
    start, part, end = next(_TIFF_NAME.finditer(given.name)).groups()
    beside = {file.name.upper(): str(file) for file in given.parent.iterdir()}
    if part.upper() == "RADIOMETRY":
        source = _counts(path, len(BANDS))
        # A file that was saved again may name its bands, and have them in another order.
        named = tuple(next((own for own in BANDS if own.name == band.name.upper()), None) for band in source.bands)
        bands = tuple(filter(None, named)) if set(named) == set(BANDS) else BANDS
    else:
        wanted = [f"{start}{band.name}{end}" for band in BANDS]
        if missing := [name for name in wanted if name.upper() not in beside]:
            raise InputError(f"{missing[0]} is missing; put all four band files of the product in one folder.")
        source = stacked(path, [_counts(beside[name.upper()], 1) for name in wanted])
        source = replace(source, finds_uniform_fill=False)
        bands = BANDS
    status = beside.get(f"{start}SM{end}".upper())

    def water() -> np.ndarray:
        with closing(open_stored(str(status))) as raster:
            if raster.grid.shape != source.grid.shape:
                raise InputError(f"{raster.name} differs in size from {given.name}; give WATER instead.")
            return raster.read_stored([0], Window(0, 0, *raster.grid.shape))[0].astype(np.uint16) & _LAND_BIT == 0

    return Scene(
        path=path,
        product="PROBA-V",
        grid=source.grid,
        bands=bands,
        quantity=_LEVELS["TOC" if "_TOC_" in start.upper() else "TOA"],
        source=source,
        files=(*source.files, *filter(None, [status])),
        storage=_STORAGE,
        day_of_year=day_of_year_in(start),
        water=water if status else None,
    )


def _counts(path: str, bands: int) -> StoredRaster:
    """The divisor is not in the file."""
    raster = open_stored(path)
    if len(raster.bands) != bands:
        raise InputError(
            f"{Path(path).name} is named as a PROBA-V file of {bands} bands, and has {len(raster.bands)}; rename it."
        )
    scale = np.where((raster.scale == 1) & (raster.dtype.kind != "f"), 1 / _DIVISOR, raster.scale)
    return replace(raster, scale=scale, no_data=np.where(np.isnan(raster.no_data), _NO_DATA, raster.no_data))


PRODUCT = Product(
    name="PROBA-V",
    claim=_claim,
    open=_open,
    owner_of=_owner_of,
    suffixes=(".hdf5",),
    groups=led_by(r"(PROBAV_.*_)RADIOMETRY(_V\d+)?\.tiff?", r"(PROBAV_.*_)BLUE(_V\d+)?\.tiff?"),
)
