"""Sentinel-2 L1C and L2A products: a SAFE folder, its zip, or one of its metadata files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.grid import Window
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ..formats.archive import Unpacked, is_worth_unpacking
from ..formats.band_files import stacked
from ..formats.band_names import SENTINEL2_BANDS
from ..formats.container import Container
from ..formats.gdal_raster import open_stored
from ..formats.siblings import names_in
from ..formats.stored import StoredRaster
from ..formats.text_values import number_in
from ..inference.saturation import Clipping, with_clipping
from ..options import ReadOptions
from ..product import Group, Product

_PRODUCT_METADATA = re.compile(r"(^|/)MTD_MSI(L1C|L2A)\.xml$", re.IGNORECASE)
_TILE_METADATA = re.compile(r"(^|/)MTD_TL\.xml$", re.IGNORECASE)
_BAND_FILE = re.compile(r"IMG_DATA/(?:.*[/_])?(B\d\d|B8A)(?:_(\d+)m)?\.(?:jp2|tiff?)$", re.IGNORECASE)
_OWN_FOLDERS = ("GRANULE", "DATASTRIP", "AUX_DATA", "HTML", "REP_INFO")
_OWN_SUFFIXES = (".jp2", ".xml", ".gml", ".xsd", ".html", ".jpg")
_DEEPEST_FILE = 5  # GRANULE/<tile>/IMG_DATA/R10m/<file>
_FINEST = 10
_FIRST_BASELINE_WITH_OFFSET = 4.0
_USUAL_OFFSET = -1000.0
_NO_DATA = 0
_SATURATED = 65535


def _claim(path: str) -> str | None:
    """Return the SAFE folder or zip that `path` is, holds alone, or is a metadata file of; else None."""
    given = Path(path)
    if given.is_dir():
        found = [file for pattern in ("MTD_MSI*", "*/MTD_MSI*") for file in given.glob(pattern)]
        folders = {file.parent for file in found if _PRODUCT_METADATA.search(file.name)}
        return str(folders.pop()) if len(folders) == 1 else None
    if not given.is_file():
        return None
    if given.suffix.lower() == ".zip":
        return path if any(map(_PRODUCT_METADATA.search, Container(path).names)) else None
    if _PRODUCT_METADATA.search(given.name) or given.name.lower() == "manifest.safe":
        return _claim(str(given.absolute().parent))
    return None


def _owner_of(path: str) -> str | None:
    """Return the SAFE folder that a file or folder is a part of. A user's own raster in it is not."""
    given = Path(os.path.abspath(path))
    if not given.is_dir() and not (
        given.is_file() and (given.suffix.lower() in _OWN_SUFFIXES or _BAND_FILE.search(given.as_posix()))
    ):
        return None
    for inner in (given, *given.parents)[:_DEEPEST_FILE]:
        is_inside = inner.name.upper() in _OWN_FOLDERS or (inner == given and given.is_file())
        if is_inside and names_in(inner.parent, r"MTD_MSI(L1C|L2A)\.xml"):
            return str(inner.parent)
    return None


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    """Open a product with all its bands on one grid, of 10 m unless the options give another pixel size."""
    container = Container(path)
    name = Path(path).name
    pixel_size = options.pixel_size or _FINEST
    product, tile = (_only_text(container, pattern, name) for pattern in (_PRODUCT_METADATA, _TILE_METADATA))
    quantification = _number(product, r"(?:BOA_|L2A_BOA_)?QUANTIFICATION_VALUE")
    if not quantification or not 1 <= quantification < 1e9 or "_User_Product>" not in product[-200:]:
        raise InputError(f"The metadata of {name} is cut short or damaged; copy or download the product again.")
    files = _band_files(container.names, pixel_size)
    if not files:
        raise InputError(f"{name} has metadata but no band images in IMG_DATA; download the whole product.")
    is_l2a = "Level-2A_User_Product" in product
    bands = [band for band in SENTINEL2_BANDS.values() if not (is_l2a and band.name == "B10")]
    rasters = _open_bands(path, container, {band: member for band, (_, member) in files.items()}, progress)
    finest = min(files, key=lambda band: files[band][0])
    rows, columns = (max(1, round(side * files[finest][0] / pixel_size)) for side in rasters[finest].grid.shape)
    grid = rasters[finest].grid.resized(rows, columns)
    layers = [
        replace(
            rasters.get(band.name) or _missing(rasters[finest], f"{name} has no image of {band.name}"),
            bands=(replace(band, usable=band.name in rasters),),
            scale=np.array([1 / quantification]),
            offset=np.array([_offset(product, band.name) / quantification]),
            no_data=np.array([float(_NO_DATA)]),
        )
        for band in bands
    ]
    stored = replace(
        stacked(path, layers, grid=grid, progress=progress),
        items={},
        block_shape=(1024, 1024) if pixel_size == _FINEST else (512, 512),
        finds_uniform_fill=False,
    )
    sun = tile.partition("<Mean_Sun_Angle>")[2]
    scene = Scene(
        path=path,
        product=f"Sentinel-2 {'L2A' if is_l2a else 'L1C'}",
        sensor="sentinel2",
        grid=grid,
        bands=stored.bands,
        quantity=Quantity.SURFACE_REFLECTANCE if is_l2a else Quantity.TOA_REFLECTANCE,
        source=stored,
        files=stored.files,
        sun_zenith=_number(sun, "ZENITH_ANGLE"),
        sun_azimuth=_number(sun, "AZIMUTH_ANGLE"),
        storage=stored.storage()._replace(absent=tuple(i for i, band in enumerate(stored.bands) if not band.usable)),
        lossy=stored.lossy,
    )
    clipping = {index: Clipping(stored.value_of(index, _SATURATED), lower_bound=1.0) for index in range(len(bands))}
    return with_clipping(scene, clipping, is_rare=True)


