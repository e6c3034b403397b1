"""EMIT L1B radiance and L2A reflectance, with the observation and mask files beside them."""

from __future__ import annotations

import re
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.errors import InputError
from ...core.grid import Grid, Lookup, crs_of_epsg
from ...core.scene import Scene
from ..ancillary.illumination import with_observations, with_sun_at
from ..formats.hdf5 import Hdf5File, claim_hdf5, open_hdf5
from ..formats.hdf5_cube import Cube
from ..formats.siblings import sibling
from ..formats.units import MICROWATTS
from ..product import Product, companions

_BAND_LISTS = "/sensor_band_parameters"
_COMPANION_NAME = re.compile(r"EMIT_\w+?_(MASK|OBS|RFLUNCERT)_.*", re.IGNORECASE)
_CUBES = {"/radiance": "L1B", "/reflectance": "L2A"}
_OPAQUE = ((1325, 1435), (1770, 1962))  # nm: the producer's own choice, for a file that flags no bands
_LARGEST_LOOKUP_ERROR = 5  # cells
_MIN_AGREEING_SHARE = 0.8


def is_emit(file: Hdf5File) -> bool:
    """Whether a file is one of EMIT's: an image, or its mask, observations or uncertainty."""
    return any(len(file.shape(name) or ()) == 3 for name in (*_CUBES, "/mask", "/obs", "/reflectance_uncertainty"))


def is_companion(file: Hdf5File) -> bool:
    """Whether a file is one of EMIT's, and holds no image."""
    return is_emit(file) and not any(map(file.shape, _CUBES))


def _scene(file: Hdf5File, path: str) -> Scene:
    if is_companion(file):
        raise InputError(f"{file.name} only accompanies an EMIT image; choose the L1B_RAD or L2A_RFL file.")
    dataset = next(filter(file.shape, _CUBES))
    cube = Cube(file, dataset, 2)
    is_radiance = dataset == "/radiance"
    centres, widths, good = (
        file.texts(f"{_BAND_LISTS}/{name}") for name in ("wavelengths", "fwhm", "good_wavelengths")
    )
    bands = cube.bands(centres, widths, good)
    if not good and not is_radiance:
        bands = tuple(
            replace(b, usable=not any(low <= (b.wavelength or 0) <= high for low, high in _OPAQUE)) for b in bands
        )
    grid = _swath(cube)
    scene = cube.scene(
        path,
        f"EMIT {_CUBES[dataset]}",
        replace(grid, lookup=_lookup(file, grid)),
        bands,
        unit=MICROWATTS if is_radiance else "",
    )
    observations, mask, radiance = (_sibling(path, kind) for kind in ("L1B_OBS", "L2A_MASK", "L1B_RAD"))
    if observations:
        with closing(Hdf5File(observations)) as other:
            scene = with_observations(
                scene, other.texts(f"{_BAND_LISTS}/observation_bands"), Cube(other, "/obs", 2).band
            )
    scene = replace(
        with_sun_at(scene, f"{file.text('time_coverage_start')} {file.name}"),
        files=tuple(filter(None, (path, observations, mask, radiance))),
        elevation=cube.layer("/location/elev"),
    )
    if is_radiance:
        return scene
    return replace(
        scene,
        paired_product=radiance,
        water_vapour=partial(_mask_vapour, mask, cube.shape) if mask and _has_vapour(mask) else None,
    )


def companion_layer(file: Hdf5File, *, vapour: bool) -> tuple[np.ndarray, Grid]:
    """Return (row, column) and its grid: a mask file's water vapour in g/cm², or any EMIT file's elevation in m."""
    cube = Cube(file, next(filter(file.shape, ("/mask", "/obs", *_CUBES)), "/mask"), 2)
    if vapour:
        return _vapour(cube), _swath(cube)
    if elevation := cube.layer("/location/elev"):
        return elevation(), _swath(cube)
    raise InputError(f"{file.name} has no elevation; give a DEM.")


def _swath(cube: Cube) -> Grid:
    return cube.swath("/location/lon", "/location/lat")


def _sibling(path: str, kind: str) -> str | None:
    """The files of one scene share its start time, and may differ in version."""
    time = re.search(r"\d{8}T\d{6}(?=[^/\\]*$)", path, re.IGNORECASE)
    return sibling(path, rf"EMIT_{kind}_\w+_{time[0]}.*\.nc", rf"EMIT_{kind}_\w+_{time[0]}.*") if time else None


def _vapour_band(file: Hdf5File) -> int | None:
    names = file.texts(f"{_BAND_LISTS}/mask_bands")
    return next((index for index, name in enumerate(names) if name.upper().startswith("H2O")), None)


def _has_vapour(mask: str) -> bool:
    """Mask files have no water vapour from version 003 on."""
    with closing(Hdf5File(mask)) as file:
        return _vapour_band(file) is not None


def _mask_vapour(path: str, shape: tuple[int, int]) -> np.ndarray:
    with closing(Hdf5File(path)) as file:
        cube = Cube(file, "/mask", 2)
        if cube.shape != shape:
            raise InputError(f"{file.name} differs in size from its image; use the two files as they came.")
        return _vapour(cube)


def _vapour(cube: Cube) -> np.ndarray:
    band = _vapour_band(cube.file)
    if band is None or band >= cube.count:
        raise InputError(f"{cube.file.name} has no water vapour; give the L1B_RAD file of the same scene.")
    return cube.band(band)


def _lookup(file: Hdf5File, swath: Grid) -> Lookup | None:
    """Return the geometric lookup table if it agrees with the pixels' positions. One build mirrored it."""
    terms = file.attribute("geotransform")
    shape = file.shape("/location/glt_x") or ()
    if terms is None or terms.size != 6 or len(shape) != 2 or shape != file.shape("/location/glt_y"):
        return None
    rows, columns = (np.nan_to_num(file.read(f"/location/glt_{axis}")).astype(np.int32) - 1 for axis in "yx")
    filled = (rows >= 0) & (rows < swath.rows) & (columns >= 0) & (columns < swath.columns)
    if swath.longitude is None or swath.latitude is None or not filled.any():
        return None
    cells = tuple(axis[:: axis.size // 1000 + 1] for axis in np.nonzero(filled))
    x = terms[0] + (cells[1] + 0.5) * terms[1]
    y = terms[3] + (cells[0] + 0.5) * terms[5]
    for across in (columns, swath.columns - 1 - columns):
        at = rows[cells], across[cells]
        errors = np.hypot((swath.longitude[at] - x + 180) % 360 - 180, swath.latitude[at] - y)
        if np.mean(errors < _LARGEST_LOOKUP_ERROR * abs(terms[1])) > _MIN_AGREEING_SHARE:
            grid = Grid(shape[0], shape[1], tuple(map(float, terms)), crs_of_epsg(4326))
            return Lookup(grid, np.where(filled, rows, -1), np.where(filled, across, 0))
    return None


PRODUCT = Product(
    name="EMIT",
    claim=partial(claim_hdf5, suits=is_emit),
    open=lambda path, options, progress: open_hdf5(path, _scene),
    suffixes=(".nc",),
    groups=companions(_COMPANION_NAME.fullmatch),
)
