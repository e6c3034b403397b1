"""A scene as a catalogue lists it: when and where it was taken, and which version of it this is."""

from __future__ import annotations

import datetime
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from osgeo import ogr

from ...core.grid import crs_of_text
from ...rasters.gdal_access import GdalFailure, checked
from ...readers.formats.stac import Item, as_mappings, item_of
from ...readers.formats.text_values import number_in
from .presets import Preset, preset_at
from .region import box

_TIME = re.compile(r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d)[.\d]*([+-]\d\d:\d\d)?)?", re.IGNORECASE)
_BASELINE_KEYS = ("s2:processing_baseline", "processing:version", "landsat:collection_number")
_PROCESSING_TIME_KEYS = ("s2:generation_time", "processing:datetime", "landsat:product_generated", "created", "updated")
_NEVER = datetime.datetime.min.replace(tzinfo=datetime.timezone.utc)


@dataclass(frozen=True, eq=False)
class Listing:
    """`time` is in UTC, and `footprint` in degrees; either is None if the item has none.

    `preset` is that of the catalogue that the item comes from, if it has one.
    """

    item: Item
    time: datetime.datetime | None
    footprint: ogr.Geometry | None
    preset: Preset | None

    @classmethod
    def of(cls, document: Mapping[str, Any], path: str) -> Listing:
        """Read an item. `path` is the file or the address of the page that holds it."""
        links = {str(link.get("rel")): str(link.get("href")) for link in as_mappings(document.get("links"))}
        own_address = links.get("self", "")
        is_fetched = all(each.startswith(("http://", "https://")) for each in (path, own_address))
        item = item_of(document, own_address if is_fetched else path)
        presets = map(preset_at, (path, own_address, links.get("root", "")))
        return cls(
            item=item,
            time=time_in(item.properties.get("datetime")),
            footprint=_footprint(document),
            preset=next(filter(None, presets), None),
        )

    @property
    def id(self) -> str:
        return str(self.item.properties["id"] or "item")

    @property
    def collection(self) -> str:
        return str(self.item.properties["collection"] or "")

    @property
    def day(self) -> datetime.date | None:
        return self.time.date() if self.time else None

    @property
    def platform(self) -> str:
        return str(self.item.properties.get("platform") or "").lower()

    @property
    def cloud_cover(self) -> float | None:
        """In percent of the whole scene, as its provider judged it."""
        return self.number("eo:cloud_cover")

    @property
    def crs(self) -> str:
        """The WKT of its images' CRS; empty if it states none."""
        properties = self.item.properties
        return crs_of_text(str(properties.get("proj:code") or f"EPSG:{properties.get('proj:epsg')}"))

    @property
    def baseline(self) -> float:
        """The version of the software that processed it; 0 if it is not stated."""
        return next(filter(None, map(self.number, _BASELINE_KEYS)), 0)

    @property
    def version(self) -> tuple:
        """A value that is larger for a later processing of one scene."""
        times = [time_in(self.item.properties.get(key)) or _NEVER for key in _PROCESSING_TIME_KEYS]
        return (self.baseline, times[0], self.number("s2:sequence") or 0, *times[1:], self.id)

    def number(self, key: str) -> float | None:
        """Return a property that is a number, or the text of one."""
        return number_in(str(self.item.properties.get(key)))


def time_in(text: object) -> datetime.datetime | None:
    """Return an RFC 3339 time in UTC, to the second. Python 3.9 reads neither its Z nor all its fractions."""
    match = _TIME.match(str(text))
    if not match:
        return None
    try:
        time = datetime.datetime.fromisoformat(f"{match[1]}T{match[2] or '00:00:00'}{match[3] or '+00:00'}")
        return time.astimezone(datetime.timezone.utc)
    except (ValueError, OverflowError):
        return None


def _footprint(document: Mapping[str, Any]) -> ogr.Geometry | None:
    try:
        shape = checked(ogr.CreateGeometryFromJson, json.dumps(document.get("geometry")))
        if shape is not None and shape.GetDimension() == 2 and not shape.IsEmpty():
            return shape if _is_valid(shape) else shape.ConvexHull()
    except GdalFailure:
        pass
    bounds = document.get("bbox")
    if isinstance(bounds, list) and len(bounds) == 4 and all(isinstance(each, (int, float)) for each in bounds):
        west, south, east, north = bounds
        return box((west, south, east, north)) if west < east and south < north else None
    return None


def _is_valid(shape: ogr.Geometry) -> bool:
    return bool(checked(shape.IsValid))
