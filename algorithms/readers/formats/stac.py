"""A STAC item: its properties, and the assets that are spectral bands, with where to find them."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urljoin
from urllib.request import url2pathname

from ...core.errors import InputError
from ...core.links import name_of, without_secrets
from ...core.progress import SILENT, Progress
from ...core.text import decode_text, read_text
from ...network.requests import Request, fetch
from ...rasters.confinement import archive_of, is_within
from .band_names import BandText, colour_word, is_ancillary
from .sensors import band_code
from .text_values import number_in

LARGEST_BYTES = 4_000_000
_MOST_ASSETS = 1000
_SMALLEST_PIXEL = 0.05  # m; a smaller step is in degrees
_WEB = re.compile(r"https?://", re.IGNORECASE)
_IMAGE_SUFFIXES = (".tif", ".tiff", ".jp2")
_NOT_DATA = {"visual", "thumbnail", "overview", "metadata", "cloud", "saturation", "qa"}


class AssetBand(NamedTuple):
    """What an item says of one band of an asset. Numbers that it does not give are None."""

    text: BandText
    scale: float | None
    offset: float | None
    no_data: float | None


class Asset(NamedTuple):
    """An image of a STAC item. `file` is its copy on this machine and `link` its web address, where it has them.

    `bands` is empty if the item does not describe them. `pixel_size` (m) and `shape` are None unless it states them.
    """

    key: str
    href: str
    file: str | None
    link: str | None
    bands: list[AssetBand]
    pixel_size: float | None = None
    shape: tuple[int, int] | None = None


class Item(NamedTuple):
    """A STAC item, with its assets of spectral bands. `properties` include its id and its collection.

    `others` are its remaining images, such as a quality band.
    """

    properties: Mapping[str, Any]
    assets: list[Asset]
    others: list[Asset]


def is_item(path: str) -> bool:
    """Whether a path is a JSON file that calls itself STAC, or the web address of a JSON file or of an API's item."""
    if _WEB.match(path):
        address = without_secrets(path).lower()
        is_in_api = re.search(r"/items/[^/]+/?$", address) and not address.endswith(_IMAGE_SUFFIXES)
        return bool(is_in_api or address.endswith((".json", ".geojson")))
    if not path.lower().endswith((".json", ".geojson")) or not os.path.isfile(path):
        return False
    try:
        text = read_text(path, LARGEST_BYTES)
    except InputError:
        return False
    return ('"stac_version"' in text or '"assets"' in text) and '"Feature' in text


def read_item(path: str, progress: Progress = SILENT) -> Item:
    """Read an item from a file or from the web."""
    name = name_of(path)
    text = (
        decode_text(fetch(Request(path), LARGEST_BYTES, progress))
        if _WEB.match(path)
        else read_text(path, LARGEST_BYTES)
    )
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"{name} is not whole JSON, or is over 4 MB; download the STAC item again.") from None
    features = as_mapping(document).get("features")
    if isinstance(features, list):
        if len(features) != 1:
            raise InputError(
                f"{name} holds {len(features)} STAC items; save the one that you want on its own, or give the file to "
                "a tool for several dates."
            )
        document = features[0]
    return item_of(as_mapping(document), path)


def item_of(document: Mapping[str, Any], path: str) -> Item:
    """Return the item in a JSON object. `path` is the file or the address that its relative links start from."""
    names = {"id": document.get("id"), "collection": document.get("collection")}
    properties = {**as_mapping(document.get("properties")), **names}
    if not properties.get("datetime"):  # an item may give a period instead
        properties["datetime"] = properties.get("start_datetime")
    entries = list(as_mapping(document.get("assets")).items())[:_MOST_ASSETS]
    images = [(asset, entry) for key, entry in entries if (asset := _image(key, as_mapping(entry), properties, path))]
    spectral = [asset._replace(bands=bands) for asset, entry in images if (bands := _spectral_bands(asset, entry))]
    undescribed = [asset for asset, entry in images if _may_be_data(asset.key, entry)]
    if not spectral and len(undescribed) == 1:  # the file itself may name its bands
        spectral = undescribed
    keys = {asset.key for asset in spectral}
    return Item(properties, spectral, others=[asset for asset, _ in images if asset.key not in keys])


def as_mapping(value: object) -> Mapping[str, Any]:
    """Return a JSON value if it is an object, and else an empty one."""
    return value if isinstance(value, dict) else {}


def as_mappings(value: object) -> list[Mapping[str, Any]]:
    """Return the objects in a JSON value that should be a list of them."""
    return [as_mapping(each) for each in value] if isinstance(value, list) else []


