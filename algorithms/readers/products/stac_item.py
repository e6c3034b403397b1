"""A STAC item, whose bands are files beside it or links on the web."""

from __future__ import annotations

import os
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Callable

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
    assets = chosen_assets(item, path)
    if hosts := {without_secrets(asset.link).split("/")[2] for asset in assets if asset.link and not asset.file}:
        progress.info(f"The bands are read from {', '.join(sorted(hosts))}; downloaded files read faster.")
    stored = stacked_assets(item, path, partial(open_asset, progress=progress), options.pixel_size, progress)
    scene = calibrated_scene(stored, options, progress)
    return replace(scene, product=f"{scene.product.removesuffix('band stack').removesuffix('raster')}STAC item")


def open_asset(asset: Asset, progress: Progress) -> StoredRaster:
    """Open an asset's file, or else its link, as the file describes itself."""
    return open_stored(asset.file or asset.link or "", _DRIVERS, progress=progress)


def stacked_assets(
    item: Item, path: str, open_one: Callable[[Asset], StoredRaster], pixel_size: float | None, progress: Progress
) -> StoredRaster:
    """Return an item's bands as one raster named `path`, on a grid of `pixel_size` (m) or else on the finest."""
    assets = chosen_assets(item, path)
    items = _items(item.properties)
    if all(_has_lost_its_offset(asset, item) for asset in assets):
        items["processing baseline"] = "0"
    rasters = []
    with ExitStack() as on_failure:
        for asset in assets:
            progress.check()
            raster = open_one(asset)
            on_failure.callback(raster.close)
            rasters.append(_as_described(raster, asset, _has_lost_its_offset(asset, item)))
        stored = stacked(path, rasters, grid=working_grid(rasters, pixel_size), items=items, progress=progress)
        on_failure.pop_all()
    return stored


def _has_lost_its_offset(asset: Asset, item: Item) -> bool:
    """Earth Search takes the offset out of its own COGs, and states it all the same. Its JPEG 2000 files are ESA's."""
    is_esas_file = name_of(asset.file or asset.link or "").lower().endswith(".jp2")
    return item.properties.get("earthsearch:boa_offset_applied") is True and not is_esas_file


def chosen_assets(item: Item, path: str) -> list[Asset]:
    """Return one asset for each band. If enough of them have been downloaded, the rest are not fetched."""
    name = name_of(path)
    assets = item.assets
    if not assets:
        raise InputError(
            f"{name} lists no GeoTIFF or JPEG 2000 asset of spectral bands; choose an item of an optical image."
        )
    usable = [asset for asset in assets if asset.file]
    if _band_count(usable) < _LEAST_BANDS:
        usable = [asset for asset in assets if asset.file or asset.link]
    if _band_count(usable) < min(_LEAST_BANDS, len(assets)):
        if confinement.archive_of(path):
            raise confinement.refusal(path)
        missing = next(asset for asset in assets if not asset.file and not asset.link)
        address = without_secrets(missing.href).partition("?")[0][:120]
        if address.startswith(("s3://", "gs://", "http://", "https://")):
            raise InputError(
                f"{name} refers to {address}, in a bucket that needs an account or charges the reader, which is never "
                "read; use a collection with free links, or download the bands into the item's folder."
            )
        raise InputError(
            f"{name} refers to {address}, which is neither a file here nor a web link; download the bands into the "
            "item's folder."
        )
    cube = max(usable, key=lambda asset: len(asset.bands))
    if len(cube.bands) > len(usable) or not cube.bands:
        return [cube]
    chosen: dict[str, Asset] = {}
    for asset in usable:  # catalogues list a band in several formats and resolutions, the best first
        text = asset.bands[0].text
        if len(asset.bands) == 1 and "pan" not in (asset.key.lower(), text.name.lower()):
            chosen.setdefault(band_code(text.name) or text.wavelength or colour_word(text.name), asset)
    return list(chosen.values()) or [cube]


def _band_count(assets: Sequence[Asset]) -> int:
    return sum(len(asset.bands) or 1 for asset in assets)


def _as_described(raster: StoredRaster, asset: Asset, is_offset_applied: bool) -> StoredRaster:
    """What the item says of a band replaces what the file does."""
    if not asset.bands:
        return raster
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
