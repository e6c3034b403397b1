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
    """An image of a STAC item. `file` is its copy on this machine and `link` its web address, where it has them."""

    key: str
    href: str
    file: str | None
    link: str | None
    bands: list[AssetBand]


class Item(NamedTuple):
    """A STAC item, with its assets of spectral bands. `properties` include its id and its collection."""

    properties: Mapping[str, Any]
    assets: list[Asset]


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
    features = _mapping(document).get("features")
    if isinstance(features, list):
        if len(features) != 1:
            raise InputError(f"{name} holds {len(features)} STAC items; save the one that you want on its own.")
        document = features[0]
    document = _mapping(document)
    entries = list(_mapping(document.get("assets")).items())[:_MOST_ASSETS]
    assets = [asset for key, entry in entries if (asset := _asset(key, _mapping(entry), path))]
    names = {"id": document.get("id"), "collection": document.get("collection")}
    return Item({**_mapping(document.get("properties")), **names}, assets)


def _mapping(value: object) -> Mapping[str, Any]:
    return value if isinstance(value, dict) else {}


def _mappings(value: object) -> list[Mapping[str, Any]]:
    return [_mapping(each) for each in value] if isinstance(value, list) else []


def _asset(key: str, entry: Mapping[str, Any], item_path: str) -> Asset | None:
    """Return an asset if it is an image of spectral bands."""
    href = entry.get("href")
    roles = set(map(str, entry["roles"])) if isinstance(entry.get("roles"), list) else set()
    if not isinstance(href, str) or "\0" in href or is_ancillary(key) or key.lower() in _NOT_DATA or roles & _NOT_DATA:
        return None
    file_name = unquote(re.split(r"[/\\]", href.partition("?")[0])[-1])
    if not file_name.lower().endswith(_IMAGE_SUFFIXES) and not re.search("tiff|jp2", str(entry.get("type"))):
        return None
    spectral = _mappings(entry.get("eo:bands")) or _mappings(entry.get("bands")) or [{}]
    stored = _mappings(entry.get("raster:bands"))
    bands = [
        _band(
            {**entry, **(stored[index] if index < len(stored) else {}), **each},
            key if len(spectral) == 1 else "",
            file_name,
        )
        for index, each in enumerate(spectral)
    ]
    if not any(band.text.wavelength or band_code(band.text.name) or colour_word(band.text.name) for band in bands):
        return None
    alternatives = [_mapping(each).get("href") for each in _mapping(entry.get("alternate")).values()]
    try:
        addresses = [urljoin(item_path, href) if _WEB.match(item_path) else href, *map(str, alternatives)]
    except ValueError:
        return None
    file = None if _WEB.match(item_path) else _local_file(Path(item_path).parent, href, file_name, key)
    link = next((address for address in addresses if _WEB.match(address)), None)
    return Asset(key, href, file, None if archive_of(item_path) else link, bands)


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
