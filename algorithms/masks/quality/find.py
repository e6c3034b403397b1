"""From the path of a product, or of any of its files, to its quality band."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ...core.errors import InputError
from ...core.links import name_of
from ...core.progress import Progress
from ...rasters.archive_checks import archive_and_member
from ...readers.formats.archive import Unpacked, is_archive
from ...readers.formats.container import Container
from ...readers.formats.hdf4 import is_hdf4
from ...readers.formats.hdf5 import Hdf5File, is_hdf5
from ...readers.formats.siblings import names_in, sibling
from ...readers.formats.stored import StoredRaster
from ...readers.formats.subdatasets import subdatasets
from ...readers.formats.zarr import store_of
from ...readers.sources import file_of_part, without_options
from . import layers
from .guess import kind_of, looks_like_udm2
from .kinds import KINDS, Kind
from .layers import QualityBand

_READ_IN_PLACE = (".zip", ".tar")
_RASTERS = (".tif", ".tiff", ".jp2", ".img", ".vrt", ".bsq", ".dat")
_METADATA = (".xml", ".txt", ".json")
_SAFE_METADATA = re.compile(r"MTD_(MSI\w+|TL)\.xml|manifest\.safe", re.IGNORECASE)
_SPECTRAL_BAND_FILE = re.compile(r"(^|[_.])B\d\d?A?(_\d+m)?\.\w+$", re.IGNORECASE)
_HDF5_MASK_FILE = re.compile(r"(EMIT_L2A_MASK_.*\.nc|PRS_L1_.*\.he5)$", re.IGNORECASE)
_RESOLUTION = re.compile(r"_(\d\dm|R[12])(?=\.\w+$)")


def open_quality_band(path: str, kind: str | None, open_files: ExitStack, progress: Progress) -> QualityBand:
    """Return the quality band that `path` is, holds or belongs to. It can be read until `open_files` closes.

    `kind` is a key of KINDS, or None to have it recognised.
    """
    path = without_options(path)
    if (file := file_of_part(path)) and not _kinds_named(path.rpartition(":")[2], kind):
        path = file
    name = name_of(path)
    kinds = _kinds(kind)
    path = _product_path(path, open_files, progress)
    if store := store_of(file or path):
        band = layers.of_eopf(store, kind, open_files)
    elif os.path.isdir(path) or is_archive(path):
        container = Container(path)
        members = [container.gdal_path(member) for member in container.names]
        band = _among(members, name, kind, open_files, progress)
    elif layer := _quality_layer(path, kind):
        band = _of_raster(layer, kind, open_files, progress)
    elif is_hdf5(path):
        band = _of_hdf5(path, open_files, progress)
    elif KINDS["enmap"] in kinds and KINDS["enmap"].found_in(name):
        band = _among([path, *_companions(path, [KINDS["enmap"]])], name, kind, open_files, progress)
    elif os.path.isfile(path) and name.lower().endswith(_METADATA):
        band = _among(_companions(path, kinds), name, kind, open_files, progress)
    else:
        band = _of_raster(path, kind, open_files, progress)
    if kind and band.kind != kind:
        raise InputError(f"{band.name} is of the kind '{KINDS[band.kind].title}'; leave KIND at automatic.")
    return band


def _product_path(path: str, open_files: ExitStack, progress: Progress) -> str:
    """Return the folder that a SAFE file or an archive stands for, unless GDAL can read that archive in place."""
    name = name_of(path).lower()
    if _SAFE_METADATA.fullmatch(name):
        return str(Path(path).absolute().parent)
    if not is_archive(path) or (name.endswith(_READ_IN_PLACE) and ".zarr" not in name):
        return path
    unpacked = Unpacked(path, progress)
    open_files.callback(unpacked.remove)
    return str(next(unpacked.folder.glob("*.zarr"), unpacked.folder))


def _kinds(key: str | None) -> list[Kind]:
    return [KINDS[key]] if key else list(KINDS.values())


def _kinds_named(name: str, key: str | None) -> list[Kind]:
    return [kind for kind in _kinds(key) if kind.found_in(name)]


def named_band(raster: StoredRaster, kind: str | None) -> int | None:
    """Return the band that is named as a quality band. Of several, it is that of the earliest kind."""
    bands = list(enumerate(raster.bands))
    return next((index for each in _kinds(kind) for index, band in bands if each.found_in(band.name)), None)


def _of_raster(path: str, kind: str | None, open_files: ExitStack, progress: Progress) -> QualityBand:
    """The raster is the quality band, or has it as one of its bands, or is an image that has it beside it."""
    name = name_of(path)
    kinds = _kinds(kind)
    raster = layers.open_raster(path, open_files, progress)
    if is_our_mask(raster):
        raise InputError(f"{name} is a Cloudsieve mask already; use it as it is.")
    if kind in (None, "emit") and layers.is_emit_raster(raster, by_name_only=kind is None):
        return layers.of_raster(raster, "emit")
    if kind in (None, "planet_udm2") and looks_like_udm2(raster):
        return layers.of_raster(raster, "planet_udm2")
    if kind != "planet_udm2" and (index := named_band(raster, kind)) is not None:
        return layers.of_raster(raster, kind or kind_of(raster, index, raster.bands[index].name, progress), index)
    is_classi = kind == "sentinel2_classi" or (kind is None and KINDS["sentinel2_classi"].found_in(name))
    if is_classi and (layers.classi_bands(raster) or len(raster.bands) == 1):
        return layers.of_raster(raster, "sentinel2_classi")
    if kind in (None, "s2cloudless") and (index := _probability_band(raster)) is not None:
        if kind is None and not KINDS["s2cloudless"].found_in(name):
            progress.warn(f"The band 'probability' of {name} is taken as s2cloudless's; if that is wrong, set KIND.")
        return layers.of_raster(raster, "s2cloudless", index)
    if len(raster.bands) == 1 and not _SPECTRAL_BAND_FILE.search(name):
        return layers.of_raster(raster, kind or kind_of(raster, 0, name, progress))
    if safe := next((folder for folder in Path(path).absolute().parents if folder.suffix.upper() == ".SAFE"), None):
        return open_quality_band(str(safe), kind, open_files, progress)
    others = [other for other in _companions(path, kinds) if Path(other).name != name]
    return _among(others, name, kind, open_files, progress)


def _probability_band(raster: StoredRaster) -> int | None:
    """Earth Engine gives s2cloudless's band no other name."""
    return next((index for index, band in enumerate(raster.bands) if band.name == "probability"), None)


