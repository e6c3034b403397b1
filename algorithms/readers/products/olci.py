"""Sentinel-3 OLCI level 1: a SEN3 folder with a netCDF file a band, or any file in it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ..formats.netcdf import NetcdfFile
from ..formats.siblings import names_in
from ..formats.variable import Variable
from ..formats.variables import image_of
from ..inference.plain_raster import calibrated_scene
from ..options import ReadOptions
from ..product import Group, Product

_BAND_FILE = r"Oa\d\d_radiance\.nc"
_ANCILLARY_FILES = r"(geo_coordinates|tie_geometries|instrument_data)\.nc"
_MEMBER = (
    r"xfdumanifest\.xml|(Oa\d\d_\w+|\w*geo\w+|tie_\w+|instrument_data|qualityFlags|time_coordinates|removed_pixels)\.nc"
)
_MOST_DETECTORS = 10_000


def _claim(path: str) -> str | None:
    return path if Path(path).is_dir() and names_in(Path(path), _BAND_FILE) else None


def _owner_of(path: str) -> str | None:
    given = Path(path)
    return _claim(str(given.parent)) if given.is_file() and re.fullmatch(_MEMBER, given.name, re.IGNORECASE) else None


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    if any(re.fullmatch(_BAND_FILE, name, re.IGNORECASE) for name in names):
        yield Group(folder, [name for name in names if re.fullmatch(_MEMBER, name, re.IGNORECASE)])


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    """Open the bands that are present, with the positions, angles and solar flux if their files are."""
    paths = [str(file) for pattern in (_BAND_FILE, _ANCILLARY_FILES) for file in names_in(Path(path), pattern)]
    with ExitStack() as opened:
        variables: dict[str, Variable] = {}
        attributes = {}
        for file in map(NetcdfFile, paths):
            opened.callback(file.close)
            variables.update(file.variables)
            attributes.update(file.attributes)
        if not any(re.fullmatch(r"Oa\d\d_radiance", name) for name in variables):
            raise InputError(f"The band files of {Path(path).name} hold no radiance; download the product again.")
        stored = image_of(path, _with_solar_flux(variables), {"acquisition date": attributes.get("start_time", "")})
        stored = replace(stored, files=(path, *paths), close=opened.pop_all().close)
    scene = calibrated_scene(stored, ReadOptions(quantity=Quantity.RADIANCE, sun_zenith=options.sun_zenith), progress)
    return replace(scene, product="Sentinel-3 OLCI level 1")


def _with_solar_flux(variables: dict[str, Variable]) -> dict[str, Variable]:
    """Give each band the mean of its detectors' solar flux."""
    flux = variables.get("solar_flux")
    if flux is None or len(flux.shape) != 2:
        return variables
    variables = dict(variables)
    for number, values in enumerate(flux.values(_MOST_DETECTORS), 1):
        band = variables.get(f"Oa{number:02}_radiance")
        if band and np.isfinite(values).any():
            variables[band.name] = replace(band, attributes={**band.attributes, "solar_flux": np.nanmean(values)})
    return variables


PRODUCT = Product(
    name="Sentinel-3 OLCI",
    claim=_claim,
    open=_open,
    owner_of=_owner_of,
    groups=_groups,
)
