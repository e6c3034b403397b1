"""NEON's airborne surface reflectance: a tile or a flight line."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ...core.grid import Grid, crs_of_epsg
from ...core.scene import Scene
from ..formats.hdf5 import Hdf5File, claim_hdf5, open_hdf5
from ..formats.hdf5_cube import Cube
from ..formats.text_values import number_in
from ..product import Product

_USUAL_DIVISOR = 10_000
_WETTEST_COLUMN = 10.0  # g/cm²


def is_neon(file: Hdf5File) -> bool:
    """Whether a file has a site's reflectance where NEON keeps it."""
    return _group(file) is not None


def _scene(file: Hdf5File, path: str) -> Scene:
    group = _group(file) or ""
    dataset = f"{group}/Reflectance_Data"
    metadata = f"{group}/Metadata"
    cube = Cube(file, dataset, 2)
    centres, widths = (file.texts(f"{metadata}/Spectral_Data/{name}") for name in ("Wavelength", "FWHM"))
    bands = cube.bands(centres, widths, None)
    for number in (1, 2):
        window = file.attribute(f"Band_Window_{number}_Nanometers", group)
        if window is not None and window.size == 2:
            low, high = map(float, window)
            bands = tuple(replace(b, usable=False) if low <= (b.wavelength or 0) <= high else b for b in bands)
    scale = 1 / (file.number("Scale_Factor", dataset) or _USUAL_DIVISOR)
    vapour = cube.layer(f"{metadata}/Ancillary_Imagery/Water_Vapor_Column")
    return replace(
        cube.scene(path, "NEON", _grid(cube, f"{metadata}/Coordinate_System"), bands, scale=scale),
        sun_zenith=_sun_angle(file, f"{metadata}/Logs", "Zenith"),
        sun_azimuth=_sun_angle(file, f"{metadata}/Logs", "Azimuth"),
        water_vapour=partial(_in_centimetres, vapour) if vapour else None,
        elevation=cube.layer(f"{metadata}/Ancillary_Imagery/Smooth_Surface_Elevation"),
    )


def _group(file: Hdf5File) -> str | None:
    groups = (f"/{site}/Reflectance" for site in file.groups())
    return next((group for group in groups if file.shape(f"{group}/Reflectance_Data")), None)


def _sun_angle(file: Hdf5File, logs: str, kind: str) -> float | None:
    """Return a flight line's angle in degrees, or the median of those of the lines that a tile is made from."""
    groups = [logs, *(f"{logs}/{line}" for line in file.groups(logs))]
    angles = [number_in(" ".join(file.texts(f"{group}/Solar_{kind}_Angle"))) for group in groups]
    known = [angle for angle in angles if angle is not None]
    return float(np.median(known)) if known else None


def _in_centimetres(layer: Callable[[], np.ndarray]) -> np.ndarray:
    """It is stored times 1000, though its scale says 1."""
    values = layer()
    return values / np.float32(1000) if (values > _WETTEST_COLUMN).any() else values


def _grid(cube: Cube, group: str) -> Grid:
    terms = [number_in(text) or 0.0 for text in "".join(cube.file.texts(f"{group}/Map_Info")).split(",")[1:7]]
    if len(terms) < 6 or min(terms[4:]) <= 0:
        return Grid(*cube.shape)
    column, row, east, north, width, height = terms
    geotransform = (east - (column - 1) * width, width, 0.0, north + (row - 1) * height, 0.0, -height)
    return Grid(
        *cube.shape, geotransform, crs_of_epsg(int(number_in("".join(cube.file.texts(f"{group}/EPSG Code"))) or 0))
    )


PRODUCT = Product(
    name="NEON",
    claim=partial(claim_hdf5, suits=is_neon),
    open=lambda path, options, progress: open_hdf5(path, _scene),
    suffixes=(".h5",),
)