def _quality_layer(path: str, kind: str | None) -> str | None:
    """Return the source of the quality band in MODIS's HDF file, or in a netCDF file with a variable for each band."""
    is_netcdf = os.path.isfile(path) and path.lower().endswith(".nc") and not _HDF5_MASK_FILE.match(Path(path).name)
    sources = subdatasets(path) if is_netcdf or is_hdf4(path) else {}
    return next((source for each in _kinds(kind) for name, source in sources.items() if each.found_in(name)), None)


def is_our_mask(raster: StoredRaster) -> bool:
    return raster.bands[0].name == "Cloud mask" and "cloudsieve version" in raster.items


def _companions(path: str, kinds: Sequence[Kind]) -> list[str]:
    """Return the quality files beside a file whose names start as its own does."""
    given = Path(path).absolute()
    found = []
    for other in (*names_in(given.parent, ".*"), *names_in(given.parent / "MASKS", ".*")):  # the latter are MAJA's
        starts = [other.name[: match.start()] for kind in kinds if (match := kind.found_in(other.name))]
        # A bare name such as SCL.tif goes with a bare B04.tif or a metadata file, and not with any image.
        takes_bare_name = _SPECTRAL_BAND_FILE.match(given.name) or given.name.lower().endswith(_METADATA)
        if any(given.name.startswith(start.rstrip("_.-")) if start else takes_bare_name for start in starts):
            found.append(str(other))
    return found


