"""The arguments that name a catalogue, and the clips that they give."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...core.declarations import Number
from ...core.errors import InputError, SettingsError
from ...core.progress import Progress
from ...network.pauses import Pauses
from ...rasters.area import Area
from ...series import Source
from ...series.catalogue import (
    Api,
    Fetched,
    FetchOptions,
    Query,
    SavedItems,
    default_folder,
    fetch_clips,
    is_item_collection,
    with_region,
)
from .arguments import AnyPath, given_number, optional_path
from .catalogue_parameters import MARGIN, MAX_CLOUD_COVER, MAX_DOWNLOAD, USUAL_MAX_DOWNLOAD


@dataclass(frozen=True)
class CatalogueArguments:
    """`authentication` has the headers that sign a request in, such as {'Authorization': 'Bearer ...'}."""

    catalogue: str | None = None
    collection: str | None = None
    max_cloud_cover: float | None = None
    authentication: Mapping[str, str] | None = field(default=None, repr=False)
    clips: AnyPath | None = None
    max_download: float | None = None
    margin: float | None = None


def with_clips(
    sources: Sequence[str | Source],
    arguments: CatalogueArguments,
    period: tuple[datetime.date | None, datetime.date | None],
    areas: Sequence[Area],
    progress: Progress,
) -> Fetched:
    """Return the sources with the clips of CATALOGUE, and with clips in place of each saved ItemCollection."""
    cloud_limit = _optional_number(arguments.max_cloud_cover, MAX_CLOUD_COVER, "MAX_CLOUD_COVER")
    query = Query(
        collection=str(arguments.collection or "").strip(),
        start=period[0],
        end=period[1],
        max_cloud_cover=None if cloud_limit == 100 else cloud_limit,  # a server would drop scenes that state none
    )
    address = str(arguments.catalogue or "").strip()
    given = [Source(each) if isinstance(each, str) else each for each in sources]
    saved = [path for path in (*(each.path for each in given), address) if is_item_collection(path)]
    pauses = Pauses()
    searches: list[tuple[Api | SavedItems, Query]] = [(SavedItems(path), query) for path in saved]
    if address and address not in saved:
        api = Api(address, _given_login(arguments.authentication), pauses, progress)
        if not areas:
            raise InputError("A catalogue needs an area, so that no whole scene is fetched; set AREA or EXTENT.")
        searches.append((api, query._replace(collection=query.collection or api.default_collection())))
    if not searches and (query.collection or query.max_cloud_cover is not None):
        progress.warn("COLLECTION and MAX_CLOUD_COVER are used only with a CATALOGUE or saved STAC items.")

    result = Fetched([source for source in given if source.path not in saved], {})
    for done, (catalogue, wanted) in enumerate(searches):
        part = progress.part(done / len(searches), (done + 1) / len(searches))
        fetched = fetch_clips(catalogue, with_region(wanted, areas, catalogue), _options(arguments), pauses, part)
        result.sources.extend(fetched.sources)
        result.failed.update(fetched.failed)
    return result


def _options(arguments: CatalogueArguments) -> FetchOptions:
    folder = optional_path(arguments.clips, "CLIPS")
    limit = _optional_number(arguments.max_download, MAX_DOWNLOAD, "MAX_DOWNLOAD")
    return FetchOptions(
        folder=Path(folder) if folder else default_folder(),
        max_megabytes=USUAL_MAX_DOWNLOAD if limit is None else limit,
        margin=_optional_number(arguments.margin, MARGIN, "MARGIN"),
    )


def _optional_number(value: float | None, declaration: Number, name: str) -> float | None:
    return None if value is None else given_number(value, declaration, name)


def _given_login(headers: object) -> dict[str, str]:
    if not isinstance(headers, Mapping) and headers:
        raise SettingsError("authentication is not a dictionary; give headers, such as {'Authorization': 'Bearer …'}.")
    return {str(name): str(value) for name, value in headers.items()} if isinstance(headers, Mapping) else {}
