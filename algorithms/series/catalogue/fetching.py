"""From a search to clips on this machine: only those that are not here yet are fetched."""

from __future__ import annotations

from collections.abc import Sequence
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple

from ...core.errors import AreaMissed, InputError
from ...core.privacy import shareable
from ...core.progress import SILENT, Progress
from ...network.failures import FetchError
from ...network.pauses import Pauses
from ...readers.products.stac_item import chosen_assets
from ..finding import Source
from . import cost
from .empty import unknown_collection, why_empty
from .fetcher import Fetcher, lacks_quality
from .listing import Listing
from .margin import USUAL_MARGIN
from .query import Catalogue, Query
from .selection import needed_scenes
from .store import ClipStore, name_of_clip

SCENES_AT_A_TIME = 6  # each makes one request at a time, so a server sees no more connections than from a browser


class FetchOptions(NamedTuple):
    """Clips are kept in `folder`. `margin` is in metres; None is what the detector and the shadows need."""

    folder: Path
    max_megabytes: float
    margin: float | None = None
    scenes_at_a_time: int = SCENES_AT_A_TIME


class Fetched(NamedTuple):
    """`sources` are the clips, in order of time. `failed` has the reason for each name that is missing."""

    sources: list[Source]
    failed: dict[str, str]


def fetch_clips(
    catalogue: Catalogue, query: Query, options: FetchOptions, pauses: Pauses, progress: Progress = SILENT
) -> Fetched:
    """Search, say what it will cost, and fetch. A scene that fails is a warning, unless they all do."""
    margin = USUAL_MARGIN if options.margin is None else options.margin
    readable, failed = _readable(_search(catalogue, query))
    scenes = needed_scenes(readable, query.region, margin, progress)
    store = ClipStore(options.folder, catalogue.name, query.collection, query.region, options.margin)
    clips = {}
    for scene in scenes:
        progress.check()
        clips[scene] = store.find(scene)
    missing = [scene for scene in scenes if clips[scene] is None]
    if scenes:
        megabytes = sum(cost.megabytes_of(scene, query.region, margin) for scene in missing)
        cost.announce(scenes, missing, megabytes, options.max_megabytes, progress)
    if missing:
        progress.info(shareable(f"The clips are kept in {store.folder}."))

    unfinished = {scene: clip for scene, clip in clips.items() if clip is None or lacks_quality(scene, clip)}
    fetcher = Fetcher(catalogue, store, pauses, progress)
    for scene, outcome in fetcher.outcomes(unfinished, options.scenes_at_a_time).items():
        clips[scene] = outcome.clip
        if outcome.error and outcome.clip:
            progress.warn(f"{outcome.clip.name} lacks its quality band: {outcome.error}")
        elif isinstance(outcome.error, AreaMissed):
            progress.info(f"{scene.id} lies outside the area.")
        elif outcome.error:
            failed[name_of_clip(scene)] = str(outcome.error)

    sources = [Source(str(clip), clip.name, scene.day, was_found=True) for scene, clip in clips.items() if clip]
    if not sources:
        outside = "The area lies outside the images of every scene that was found; check its CRS."
        raise InputError(failed[min(failed)] if failed else outside)
    for name in sorted(failed):
        progress.warn(f"{name.removesuffix('.tif')} is left out: {failed[name]}")
    return Fetched(sources, failed)


def _search(catalogue: Catalogue, query: Query) -> list[Listing]:
    try:
        scenes = catalogue.search(query)
    except FetchError as error:  # some servers refuse an unknown collection, and others find nothing in it
        is_refused = error.status in (HTTPStatus.BAD_REQUEST, HTTPStatus.NOT_FOUND)
        raise (is_refused and unknown_collection(catalogue, query.collection)) or error from None
    if not scenes:
        raise why_empty(catalogue, query)
    return scenes


def _readable(scenes: Sequence[Listing]) -> tuple[list[Listing], dict[str, str]]:
    """Return the scenes that have bands which may be read, and the reason for each of the others."""
    readable = []
    failed = {}
    for scene in scenes:
        try:
            chosen_assets(scene.item, scene.id)
            readable.append(scene)
        except InputError as error:
            failed[name_of_clip(scene)] = str(error)
    return readable, failed
