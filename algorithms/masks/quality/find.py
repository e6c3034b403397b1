"""From the path of a product, or of any of its files, to its quality band."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ...core.errors import InputError
from ...core.progress import Progress
from ...rasters.gdal_access import open_raster
from ...readers.formats.archive import Unpacked, is_archive
from ...readers.formats.container import Container
from ...readers.formats.hdf5 import Hdf5File, is_hdf5
from ...readers.formats.siblings import names_in, sibling
from ...readers.formats.stored import StoredRaster
from ...readers.sources import archive_and_member, file_of_part, without_options
from . import layers
from .guess import kind_of, looks_like_udm2
from .kinds import KINDS, Kind
from .layers import QualityBand

_READ_IN_PLACE = (".zip", ".tar")
_NETCDF_BAND = re.compile(r":(SCL|Fmask|QA_PIXEL|BQA)$", re.IGNORECASE)
_RASTERS = (".tif", ".tiff", ".jp2", ".img", ".vrt", ".bsq")
_METADATA = (".xml", ".txt", ".json")
_SAFE_METADATA = re.compile(r"MTD_(MSI\w+|TL)\.xml|manifest\.safe", re.IGNORECASE)
_SPECTRAL_BAND_FILE = re.compile(r"(^|[_.])B\d\d?A?(_\d+m)?\.\w+$", re.IGNORECASE)
_HDF5_MASK_FILE = re.compile(r"(EMIT_L2A_MASK_.*\.nc|PRS_L1_.*\.he5)$", re.IGNORECASE)
_SCL_RESOLUTION = re.compile(r"_\d\dm(?=\.\w+$)")


def open_quality_band(path: str, kind: str | None, open_files: ExitStack, progress: Progress) -> QualityBand:
    """Return the quality band that `path` is, holds or belongs to. It can be read until `open_files` closes.

    `kind` is a key of KINDS, or None to have it recognised.
    """
    path = without_options(path)
    if (file := file_of_part(path)) and not _NETCDF_BAND.search(path):
        path = file
    name = Path(path).name
    kinds = [KINDS[kind]] if kind else list(KINDS.values())
    if is_archive(path) and not name.lower().endswith(_READ_IN_PLACE):
        unpacked = Unpacked(path, progress)
        open_files.callback(unpacked.remove)
        path = str(unpacked.folder)
    if _SAFE_METADATA.fullmatch(name):
        path = str(Path(path).absolute().parent)
    if os.path.isdir(path) or is_archive(path):
        container = Container(path)
        members = [container.gdal_path(member) for member in container.names]
        band = _among(members, name, kind, open_files, progress)
    elif variable := _quality_variable(path):
        band = _of_raster(variable, kind, open_files, progress)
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


def _of_raster(path: str, kind: str | None, open_files: ExitStack, progress: Progress) -> QualityBand:
    """The raster is the quality band, or has it as one of its bands, or is an image that has it beside it."""
    name = Path(path).name
    kinds = [KINDS[kind]] if kind else list(KINDS.values())
    raster = layers.open_raster(path, open_files)
    if _is_our_mask(raster):
        raise InputError(f"{name} is a Cloudsieve mask already; use it as it is.")
    if kind in (None, "emit") and layers.is_emit_raster(raster, by_name_only=kind is None):
        return layers.of_raster(raster, "emit")
    if kind in (None, "planet_udm2") and looks_like_udm2(raster):
        return layers.of_raster(raster, "planet_udm2")
    for index, band in enumerate(raster.bands):
        if kind != "planet_udm2" and any(each.found_in(band.name) for each in kinds):
            return layers.of_raster(raster, kind or kind_of(raster, index, band.name, progress), index)
    if len(raster.bands) == 1 and not _SPECTRAL_BAND_FILE.search(name):
        return layers.of_raster(raster, kind or kind_of(raster, 0, name, progress))
    if safe := next((folder for folder in Path(path).absolute().parents if folder.suffix.upper() == ".SAFE"), None):
        return open_quality_band(str(safe), kind, open_files, progress)
    others = [other for other in _companions(path, kinds) if Path(other).name != name]
    return _among(others, name, kind, open_files, progress)


def _quality_variable(path: str) -> str | None:
    """Return the source of the quality band in a netCDF file that has a variable for each band, as openEO writes."""
    if not os.path.isfile(path) or not path.lower().endswith(".nc") or _HDF5_MASK_FILE.match(Path(path).name):
        return None
    return next((source for source, _ in open_raster(path).GetSubDatasets() if _NETCDF_BAND.search(source)), None)


def _is_our_mask(raster: StoredRaster) -> bool:
    return raster.bands[0].name == "Cloud mask" and "cloudsieve version" in raster.items


def _companions(path: str, kinds: Sequence[Kind]) -> list[str]:
    """Return the quality files beside a file whose names start as its own does."""
    given = Path(path).absolute()
    found = []
    for other in names_in(given.parent, ".*"):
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
    for each in [KINDS[kind]] if kind else KINDS.values():
        matches = {path: match for path in rasters if (match := each.found_in(Path(path).name))}
        if len(matches) > 1:  # a mask that was imported earlier is often named after its band
            matches = {
                path: match for path, match in matches.items() if not _is_our_mask(layers.open_raster(path, open_files))
            }
        if not matches:
            continue
        if each.key == "enmap":
            _require_one({match.string[: match.start()] for match in matches.values()}, owner)
            files = {match[1].lower(): path for path, match in matches.items()}
            if "cloud" not in files:
                raise InputError(f"{owner} has no QL_QUALITY_CLOUD file with it; keep the product's files together.")
            return layers.of_enmap(files, open_files)
        # Sentinel-2 has its band at 20 and at 60 m, and the finer one sorts first.
        _require_one({_SCL_RESOLUTION.sub("", Path(path).name) for path in matches}, owner)
        finest = min(matches, key=lambda path: Path(path).name)
        _require_one([path for path in matches if Path(path).name == Path(finest).name], owner)
        raster = layers.open_raster(finest, open_files)
        return layers.of_raster(raster, kind or kind_of(raster, 0, Path(finest).name, progress))
    if containers := [path for path in paths if _HDF5_MASK_FILE.match(Path(path).name)]:
        _require_one(containers, owner)
        return _of_hdf5(containers[0], open_files, progress)
    wanted = KINDS[kind].title if kind else "quality band that Cloudsieve knows"
    if "MSIL1C" in owner.upper():
        raise InputError(f"{owner} is of level 1C, which has no SCL band; use the L2A product, or detect its clouds.")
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