def _among(
    paths: Sequence[str], owner: str, kind: str | None, open_files: ExitStack, progress: Progress
) -> QualityBand:
    """Return the one quality band among a product's files. `owner` is the name that the user gave."""
    rasters = [path for path in paths if path.lower().endswith(_RASTERS)]
    for each in _kinds(kind):
        matches = {path: match for path in rasters if (match := each.found_in(Path(path).name))}
        if len(matches) > 1:  # a mask that was imported earlier is often named after its band
            matches = {
                path: match for path, match in matches.items() if not is_our_mask(layers.open_raster(path, open_files))
            }
        if not matches:
            continue
        if each.key == "enmap":
            _require_one({match.string[: match.start()] for match in matches.values()}, owner)
            files = {match[1].lower(): path for path, match in matches.items()}
            if "cloud" not in files:
                raise InputError(f"{owner} has no QL_QUALITY_CLOUD file with it; keep the product's files together.")
            return layers.of_enmap(files, open_files)
        # Sentinel-2 and MAJA have their bands at two resolutions, and the finer one sorts first.
        _require_one({_RESOLUTION.sub("", Path(path).name) for path in matches}, owner)
        finest = min(matches, key=lambda path: Path(path).name)
        _require_one([path for path in matches if Path(path).name == Path(finest).name], owner)
        raster = layers.open_raster(finest, open_files, progress)
        return layers.of_raster(raster, kind or kind_of(raster, 0, Path(finest).name, progress))
    if granules := [path for path in paths if path.lower().endswith(".hdf")]:
        _require_one(granules, owner)
        return open_quality_band(_unpacked(granules[0], open_files, progress), kind, open_files, progress)
    if containers := [path for path in paths if _HDF5_MASK_FILE.match(Path(path).name)]:
        _require_one(containers, owner)
        return _of_hdf5(containers[0], open_files, progress)
    wanted = KINDS[kind].title if kind else "quality band that Cloudsieve knows"
    if "MSIL1C" in owner.upper():
        raise InputError(
            f"{owner} is of level 1C, which has no SCL band, and it lacks the MSK_CLASSI file that came with baseline "
            "04.00; use the L2A product, or detect its clouds."
        )
    raise InputError(f"{owner} has no {wanted} in it or beside it; choose the quality raster itself, and set KIND.")


def _require_one(products: Sequence[str] | set[str], owner: str) -> None:
    if len(products) > 1:
        raise InputError(f"{owner} has the quality bands of {len(products)} products; choose one of them.")


def _unpacked(source: str, open_files: ExitStack, progress: Progress) -> str:
    """Return the path of a file, which is unpacked until `open_files` closes if it lies in an archive."""
    inside = archive_and_member(source)
    if inside is None:
        return source
    archive, member = inside
    unpacked = Unpacked(archive, progress, only=[member] if archive.lower().endswith(".zip") else None)
    open_files.callback(unpacked.remove)
    return str(unpacked.path_of(member))


def _of_hdf5(path: str, open_files: ExitStack, progress: Progress) -> QualityBand:
    """EMIT has its mask in a file of its own, and PRISMA in level 1 alone, so those are sought beside the others."""
    name = Path(path).name
    paths = [path]
    if start := re.search(r"EMIT_\w+?_(\d{8}T\d{6})", name, re.IGNORECASE):
        paths.append(sibling(path, rf"EMIT_L2A_MASK_\w+_{start[1]}.*\.nc") or path)
    if times := re.search(r"PRS_\w+?_(\d{14}_\d{14})", name, re.IGNORECASE):
        paths.append(sibling(path, rf"PRS_L1_.*{times[1]}.*\.he5") or path)
    for each in paths:
        file = Hdf5File(_unpacked(each, open_files, progress))
        open_files.callback(file.close)
        if file.shape(layers.EMIT_MASK):
            return layers.of_emit(file, each)
        if file.shape(layers.PRISMA_MASK):
            return layers.of_prisma(file, each)
    raise InputError(
        f"{name} holds no cloud mask that Cloudsieve knows; for EMIT choose the L2A_MASK file, and for PRISMA the L1 "
        "product."
    )
