"""What a catalogue is asked for."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from ...core.errors import InputError
from ...rasters.area import Area
from .listing import Listing
from .region import Region


class Query(NamedTuple):
    """A field that is empty or None matches every scene. `start` and `end` are days in UTC, and both are included."""

    collection: str = ""
    region: Region | None = None
    start: datetime.date | None = None
    end: datetime.date | None = None
    max_cloud_cover: float | None = None

    def matches(self, scene: Listing) -> bool:
        """Whether a scene is wanted, as far as its item says. A server may ignore any part of a search."""
        day = scene.day
        is_in_period = day is None or (self.start or day) <= day <= (self.end or day)
        is_in_collection = not self.collection or scene.collection in ("", self.collection)
        is_clear_enough = self.max_cloud_cover is None or (scene.cloud_cover or 0) <= self.max_cloud_cover
        is_in_region = self.region is None or self.region.meets(scene.footprint)
        return is_in_period and is_in_collection and is_clear_enough and is_in_region

    def parameters(self) -> dict[str, Any]:
        """Return the body of an item search. Cloud cover is no part of it, since that takes an extension."""
        parameters: dict[str, Any] = {}
        if self.collection:
            parameters["collections"] = [self.collection]
        if self.region:
            parameters["bbox"] = list(self.region.bounds)
        if self.start or self.end:
            first = f"{self.start}T00:00:00Z" if self.start else ".."
            last = f"{self.end}T23:59:59.999Z" if self.end else ".."
            parameters["datetime"] = f"{first}/{last}"
        return parameters


class Catalogue(Protocol):
    """Where scenes are listed: an API or a saved ItemCollection. `name` is for messages."""

    name: str

    def search(self, query: Query) -> list[Listing]:
        """Return all the scenes that match."""

    def sample(self, query: Query) -> list[Listing]:
        """Return a few of the scenes that match, at the cost of one request."""

    def collections(self) -> list[str]:
        """Return the ids of its collections, as far as it tells them."""

    def listed_again(self, scene: Listing) -> Listing | None:
        """Return a scene as it is listed now, for its links may be signed anew."""

    def login_for(self, address: str) -> dict[str, str]:
        """Return the headers that sign a request in, which only the catalogue's own server gets."""


def with_region(query: Query, areas: Sequence[Area], catalogue: Catalogue) -> Query:
    """Return a query for the ground that some areas have in common. One that names no CRS is in the images'."""
    if unplaced := next((area for area in areas if not area.crs), None):
        crs = _only_crs(query, catalogue)
        if not crs:
            remedy = "end it with one, such as [EPSG:4326]" if unplaced.is_box else "give its layer one"
            raise InputError(f"{unplaced.name} names no CRS, and {catalogue.name} has no single one; {remedy}.")
        areas = [replace(area, crs=area.crs or crs) for area in areas]
    return query._replace(region=Region.of(areas)) if areas else query


def _only_crs(query: Query, catalogue: Catalogue) -> str:
    """Return the CRS that all the scenes have, if there is one. The sample spares most long searches."""
    if len({scene.crs for scene in catalogue.sample(query)}) == 1:
        with suppress(InputError):  # too many scenes
            first, *others = {scene.crs for scene in catalogue.search(query)} or {""}
            return "" if others else first
    return ""
