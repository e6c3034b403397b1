"""The dates of one place from a STAC API or a saved ItemCollection, as a folder of clips.

`api` and `saved` list the scenes that match a `query`, and `selection` keeps those that are needed. `cost` says what
they will take, `assets` reads them, and `clips` and `store` write and keep them. `fetching` takes these steps in turn.
"""

from .api import Api
from .fetching import Fetched, FetchOptions, fetch_clips
from .query import Query, with_region
from .saved import SavedItems, is_item_collection
from .store import default_folder

__all__ = [
    "Api",
    "FetchOptions",
    "Fetched",
    "Query",
    "SavedItems",
    "default_folder",
    "fetch_clips",
    "is_item_collection",
    "with_region",
]
