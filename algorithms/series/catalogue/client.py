"""The requests to one STAC API, and the login that only its own server may see."""

from __future__ import annotations

import base64
import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any, NamedTuple
from urllib.parse import unquote, urljoin, urlsplit

from ...core.errors import InputError
from ...core.links import origin_of, without_secrets
from ...core.progress import Progress
from ...core.text import decode_text
from ...network.failures import FetchError
from ...network.pauses import Pauses
from ...network.requests import Request, fetch
from ...readers.formats.stac import as_mapping, as_mappings

_LARGEST_PAGE_BYTES = 64_000_000
REFUSALS = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)


class Link(NamedTuple):
    """A request to an API. With a `body` its method is POST."""

    address: str
    body: Mapping[str, Any] | None = None
    headers: Mapping[str, str] = {}


class Page(NamedTuple):
    """A JSON object, and the address that it came from."""

    address: str
    content: Mapping[str, Any]

    def links(self, relation: str) -> list[Mapping[str, Any]]:
        """Return its links of one kind that lead to JSON on the web, each with a whole address as its `href`."""
        found: list[Mapping[str, Any]] = []
        for link in as_mappings(self.content.get("links")):
            if link.get("rel") == relation and "json" in str(link.get("type") or "json"):
                address = self._whole(link.get("href"))
                found += [{**link, "href": address}] if origin_of(address) else []
        return found

    def _whole(self, href: object) -> str:
        try:
            return urljoin(self.address, href) if isinstance(href, str) else ""
        except ValueError:
            return ""


class Client:
    """`login` has the headers that sign a request in. A password or a query in the `address` is a login too."""

    def __init__(self, address: str, login: Mapping[str, str], pauses: Pauses, progress: Progress) -> None:
        parts = urlsplit(address)
        user, _, host = parts.netloc.rpartition("@")
        self.address = parts._replace(netloc=host, query="", fragment="").geturl()
        self.name = without_secrets(self.address)
        self._query = parts.query
        self._login = dict(login)
        if user:
            self._login.setdefault("Authorization", f"Basic {base64.b64encode(unquote(user).encode()).decode()}")
        self._pauses = pauses
        self._progress = progress

    def login_for(self, address: str) -> dict[str, str]:
        """Return the login's headers if an address has the catalogue's own scheme, host and port."""
        return dict(self._login) if self._is_own(address) else {}

    def page(self, link: Link) -> Page:
        """Fetch a JSON object. A failure raises FetchError."""
        headers = {"Accept": "application/geo+json, application/json", **link.headers, **self.login_for(link.address)}
        body = None
        if link.body is not None:
            headers["Content-Type"] = "application/json"
            body = json.dumps(link.body).encode()
        try:
            request = Request(self._with_query(link.address), body, headers)
            data = fetch(request, _LARGEST_PAGE_BYTES, self._progress, self._pauses)
        except FetchError as failure:
            raise self._error(failure) from None
        try:
            return Page(link.address, as_mapping(json.loads(decode_text(data))))
        except (ValueError, RecursionError):
            raise InputError(
                f"{self.name} does not answer with JSON, as a STAC API does; check the address in CATALOGUE."
            ) from None

    def _is_own(self, address: str) -> bool:
        return origin_of(address) == origin_of(self.address)

    def _with_query(self, address: str) -> str:
        """Add the parameters of the typed address, such as a key, unless a link has them already."""
        if not self._is_own(address):
            return address
        parts = urlsplit(address)
        pairs = list(filter(None, parts.query.split("&")))
        names = {pair.partition("=")[0] for pair in pairs}
        pairs += [pair for pair in self._query.split("&") if pair and pair.partition("=")[0] not in names]
        return parts._replace(query="&".join(pairs)).geturl()

    def _error(self, failure: FetchError) -> FetchError:
        status = failure.status or 0
        if status in REFUSALS:
            remedy = "check its login, which may have expired" if self._login else "set AUTHENTICATION to its login"
        elif status == HTTPStatus.TOO_MANY_REQUESTS or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            remedy = "try again later"
        elif status == HTTPStatus.BAD_REQUEST:
            remedy = "check COLLECTION, the dates and the area"
        else:
            remedy = "check the address in CATALOGUE, the connection and the proxy settings"
        error = FetchError(f"The catalogue {self.name} cannot be searched ({failure.reason}); {remedy}.")
        error.status = failure.status
        return error