def _image(key: str, entry: Mapping[str, Any], properties: Mapping[str, Any], item_path: str) -> Asset | None:
    """Return an asset, without its bands, if it is a GeoTIFF or a JPEG 2000 file."""
    href = entry.get("href")
    if not isinstance(href, str) or "\0" in href:
        return None
    file_name = _file_name(href)
    if not file_name.lower().endswith(_IMAGE_SUFFIXES) and not re.search("tiff|jp2", str(entry.get("type"))):
        return None
    try:
        own_address = urljoin(item_path, href) if _WEB.match(item_path) else href
    except ValueError:
        return None
    fields = {**properties, **entry}
    copies = [{**fields, "href": own_address}, *map(as_mapping, as_mapping(entry.get("alternate")).values())]
    addresses = [str(copy.get("href")) for copy in copies if not _charges_the_reader(copy, properties)]
    link = next((address for address in addresses if _WEB.match(address)), None)
    return Asset(
        key=key,
        href=href,
        file=None if _WEB.match(item_path) else _local_file(Path(item_path).parent, href, file_name, key),
        link=None if archive_of(item_path) else link,
        bands=[],
        pixel_size=_pixel_size(fields),
        shape=_shape(fields),
    )


def _file_name(href: str) -> str:
    return unquote(re.split(r"[/\\]", href.partition("?")[0])[-1])


def _charges_the_reader(fields: Mapping[str, Any], properties: Mapping[str, Any]) -> bool:
    """Version 1 of the storage extension marks the asset, and version 2 the stores that it refers to."""
    references = fields.get("storage:refs")
    schemes = as_mapping(properties.get("storage:schemes"))
    stores = [as_mapping(schemes.get(str(name))) for name in references] if isinstance(references, list) else []
    has_only_paid_stores = bool(stores) and all(store.get("requester_pays") is True for store in stores)
    return fields.get("storage:requester_pays") is True or has_only_paid_stores


def _pixel_size(fields: Mapping[str, Any]) -> float | None:
    """The grid comes first, since `gsd` is the sensor's resolution, to which a band need not be sampled."""
    transform = fields.get("proj:transform")
    step = number_in(str(transform[0])) if isinstance(transform, list) and transform else None
    stored = next(iter(as_mappings(fields.get("raster:bands"))), {})
    stated = [number_in(str(each)) for each in (stored.get("spatial_resolution"), fields.get("gsd"))]
    return next((size for size in (step, *stated) if size and size > _SMALLEST_PIXEL), None)


def _shape(fields: Mapping[str, Any]) -> tuple[int, int] | None:
    shape = fields.get("proj:shape")
    is_valid = isinstance(shape, list) and len(shape) == 2 and all(isinstance(side, int) and side > 0 for side in shape)
    return (fields["proj:shape"][0], fields["proj:shape"][1]) if is_valid else None


def _may_be_data(key: str, entry: Mapping[str, Any]) -> bool:
    roles = set(map(str, entry["roles"])) if isinstance(entry.get("roles"), list) else set()
    return not (is_ancillary(key) or key.lower() in _NOT_DATA or roles & _NOT_DATA)


def _spectral_bands(asset: Asset, entry: Mapping[str, Any]) -> list[AssetBand]:
    """Return an asset's bands; none unless it is an image of spectral bands."""
    if not _may_be_data(asset.key, entry):
        return []
    spectral = as_mappings(entry.get("eo:bands")) or as_mappings(entry.get("bands")) or [{}]
    stored = as_mappings(entry.get("raster:bands"))
    bands = [
        _band(
            {**entry, **(stored[index] if index < len(stored) else {}), **each},
            asset.key if len(spectral) == 1 else "",
            _file_name(asset.href),
        )
        for index, each in enumerate(spectral)
    ]
    is_spectral = any(
        band.text.wavelength or band_code(band.text.name) or colour_word(band.text.name) for band in bands
    )
    return bands if is_spectral else []


def _band(fields: Mapping[str, Any], key: str, file_name: str) -> AssetBand:
    """Read a band's fields, which STAC 1.1 spells with a prefix and 1.0 without."""

    def field(name: str) -> str:
        value = next((fields[each] for each in (name, f"eo:{name}", f"raster:{name}") if each in fields), None)
        return "" if value is None else str(value)

    names = [field("name"), key, field("common_name")]
    numbered = [name for name in names if band_code(name)]
    name = next(iter(numbered), "") or next((name for name in names if colour_word(name)), "")
    if key and not name and band_code(Path(file_name).stem):
        name = Path(file_name).stem
    return AssetBand(
        text=BandText(name or field("name") or key, field("center_wavelength"), field("full_width_half_max")),
        scale=number_in(field("scale")),
        offset=number_in(field("offset")),
        no_data=number_in(field("nodata")),
    )


def _local_file(folder: Path, href: str, file_name: str, key: str) -> str | None:
    """Return the file that an asset names, or one that was downloaded beside the item under its name or its key."""
    candidates = [folder / file_name, folder / f"{Path(key).name}{Path(file_name).suffix}"]
    if href.startswith("file:"):
        href = url2pathname(href.removeprefix("file:").removeprefix("//"))
    if "://" not in href and not href.startswith(("//", "\\\\")):  # a share would be a connection that nobody asked for
        candidates = [folder / href, folder / unquote(href), *candidates]
    if archive := archive_of(str(folder)):
        candidates = [path for path in candidates if is_within(str(path), archive)]
    return next((os.path.normpath(path) for path in candidates if os.path.isfile(path)), None)
