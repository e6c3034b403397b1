"""Landsat 4 to 9, level 1 or 2, from the MTL file, its folder, its tar or zip, or any of its files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ..formats import mtl
from ..formats.band_files import stacked
from ..formats.container import Container
from ..formats.gdal_raster import open_stored
from ..formats.stored import StoredRaster
from ..formats.text_values import day_of_year_in
from ..formats.units import WATTS
from ..inference.sample import sample_numbers
from ..inference.saturation import Clipping, find_clipping, with_clipping
from ..inference.thermal import BrightnessTemperature, planck_constants
from ..options import ReadOptions
from ..product import Group, Product, led_by

# Thermal and cirrus bands come last, so that the reflective bands have the same places with or without them.
_BAND_ORDER = {"landsat8": (1, 2, 3, 4, 5, 6, 7, 9, 10, 11), "landsat7": (1, 2, 3, 4, 5, 7, 6)}
_FORMATS = ("txt", "xml", "json")  # best first
# What follows the product's name in the names of its own files.
_MEMBER = r"(((SR|ST|GM|QA)_\w+|B\d+\w*|BQA|[SV][AZ]A)\.TIFF?|(ANG|GCP|MD5|VER)\.txt|thumb\w*\.jpe?g|\w*stac\.json)"
# Collection 1's surface reflectance, from ESPA, comes with the MTL of level 1, which does not describe it.
_ESPA_BAND = re.compile(r"_(sr|toa)_band\d+\.tif$", re.IGNORECASE)
_LEVEL_1_BAND = re.compile(r"_B\d+\.tif$", re.IGNORECASE)
# The reflectance that a saturated pixel of level 2 has at least.
_TM_LOWEST_SATURATION = 0.3
_OLI_LOWEST_SATURATION = 1.0


def _claim(path: str) -> str | None:
    is_metadata = Path(path).is_file() and mtl.NAME.fullmatch(Path(path).name)
    return path if is_metadata or _find_metadata(path) else None


def _owner_of(path: str) -> str | None:
    """Return the MTL file of the product that a band, quality or angle file belongs to."""
    given = Path(path)
    for start, metadata in mtl.files_named_like(given):
        if re.fullmatch(re.escape(start) + _MEMBER, given.name, re.IGNORECASE) and _claim(str(metadata)):
            return str(metadata)
    return None


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    for group in led_by(*(rf"(.+_)MTL\.{suffix}" for suffix in _FORMATS))(folder, names):
        if not _has_only_espa_bands(list(group.members)):
            start = os.path.commonprefix(list(group.members)).rpartition("_")[0]
            # A stack that a user has named after the product is a scene of its own.
            own = [
                name
                for name in group.members
                if not _is_image(name) or re.search(rf"_{_MEMBER}$", name[len(start) :], re.IGNORECASE)
            ]
            yield Group(group.scene, own)


def _is_image(name: str) -> bool:
    return name.lower().endswith((".tif", ".tiff", ".vrt"))


def _has_only_espa_bands(names: Sequence[str]) -> bool:
    return any(map(_ESPA_BAND.search, names)) and not any(map(_LEVEL_1_BAND.search, names))


def _find_metadata(path: str) -> tuple[Container, str] | None:
    """Return the container, and the name in it, of the MTL file that `path` is or holds alone."""
    given = Path(path)
    if given.is_file() and mtl.NAME.fullmatch(given.name):
        return Container(str(given.parent), depth=1), given.name
    if not (given.is_dir() or (given.is_file() and given.suffix.lower() in (".tar", ".zip"))):
        return None
    container = Container(path, depth=1)
    found = [match for name in container.names if (match := mtl.NAME.fullmatch(name))]
    if len({match[1] for match in found}) != 1 or _has_only_espa_bands(container.names):
        return None
    return container, min(found, key=lambda match: _FORMATS.index(match[2].lower()))[0]


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    """Open the bands whose files are present, since users download only those that they need."""
    container, member = _find_metadata(path) or (Container(path), "")
    name = PurePosixPath(member).name
    metadata = mtl.parse_mtl(container.text(member), name)
    present = {name.upper(): name for name in container.names}
    rasters = {}
    for code in map(str, _BAND_ORDER[metadata.sensor.key]):
        file = _band_file(present, member, metadata, code)
        if file and (calibration := metadata.calibration(code)):
            rasters[code] = _band(container.gdal_path(file), metadata, code, calibration, progress)
    if all(raster.bands[0].is_thermal for raster in rasters.values()):
        raise InputError(
            f"None of the band files that {name} lists is beside it; keep them together, under their names."
        )
    stored = stacked(path, list(rasters.values()), grid=next(iter(rasters.values())).grid)
    stored = replace(stored, items={}, fill=(0,), finds_uniform_fill=False)
    constants = {
        index: _planck_constants(metadata, code)
        for index, code in enumerate(rasters)
        if stored.unit_of(index) == WATTS and stored.bands[index].is_thermal
    }
    reflectance = Quantity.SURFACE_REFLECTANCE if metadata.is_surface else Quantity.TOA_REFLECTANCE
    scene = Scene(
        path=path,
        product=f"Landsat {metadata.items.get('SPACECRAFT_ID', '')[-1:]} level {2 if metadata.is_surface else 1}",
        sensor=metadata.sensor.key,
        grid=stored.grid,
        bands=stored.bands,
        quantity=Quantity.RADIANCE if metadata.is_radiance else reflectance,
        source=BrightnessTemperature(stored, constants),
        storage=stored.storage()._replace(planck=constants),
        files=(*stored.files, container.gdal_path(member)),
        sun_zenith=90 - metadata.sun_elevation,
        sun_azimuth=metadata.number("SUN_AZIMUTH"),
        day_of_year=day_of_year_in(metadata.items.get("DATE_ACQUIRED")),
    )
    clipping = _clipping(stored, list(rasters), metadata, progress)
    return with_clipping(scene, clipping, is_rare=metadata.sensor.key == "landsat8")


def _band_file(present: Mapping[str, str], member: str, metadata: mtl.Mtl, code: str) -> str | None:
    """Return a band's file: the one that the MTL names, or else one beside it with the name cut down to B4.TIF.

    `present` has the names of the product's files, under the same in capitals.
    """
    folder = member.upper()[: -len(PurePosixPath(member).name)]
    listed = metadata.items.get(f"FILE_NAME_{metadata.key_of(code)}", "?")
    short = re.search(r"((?:S[RT]_)?B\d+(?:_VCID_\d)?\.TIF)$", listed)
    return present.get(folder + listed) or (present.get(folder + short[1]) if short else None)


def _band(
    path: str, metadata: mtl.Mtl, code: str, calibration: tuple[float, float], progress: Progress
) -> StoredRaster:
    """Open one band's file. It keeps a no-data value of its own, which a tool that clipped it may have given it."""
    raster = open_stored(path, progress=progress)
    band = metadata.sensor.bands[code]
    if len(raster.bands) != 1:
        raise InputError(f"{Path(path).name} has {len(raster.bands)} bands, not one; use the files as they came.")
    is_radiance = not metadata.is_surface if band.is_thermal else metadata.is_radiance
    if raster.dtype.kind == "f" and (np.nan_to_num(sample_numbers(raster, progress)) % 1).any():
        progress.warn(f"{Path(path).name} has fractions, so the scale in its MTL file is taken as applied already.")
        calibration = (1.0, 0.0)
        is_radiance = is_radiance and not band.is_thermal
    return replace(
        raster,
        bands=(band,),
        scale=np.array([calibration[0]]),
        offset=np.array([calibration[1]]),
        no_data=np.where(np.isnan(raster.no_data), 0, raster.no_data),
        units=(WATTS if is_radiance else "K" if band.is_thermal else "",),
    )


