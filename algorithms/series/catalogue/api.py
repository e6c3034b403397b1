"""Searching a STAC API, as its specification of item search says (github.com/radiantearth/stac-api-spec)."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from ...core.errors import InputError, SettingsError
from ...core.links import origin_of
from ...core.progress import SILENT, Progress
from ...network.failures import FetchError
from ...network.pauses import Pauses
from ...readers.formats.stac import as_mapping, as_mappings
from .client import Client, Link, Page
from .listing import Listing
from .presets import PRESETS, preset_at, preset_named
from .query import Query

MOST_SCENES = 2000
_PAGE_SIZE = 100  # Earth Search fails on an answer of over 6 MB, which is a few hundred items
_SAMPLE_SIZE = 10
_MOST_PAGES_WITHOUT_NEWS = 5  # some servers link to a next page for ever
_MOST_PAGES_OF_COLLECTIONS = 20
_REFUSALS_OF_POST = (
    HTTPStatus.FORBIDDEN,
    HTTPStatus.NOT_FOUND,
    HTTPStatus.METHOD_NOT_ALLOWED,
    HTTPStatus.NOT_IMPLEMENTED,
)
_REFUSALS_OF_A_QUERY = (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY)


class Api:
    """A `Catalogue` on a server. `catalogue` is a preset's name, or the address of a landing page or a collection."""

    def __init__(
        self, catalogue: str, login: Mapping[str, str], pauses: Pauses | None = None, progress: Progress = SILENT
    ) -> None:
        preset = preset_named(catalogue)
        address = preset.address if preset else catalogue
        if not origin_of(address):
            raise SettingsError(
                f"CATALOGUE is not a web address; give that of a STAC API, from https:// on, or {' or '.join(PRESETS)}."
            )
        self._client = Client(address, login, pauses or Pauses(), progress)
        self._progress = progress
        self.name = self._client.name

    def default_collection(self) -> str:
        """Return the collection that is meant if the user names none."""
        if self._first_page.content.get("type") == "Collection":
            return str(self._first_page.content.get("id"))
        if preset := preset_at(self._client.address):
            return preset.collections[0]
        names = self.collections()
        if len(names) != 1:
            examples = f", such as {', '.join(names[:5])}" if names else ""
            raise SettingsError(f"COLLECTION is empty; give the id of a collection of {self.name}{examples}.")
        return names[0]

    def search(self, query: Query) -> list[Listing]:
        parameters = {**query.parameters(), "limit": _PAGE_SIZE}
        scenes: dict[tuple[str, str], Listing] = {}
        pages_without_news = 0
        for page in self._pages(*self._first_results(parameters, query.max_cloud_cover)):
            known = len(scenes)
            scenes.update({(scene.collection, scene.id): scene for scene in _scenes_on(page)})
            if max(len(scenes), _number_matched(page)) > MOST_SCENES:
                raise InputError(
                    f"{self.name} has over {MOST_SCENES:,} scenes for this search, which is the limit; narrow it with "
                    "START and END, or a smaller area."
                )
            pages_without_news = 0 if len(scenes) > known else pages_without_news + 1
            if pages_without_news == _MOST_PAGES_WITHOUT_NEWS:
                break
        if pages_without_news and page.links("next") and page.content["features"]:
            self._progress.warn(
                f"{self.name} repeats a page of its answer, so dates may be missing; narrow the search."
            )
        return list(filter(query.matches, scenes.values()))

    def sample(self, query: Query) -> list[Listing]:
        _, page = self._first_results({**query.parameters(), "limit": _SAMPLE_SIZE})
        return list(filter(query.matches, _scenes_on(page)))

    def collections(self) -> list[str]:
        addresses = [link["href"] for link in self._landing_page.links("data")]
        link = Link(addresses[0] if addresses else self._landing_page.address.rstrip("/") + "/collections")
        names: list[str] = []
        try:
            for _, page in zip(range(_MOST_PAGES_OF_COLLECTIONS), self._pages(link, self._client.page(link))):
                names += [str(each.get("id")) for each in as_mappings(page.content.get("collections"))]
        except InputError:  # an API for searching need not list them
            return []
        return names

    def listed_again(self, scene: Listing) -> Listing | None:
        _, page = self._first_results({**Query(scene.collection).parameters(), "ids": [scene.id]})
        return next((each for each in _scenes_on(page) if each.id == scene.id), None)

    def login_for(self, address: str) -> dict[str, str]:
        return self._client.login_for(address)

    @cached_property
    def _first_page(self) -> Page:
        return self._client.page(Link(self._client.address))

    @cached_property
    def _landing_page(self) -> Page:
        roots = self._first_page.links("root")
        if roots and not self._first_page.links("search"):
            return self._client.page(Link(roots[0]["href"]))
        return self._first_page

    def _first_results(self, parameters: Mapping[str, Any], max_cloud_cover: float | None = None) -> tuple[Link, Page]:
        """Search by POST where the server offers it. A way that it offers and then refuses gives way to the next."""
        addresses = {_method_of(link): link["href"] for link in reversed(self._landing_page.links("search"))}
        ways: list[tuple[Link, tuple[int, ...]]] = []  # each with the statuses that refuse it
        if "POST" in addresses:
            if max_cloud_cover is not None and self._has_query_extension():
                cloud = {"query": {"eo:cloud_cover": {"lte": max_cloud_cover}}}
                ways.append(
                    (Link(addresses["POST"], {**parameters, **cloud}), _REFUSALS_OF_A_QUERY + _REFUSALS_OF_POST)
                )
            ways.append((Link(addresses["POST"], parameters), _REFUSALS_OF_POST))
        if "GET" in addresses:
            ways.append((Link(_with_parameters(addresses["GET"], parameters)), ()))
        if not ways:
            raise InputError(
                f"{self.name} has no search link, so it is no STAC API; give the address of the API's landing page, or "
                "save the items as an ItemCollection and give that as INPUT."
            )
        for link, refusals in ways[:-1]:
            try:
                return link, self._client.page(link)
            except FetchError as error:
                if error.status not in refusals:
                    raise
        last, _ = ways[-1]
        return last, self._client.page(last)

    def _has_query_extension(self) -> bool:
        classes = self._landing_page.content.get("conformsTo")
        return isinstance(classes, list) and any(str(each).endswith("item-search#query") for each in classes)

    def _pages(self, first: Link, page: Page) -> Iterator[Page]:
        """Yield the answer to the request `first`, and every page that follows it."""
        link = first
        asked = {json.dumps(first, sort_keys=True)}
        yield page
        while following := page.links("next"):
            link = _next_request(following[0], first, link)
            if json.dumps(link, sort_keys=True) in asked:
                return
            asked.add(json.dumps(link, sort_keys=True))
            page = self._client.page(link)
            yield page


