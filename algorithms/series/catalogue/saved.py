"""An ItemCollection in a file, as a search leaves it."""

from __future__ import annotations

import json
import os

from ...core.errors import InputError
from ...core.links import name_of
from ...core.text import read_text
from ...readers.formats.stac import as_mapping, as_mappings, is_item
from .listing import Listing
from .query import Query

_LARGEST_BYTES = 200_000_000


def is_item_collection(path: str) -> bool:
    """Whether a path is a file of STAC items."""
    return os.path.isfile(path) and is_item(path) and '"FeatureCollection"' in read_text(path, _LARGEST_BYTES)


class SavedItems:
    """A `Catalogue` that is searched on our side."""

    def __init__(self, path: str) -> None:
        self.name = name_of(path)
        try:
            document = as_mapping(json.loads(read_text(path, _LARGEST_BYTES)))
        except (ValueError, RecursionError):
            raise InputError(f"{self.name} is not whole JSON, or is over 200 MB; save the items again.") from None
        self.scenes = [Listing.of(item, os.path.abspath(path)) for item in as_mappings(document.get("features"))]
        if not self.scenes:
            raise InputError(f"{self.name} holds no STAC item; save a search that has found some.")

    def search(self, query: Query) -> list[Listing]:
        return list(filter(query.matches, self.scenes))

    def sample(self, query: Query) -> list[Listing]:
        return self.search(query)

    def collections(self) -> list[str]:
        return sorted({scene.collection for scene in self.scenes} - {""})

    def listed_again(self, scene: Listing) -> Listing | None:
        return None

    def login_for(self, address: str) -> dict[str, str]:
        return {}
