"""PRISMA: L1 (radiance), L2C (reflectance, with water vapour) and L2D (reflectance on a UTM grid, without)."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core.bands import Band
from ...core.errors import InputError
from ...core.grid import Grid, Window, crs_of_epsg
from ...core.progress import Progress
from ...core.scene import Quantity, Scene, Storage
from ..formats.archive import Unpacked, UnpackedSource
from ..formats.hdf5 import Hdf5File, claim_hdf5, open_hdf5
from ..formats.siblings import sibling
from ..formats.text_values import day_of_year_in
from ..options import ReadOptions
from ..product import Product

_SWATHS = "/HDFEOS/SWATHS"
_WATER_VAPOUR = f"{_SWATHS}/PRS_L2C_WVM/Data Fields/WVM_Map"
_MAP_ERRORS = f"{_SWATHS}/PRS_L2C_HCO/Data Fields/MAPS_PIXEL_L2_ERR_MATRIX"
_WATER_VAPOUR_ERROR_BITS = 0b111  # the higher bits concern aerosols, and are often set everywhere
_FULL_SCALE = 65535
_PIXEL_SIZE = 30.0


def _claim(path: str) -> str | None:
    if path.lower().endswith(".zip"):
        return path if _zipped_product(path) else None
    return claim_hdf5(path, _level)


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    """Open a .he5 file, or the zip that it is delivered in."""
    member = _zipped_product(path) if path.lower().endswith(".zip") else None
    if member is None:
        return open_hdf5(path, _scene)
    progress.info(f"{Path(path).name} is unpacked into a temporary folder; an unpacked product opens faster.")
    unpacked = Unpacked(path, progress, only=[member])
    try:
        scene = open_hdf5(str(unpacked.path_of(member)), lambda file, _: _scene(file, path))
    except BaseException:
        unpacked.remove()
        raise
    return replace(scene, source=UnpackedSource(scene.source, unpacked))


def _scene(file: Hdf5File, path: str) -> Scene:
    level = _level(file)
    if level not in ("L1", "L2C", "L2D"):
        kind = "a PRISMA L2B product, which holds radiance at the ground" if level else "not a PRISMA product"
        raise InputError(f"{file.name} is {kind}; use the PRISMA L1 or L2C product.")
    group = f"{_SWATHS}/PRS_{level}_HCO"
    cubes = [_cube(file, group, detector) for detector in ("Vnir", "Swir")]
    if cubes[0].shape != cubes[1].shape:
        raise _incomplete(file, "VNIR and SWIR cubes of one size")
    source = _Source(file, cubes)
    scales, offsets = zip(*((cube.scale, cube.offset) for cube, _ in source.layout))
    has_water_vapour = file.shape(_WATER_VAPOUR) == cubes[0].shape
    return Scene(
        path=path,
        product=f"PRISMA {level}",
        grid=_map_grid(file, cubes[0].shape) if level == "L2D" else _swath_grid(file, group, cubes[0].shape),
        bands=tuple(cube.bands[index] for cube, index in source.layout),
        quantity=Quantity.RADIANCE if level == "L1" else Quantity.SURFACE_REFLECTANCE,
        source=source,
        files=(path,),
        storage=Storage.of(np.uint16, len(scales), scales, _FULL_SCALE, offsets),  # 0 is a dark pixel in one band
        sun_zenith=file.number("Sun_zenith_angle"),
        sun_azimuth=file.number("Sun_azimuth_angle"),
        day_of_year=day_of_year_in(file.text("Product_StartTime") or file.name),
        paired_product=_paired_product(path) if level == "L2D" else None,
        water_vapour=partial(_water_vapour, file) if has_water_vapour else None,
    )


def _paired_product(path: str) -> str | None:
    times = re.search(r"\d{14}_\d{14}", Path(path).name)
    found = (sibling(path, rf"PRS_{level}_.*{times[0]}.*\.(he5|zip)") for level in ("L2C", "L1")) if times else ()
    return next(filter(None, found), None)


@dataclass(frozen=True, eq=False)
class _Cube:
    """One detector's cube, stored as (row, band, column). `bands` holds the acquired ones by their place in it."""

    dataset: str
    shape: tuple[int, int]
    bands: dict[int, Band]
    scale: np.float32
    offset: np.float32


class _Source:
    """Both cubes as one list of bands, from short to long."""

    def __init__(self, file: Hdf5File, cubes: Sequence[_Cube]) -> None:
        self._file = file
        self._cubes = cubes
        # Where the detectors overlap, from 943 to 977 nm, the SWIR's bands are kept.
        swir_start = min(band.wavelength or 0 for band in cubes[1].bands.values())
        self.layout = [
            (cube, index)
            for cube in cubes
            for index, band in sorted(cube.bands.items(), key=lambda entry: entry[1].wavelength or 0)
            if cube is cubes[1] or (band.wavelength or 0) < swir_start
        ]
        chunks = file.chunks(cubes[1].dataset)
        self.block_shape = (chunks[0], chunks[2]) if chunks else (1, cubes[0].shape[1])

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        rows, columns = window.slices
        values = np.empty((len(bands), window.rows, window.columns), np.float32)
        measured = np.zeros(values.shape[1:], bool)
        for cube in self._cubes:
            wanted = {place: self.layout[band][1] for place, band in enumerate(bands) if self.layout[band][0] is cube}
            if not wanted and cube is not self._cubes[0]:
                continue
            # The whole VNIR is always read, since it is what tells dark water from padding.
            span = cube.bands if cube is self._cubes[0] else wanted.values()
            first = min(span)
            last = max(span)
            stored = self._file.read(cube.dataset, rows, slice(first, last + 1), columns)
            measured |= stored.max(axis=1) > 0  # 0 in one band is a dark pixel; in all, padding or a failure
            for place, index in wanted.items():
                np.multiply(stored[:, index - first], cube.scale, out=values[place])
                if cube.offset:
                    values[place] += cube.offset
        if not measured.all():
            np.copyto(values, np.float32(np.nan), where=~measured)
        return values

    def close(self) -> None:
        self._file.close()


