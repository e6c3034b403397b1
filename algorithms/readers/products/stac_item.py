"""A STAC item, whose bands are files beside it or links on the web."""

from __future__ import annotations

import os
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.links import name_of, without_secrets
from ...core.progress import Progress
from ...core.scene import Scene
from ...rasters import confinement
from ..formats.band_files import stacked, working_grid
from ..formats.band_names import colour_word, identify_bands
from ..formats.gdal_raster import open_stored
from ..formats.sensors import band_code
from ..formats.siblings import listing
from ..formats.stac import Asset, Item, is_item, read_item
from ..formats.stored import StoredRaster
from ..inference.plain_raster import calibrated_scene
from ..options import ReadOptions
from ..product import Group, Product

_LEAST_BANDS = 3
_NEIGHBOURS = 5  # where a folder has many items, each is named like its bands
# Other formats can refer to further files, which an item from elsewhere must not reach.
_DRIVERS = ("GTiff", *confinement.JPEG_2000_DRIVERS)
_PICTURES = ("tci", "visual", "preview", "thumbnail", "overview", "pvi", "l2a_pvi")
_PROPERTIES = {
    "id": "product id",
    "collection": "collection",
    "platform": "platform",
    "constellation": "constellation",
    "instruments": "instruments",
    "product:type": "product type",
    "s2:product_type": "product type",
    "s2:processing_baseline": "processing baseline",
    "processing:level": "processing level",
    "landsat:correction": "processing level",
    "view:sun_elevation": "sun elevation",
    "view:sun_azimuth": "sun azimuth",
    "s2:mean_solar_zenith": "sun zenith",
    "s2:mean_solar_azimuth": "sun azimuth",
    "datetime": "acquisition date",
}


def _claim(path: str) -> str | None:
    if not os.path.isdir(path):
        return path if is_item(path) else None
    items = list(islice(filter(_local_files, _items_in(Path(path))), 2))
    return str(items[0]) if len(items) == 1 else None


def _owner_of(path: str) -> str | None:
    """Return the item beside a band's file that lists it among others."""
    given = Path(path)
    if not given.is_file() or not (band_code(given.stem) or colour_word(given.stem)):
        return None
    for item in _items_in(given.parent, near=given.name):
        files = _local_files(item)
        if len(files) >= _LEAST_BANDS and given.name in files:
            return str(item)
    return None


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    unclaimed = set(names)
    pictures = [name for name in names if Path(name).stem.lower() in _PICTURES]
    for name in names:
        if is_item(str(folder / name)):
            files = _local_files(folder / name)
            # Planet's item describes an image that its XML has claimed already.
            is_claimed = bool(files) and all(file not in unclaimed and (folder / file).exists() for file in files)
            yield Group(None if is_claimed else folder / name, [name, *files, *(pictures if files else ())])


def _items_in(folder: Path, near: str = "") -> Iterator[Path]:
    """Yield the items in a folder. With the name of a file as `near`, only those that sort close to it are read."""
    names = [name for name in listing(folder) if name.lower().endswith((".json", ".geojson")) and name[0] != "."]
    if near:
        place = bisect_left(names, near)
        names = names[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]
    return (folder / name for name in names if is_item(str(folder / name)))


def _local_files(item: Path) -> list[str]:
    """Return the names of an item's band files on this machine."""
    try:
        return [os.path.basename(asset.file) for asset in read_item(str(item)).assets if asset.file]
    except InputError:
        return []


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    item = read_item(path, progress)
    assets = _chosen(item.assets, path)
    if hosts := {without_secrets(asset.link).split("/")[2] for asset in assets if asset.link and not asset.file}:
        progress.info(f"The bands are read from {', '.join(sorted(hosts))}; downloaded files read faster.")
    rasters = []
    for asset in assets:
        progress.check()
        rasters.append(_raster(asset, _has_lost_its_offset(asset, item), progress))
    items = _items(item.properties)
    if all(_has_lost_its_offset(asset, item) for asset in assets):
        items["processing baseline"] = "0"
    stored = stacked(path, rasters, grid=working_grid(rasters, options.pixel_size), items=items, progress=progress)
    scene = calibrated_scene(stored, options, progress)
    return replace(scene, product=f"{scene.product.removesuffix('band stack').removesuffix('raster')}STAC item")


def _has_lost_its_offset(asset: Asset, item: Item) -> bool:
    """Earth Search takes the offset out of its own COGs, and states it all the same. Its JPEG 2000 files are ESA's."""
    is_esas_file = name_of(asset.file or asset.link or "").lower().endswith(".jp2")
    return item.properties.get("earthsearch:boa_offset_applied") is True and not is_esas_file


def _chosen(assets: Sequence[Asset], path: str) -> list[Asset]:
    """Return one asset for each band. If enough of them have been downloaded, the rest are not fetched."""
    name = name_of(path)
    if not assets:
        raise InputError(
            f"{name} lists no GeoTIFF or JPEG 2000 asset of spectral bands; choose an item of an optical image."
        )
    usable = [asset for asset in assets if asset.file]
    if sum(len(asset.bands) for asset in usable) < _LEAST_BANDS:
        usable = [asset for asset in assets if asset.file or asset.link]
    if sum(len(asset.bands) for asset in usable) < min(_LEAST_BANDS, len(assets)):
        if confinement.archive_of(path):
            raise confinement.refusal(path)
        missing = next(asset for asset in assets if not asset.file and not asset.link)
        address = without_secrets(missing.href).partition("?")[0][:120]
        raise InputError(
            f"{name} refers to {address}, which is neither a file here nor a web link; download the bands into the "
            "item's folder."
        )
    cube = max(usable, key=lambda asset: len(asset.bands))
    if len(cube.bands) > len(usable):
        return [cube]
    chosen: dict[str, Asset] = {}
    for asset in usable:  # catalogues list a band in several formats and resolutions, the best first
        text = asset.bands[0].text
        if len(asset.bands) == 1 and "pan" not in (asset.key.lower(), text.name.lower()):
            chosen.setdefault(band_code(text.name) or text.wavelength or colour_word(text.name), asset)
    return list(chosen.values()) or [cube]


def _raster(asset: Asset, is_offset_applied: bool, progress: Progress) -> StoredRaster:
    """Open an asset. What the item says of a band replaces what the file does."""
    raster = open_stored(asset.file or asset.link or "", _DRIVERS, progress=progress)
    if len(raster.bands) != len(asset.bands):
        raise InputError(
            f"{raster.name} has {len(raster.bands)} bands, and its STAC item lists "
            f"{len(asset.bands)}; choose the file itself."
        )

    def merged(stated: Sequence[float | None], own: np.ndarray) -> np.ndarray:
        return np.array([kept if number is None else number for number, kept in zip(stated, own)], float)

    offset = merged([band.offset for band in asset.bands], raster.offset)
    return replace(
        raster,
        bands=identify_bands([band.text for band in asset.bands]),
        scale=merged(
            [band.scale if band.scale and 1e-12 < band.scale < 1e6 else None for band in asset.bands], raster.scale
        ),
        offset=np.zeros_like(offset) if is_offset_applied else offset.clip(-1e6, 1e6),
        no_data=merged([band.no_data for band in asset.bands], raster.no_data),
    )


def _items(properties: Mapping[str, Any]) -> dict[str, str]:
    return {item: str(properties[key]) for key, item in _PROPERTIES.items() if properties.get(key) is not None}


PRODUCT = Product(
    name="STAC item",
    claim=_claim,
    open=_open,
    owner_of=_owner_of,
    groups=_groups,
    takes_options=True,
)