def _method_of(link: Mapping[str, Any]) -> str:
    return str(link.get("method") or "GET").upper()


def _with_parameters(address: str, parameters: Mapping[str, Any]) -> str:
    texts = {name: ",".join(map(str, each)) if isinstance(each, list) else each for name, each in parameters.items()}
    return f"{address}{'&' if '?' in address else '?'}{urlencode(texts, safe=',:/')}"


def _next_request(link: Mapping[str, Any], first: Link, previous: Link) -> Link:
    """A link's body replaces the request's, unless it asks to be merged into that of the `first`."""
    headers = {name: str(value) for name, value in as_mapping(link.get("headers")).items()}
    if _method_of(link) != "POST":
        return Link(link["href"], None, headers)
    if link.get("body") is None:  # the place in the answer is then in the address or the headers
        return Link(link["href"], previous.body or {}, headers)
    kept = (first.body or {}) if link.get("merge") else {}
    return Link(link["href"], {**kept, **as_mapping(link["body"])}, headers)


def _scenes_on(page: Page) -> list[Listing]:
    if not isinstance(page.content.get("features"), list):
        raise InputError(f"{page.address} does not answer with STAC items; check the address in CATALOGUE.")
    return [Listing.of(item, page.address) for item in as_mappings(page.content["features"])]


def _number_matched(page: Page) -> int:
    number = page.content.get("numberMatched") or as_mapping(page.content.get("context")).get("matched")
    return number if isinstance(number, int) else 0