def _planck_constants(metadata: mtl.Mtl, code: str) -> tuple[float, float]:
    """Return a thermal band's K1 and K2. Old files have none, and those of its wavelength are within 1 K."""
    k1 = metadata.number(f"K1_CONSTANT_{metadata.key_of(code)}") or 0
    k2 = metadata.number(f"K2_CONSTANT_{metadata.key_of(code)}") or 0
    if 100 < k1 < 10_000 and 100 < k2 < 10_000:
        return k1, k2
    return planck_constants(metadata.sensor.bands[code].wavelength or 0)


def _clipping(stored: StoredRaster, codes: Sequence[str], metadata: mtl.Mtl, progress: Progress) -> dict[int, Clipping]:
    """Level 1 clips at its highest number. Level 2 writes 65535 there, so the pixels must tell the level."""
    is_8_bit_sensor = metadata.sensor.key == "landsat7"
    clipping = {}
    for index, code in enumerate(codes):
        if not stored.bands[index].is_thermal:
            usual = 255 if is_8_bit_sensor and not metadata.is_surface else 65535
            highest_number = min(abs(metadata.number(f"QUANTIZE_CAL_MAX_BAND_{code}") or usual), 65535)
            value = stored.value_of(index, highest_number)
            lowest_saturation = _TM_LOWEST_SATURATION if is_8_bit_sensor else _OLI_LOWEST_SATURATION
            clipping[index] = Clipping(value, lower_bound=lowest_saturation if metadata.is_surface else value)
    if is_8_bit_sensor and metadata.is_surface:
        clipping.update(find_clipping(stored, sample_numbers(stored, progress)))
    return clipping


PRODUCT = Product(
    name="Landsat",
    claim=_claim,
    open=_open,
    owner_of=_owner_of,
    suffixes=(".tar", ".zip"),
    groups=_groups,
)