def _open_bands(
    path: str, container: Container, members: Mapping[str, str], progress: Progress
) -> dict[str, StoredRaster]:
    """Open each band's file. Temporary copies, where they are made, go when any band is closed."""
    if not is_worth_unpacking(path, members.values()):
        return {band: open_stored(container.gdal_path(member), progress=progress) for band, member in members.items()}
    unpacked = Unpacked(path, progress, only=members.values())
    rasters = {band: open_stored(str(unpacked.path_of(member))) for band, member in members.items()}

    def close() -> None:
        for raster in rasters.values():
            raster.close()
        unpacked.remove()

    return {band: replace(raster, files=(), close=close) for band, raster in rasters.items()}


def _missing(like: StoredRaster, problem: str) -> StoredRaster:
    """Return a stand-in for a band that was not downloaded, which is an error only if it is needed."""

    def read(bands: Sequence[int], window: Window) -> np.ndarray:
        raise InputError(f"{problem}; download the whole product.")

    return replace(like, read_stored=read, quick_means=None)


def _only_text(container: Container, pattern: re.Pattern, name: str) -> str:
    found = container.find(pattern)
    if len(found) > 1:
        raise InputError(f"{name} holds {len(found)} Sentinel-2 tiles; unpack it and choose one.")
    return container.text(found[0]) if found else ""


def _band_files(names: Sequence[str], pixel_size: float) -> dict[str, tuple[float, str]]:
    """Return each band's pixel size and file. Of L2A's several, take the coarsest that is fine enough."""
    choices: dict[str, list[tuple[float, str]]] = {}
    for name in names:
        match = _BAND_FILE.search(name)
        if match and (band := SENTINEL2_BANDS.get(match[1].upper())):
            choices.setdefault(band.name, []).append((float(match[2] or band.resolution or _FINEST), name))
    return {
        band: max((file for file in files if file[0] <= pixel_size), default=min(files))
        for band, files in choices.items()
    }


def _offset(product: str, band: str) -> float:
    stated = _number(product, rf"""(?:RADIO|BOA)_ADD_OFFSET\s+band_id=["']{list(SENTINEL2_BANDS).index(band)}["']""")
    if stated is not None:
        return stated
    return _USUAL_OFFSET if (_number(product, "PROCESSING_BASELINE") or 0) >= _FIRST_BASELINE_WITH_OFFSET else 0.0


def _number(xml: str, tag: str) -> float | None:
    """A few numbers are all that is needed, and a pattern cannot be led into expanding entities as a parser can."""
    match = re.search(rf"<{tag}(?:\s[^<>]{{0,200}})?>([^<]{{1,40}})<", xml)
    return number_in(match[1]) if match else None


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    if any(re.fullmatch(r"MTD_MSI\w+\.xml", name, re.IGNORECASE) for name in names):
        yield Group(folder, names)


PRODUCT = Product(
    name="Sentinel-2",
    claim=_claim,
    open=_open,
    owner_of=_owner_of,
    suffixes=(".zip",),
    groups=_groups,
)
