"""Tanager radiance and surface reflectance, as a swath or on a map grid."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

from ...core.grid import Grid, crs_of_epsg
from ...core.scene import Scene
from ..ancillary.illumination import with_sun_at
from ..formats.hdf5 import Hdf5File, claim_hdf5, open_hdf5
from ..formats.hdf5_cube import Cube
from ..formats.siblings import sibling
from ..formats.text_values import number_in
from ..formats.units import WATTS
from ..product import Product

_GROUPS = ("/HDFEOS/GRIDS/HYP", "/HDFEOS/SWATHS/HYP")
_CUBES = [f"{group}/Data Fields/{name}" for name in ("surface_reflectance", "toa_radiance") for group in _GROUPS]
_CORNERS = re.compile(r"UpperLeftPointMtrs=\(([^,()]+),([^()]+)\)\s*LowerRightMtrs=\(([^,()]+),([^()]+)\)")


def is_tanager(file: Hdf5File) -> bool:
    """Whether a file has a cube where Tanager keeps it."""
    return any(map(file.shape, _CUBES))


def _scene(file: Hdf5File, path: str) -> Scene:
    dataset = next(filter(file.shape, _CUBES))
    cube = Cube(file, dataset, 0)
    is_radiance = dataset.endswith("radiance")
    fields = dataset.rpartition("/")[0]
    lists = [file.text(name, dataset).split() for name in ("wavelengths", "fwhm", "good_wavelengths")]
    scene = cube.scene(
        path, "Tanager", _grid(cube, fields.rpartition("/")[0]), cube.bands(*lists), unit=WATTS if is_radiance else ""
    )
    scene = replace(
        scene,
        sun_zenith=cube.median(f"{fields}/sun_zenith"),
        sun_azimuth=cube.median(f"{fields}/sun_azimuth"),
        view_zenith=cube.median(f"{fields}/sensor_zenith"),
    )
    if not is_radiance:
        radiance = sibling(path, re.escape(file.name.replace("_sr_", "_radiance_"))) if "_sr_" in file.name else None
        scene = replace(scene, water_vapour=cube.layer(f"{fields}/column_water_vapour"), paired_product=radiance)
    return with_sun_at(scene, file.name)


def _grid(cube: Cube, group: str) -> Grid:
    if "SWATHS" in group:
        return cube.swath(f"{group}/Geolocation Fields/Longitude", f"{group}/Geolocation Fields/Latitude")
    match = _CORNERS.search("".join(cube.file.texts("/HDFEOS INFORMATION/StructMetadata.0")))
    if not match:
        return Grid(*cube.shape)
    west, north, east, south = (number_in(text) or 0.0 for text in match.groups())
    geotransform = (west, (east - west) / cube.shape[1], 0.0, north, 0.0, (south - north) / cube.shape[0])
    return Grid(*cube.shape, geotransform, crs_of_epsg(int(cube.file.number("epsg_code", group) or 0)))


PRODUCT = Product(
    name="Tanager",
    claim=partial(claim_hdf5, suits=is_tanager),
    open=lambda path, options, progress: open_hdf5(path, _scene),
    suffixes=(".h5",),
)
