"""Why a search has found nothing. It is asked again with fewer conditions, until something is found."""

from __future__ import annotations

import difflib

from ...core.errors import InputError
from .query import Catalogue, Query


def unknown_collection(catalogue: Catalogue, collection: str) -> InputError | None:
    """Return the error for a collection that the catalogue does not list; None if it does, or lists none."""
    names = catalogue.collections()
    if not collection or not names or collection in names:
        return None
    nearest = difflib.get_close_matches(collection.lower(), names, n=5, cutoff=0)
    return InputError(
        f"{catalogue.name} has no collection {collection[:60]!r}; set COLLECTION to one that it has, such as "
        f"{', '.join(nearest)}."
    )


def why_empty(catalogue: Catalogue, query: Query) -> InputError:
    """Return the error that names the likely cause."""
    source = f"{query.collection} of {catalogue.name}" if query.collection else catalogue.name
    if query.max_cloud_cover is not None and (cloudy := catalogue.search(query._replace(max_cloud_cover=None))):
        least = min(scene.cloud_cover or 0 for scene in cloudy)
        return InputError(
            f"All {len(cloudy)} scenes in {source} are cloudier than MAX_CLOUD_COVER, and the clearest has "
            f"{least:.1f} %; raise it, or widen START and END."
        )
    if at_other_times := catalogue.sample(Query(query.collection, query.region)):
        days = [scene.day for scene in at_other_times if scene.day]
        example = f", such as {max(days)}" if days else ""
        return InputError(
            f"{source} has no scene of the area from {query.start or 'its first day'} to {query.end or 'today'}, but "
            f"has some on other dates{example}; change START and END."
        )
    if query.region and catalogue.sample(Query(query.collection)):
        return InputError(
            f"{source} has no scene of the area, which lies at {query.region.description}; check the area's CRS, or "
            "choose a collection that covers it."
        )
    return unknown_collection(catalogue, query.collection) or InputError(
        f"{source} has no scene at all; check COLLECTION, and set AUTHENTICATION if it needs a login."
    )
