"""The anonymous tokens that a preset's links need. They are kept for one run, and renewed when they expire."""

from __future__ import annotations

import datetime
import json
import threading
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from ...core.errors import InputError
from ...core.progress import Progress
from ...network.failures import FetchError
from ...network.pauses import Pauses
from ...network.requests import Request, fetch
from ...readers.formats.stac import as_mapping
from .listing import Listing, time_in

_LARGEST_ANSWER_BYTES = 100_000
_RENEWAL_LEAD = datetime.timedelta(minutes=1)


class _Token(NamedTuple):
    query: str
    renewal: datetime.datetime | None


class Tokens:
    """Any thread may use it. One asks for a token while the others wait, so that the service is asked once."""

    def __init__(self, pauses: Pauses, progress: Progress) -> None:
        self._tokens: dict[str, _Token] = {}
        self._lock = threading.Lock()
        self._pauses = pauses
        self._progress = progress

    def signed(self, link: str, scene: Listing, *, refused: str = "") -> str:
        """Return a scene's link with a token, if it needs one. The token of a `refused` link is not used again."""
        service = service_for(link, scene)
        if not service:
            return link
        with self._lock:
            token = self._tokens.get(service)
            is_due = token is not None and token.renewal is not None and token.renewal < _now()
            if token is None or is_due or token.query == refused.partition("?")[2]:
                token = self._tokens[service] = self._new_token(service)
        return f"{link.partition('?')[0]}?{token.query}"  # a saved item's own token has expired

    def _new_token(self, service: str) -> _Token:
        try:
            data = fetch(Request(service), _LARGEST_ANSWER_BYTES, self._progress, self._pauses)
            answer = as_mapping(json.loads(data))
        except FetchError as failure:
            error = FetchError(f"{service} gives no token ({failure.reason}); try again later.")
            error.status = failure.status
            raise error from None
        except (ValueError, RecursionError):
            answer = {}
        if not isinstance(answer.get("token"), str):
            raise InputError(f"{service} gives no token; try again later, or use another catalogue.")
        expiry = time_in(answer.get("msft:expiry"))
        # If this machine's clock is ahead, every token seems to have expired. It is then used until it is refused.
        is_ahead = expiry is not None and expiry > _now() + _RENEWAL_LEAD
        return _Token(answer["token"], expiry - _RENEWAL_LEAD if expiry and is_ahead else None)


def service_for(link: str, scene: Listing) -> str:
    """Return the address that gives the token for a scene's link; empty if it needs none."""
    preset = scene.preset
    if preset is None or not preset.token_address or not _host_of(link).endswith(preset.signed_hosts):
        return ""
    return preset.token_address + quote(scene.collection, safe="")


def _host_of(link: str) -> str:
    try:
        return urlsplit(link).hostname or ""
    except ValueError:
        return ""


def _now() -> datetime.datetime:
    return datetime.datetime.now(datetime.timezone.utc)