def _cube(file: Hdf5File, group: str, detector: str) -> _Cube:
    dataset = f"{group}/Data Fields/{detector.upper()}_Cube"
    shape = file.shape(dataset)
    centres = file.attribute(f"List_Cw_{detector}")
    if shape is None or len(shape) != 3 or centres is None or len(centres) != shape[1]:
        raise _incomplete(file, f"{detector.upper()} cube with its wavelengths")

    def listed(name: str) -> list:
        values = file.attribute(name)
        return [*map(float, values)] if values is not None and len(values) == len(centres) else [None] * len(centres)

    entries = zip(map(float, centres), listed(f"List_Fwhm_{detector}"), listed(f"List_Cw_{detector}_Flags"))
    bands = {
        index: Band(f"{detector.upper()} {centre:.1f} nm", centre, width)
        for index, (centre, width, acquired) in enumerate(entries)
        if centre > 0 and acquired != 0
    }
    if not bands:
        raise _incomplete(file, f"acquired {detector.upper()} band")
    if "_L1_" in group:
        divisor, offset = (_number(file, f"{term}_{detector}") for term in ("ScaleFactor", "Offset"))
        if not divisor > 0:
            raise _incomplete(file, f"scale of the {detector.upper()} cube")
        return _Cube(dataset, (shape[0], shape[2]), bands, np.float32(1 / divisor), np.float32(-offset))
    return _Cube(dataset, (shape[0], shape[2]), bands, *_scale_and_offset(file, detector))


def _water_vapour(file: Hdf5File) -> np.ndarray:
    stored = file.read(_WATER_VAPOUR)
    failed = (stored == 0) | (stored == _FULL_SCALE)
    if file.shape(_MAP_ERRORS) == stored.shape:
        failed |= (file.read(_MAP_ERRORS).astype(np.uint8) & _WATER_VAPOUR_ERROR_BITS) != 0
    scale, offset = _scale_and_offset(file, "WVM")
    return np.where(failed, np.float32(np.nan), stored.astype(np.float32) * scale + offset)


def _swath_grid(file: Hdf5File, group: str, shape: tuple[int, int]) -> Grid:
    detector = "_VNIR" if "_L1_" in group else ""
    datasets = [f"{group}/Geolocation Fields/{axis}{detector}" for axis in ("Longitude", "Latitude")]
    if any(file.shape(dataset) != shape for dataset in datasets):
        return Grid(*shape)
    return Grid.of_swath(*(file.read(dataset) for dataset in datasets))


def _map_grid(file: Hdf5File, shape: tuple[int, int]) -> Grid:
    """The stated corner is taken as the first pixel's centre, as other readers of the product do."""
    east, north = (_number(file, f"Product_ULcorner_{axis}") for axis in ("easting", "northing"))
    geotransform = (east - _PIXEL_SIZE / 2, _PIXEL_SIZE, 0.0, north + _PIXEL_SIZE / 2, 0.0, -_PIXEL_SIZE)
    return Grid(*shape, geotransform, crs_of_epsg(int(_number(file, "Epsg_Code"))))


def _scale_and_offset(file: Hdf5File, layer: str) -> tuple[np.float32, np.float32]:
    low = _number(file, f"L2Scale{layer}Min")
    high = _number(file, f"L2Scale{layer}Max")
    return np.float32((high - low) / _FULL_SCALE), np.float32(low)


def _level(file: Hdf5File) -> str | None:
    for level in ("L2C", "L2D", "L2B", "L1"):
        if file.shape(f"{_SWATHS}/PRS_{level}_HCO/Data Fields/VNIR_Cube"):
            return level
    stated = file.text("Processing_Level")
    return f"L{stated}" if stated in ("1", "2B", "2C", "2D") else None


def _number(file: Hdf5File, name: str) -> float:
    number = file.number(name)
    if number is None:
        raise _incomplete(file, f"attribute {name}")
    return number


def _incomplete(file: Hdf5File, part: str) -> InputError:
    return InputError(f"{file.name} has no {part}, which a PRISMA product must have; download it again.")


def _zipped_product(path: str) -> str | None:
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
    except (OSError, zipfile.BadZipFile):
        return None
    members = [name for name in names if name.lower().endswith(".he5")]
    return members[0] if len(members) == 1 else None


PRODUCT = Product(
    name="PRISMA",
    claim=_claim,
    open=_open,
    suffixes=(".he5", ".zip"),
)
