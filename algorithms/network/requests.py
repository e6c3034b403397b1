"""Requests that GDAL does not make: for a whole small file, and to learn why one of GDAL's has failed."""

from __future__ import annotations

import base64
import http.client
import os
import re
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Mapping
from contextlib import closing
from functools import lru_cache
from http import HTTPStatus
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urlsplit

from osgeo import gdal

from ..core.links import origin_of, web_address
from ..core.progress import SILENT, Progress
from . import limits
from .connection import Connection
from .failures import RequestFailed
from .pauses import Pauses
from .proxy import Proxy, proxy_for

_CHUNK_BYTES = 1 << 16
_URL_MARKS = "%/:?&=+,;@!$'()*[]~"
_WEB_PAGE = re.compile(rb"\s*<(!doctype html|html)", re.IGNORECASE)
_TIMED_OUT = re.compile(r"timed out|too slow|timeout was reached", re.IGNORECASE)
_SILENT_SERVER = "it does not answer in time"
_PUBLIC_HEADERS = ("Accept", "Content-type", "Range")  # as urllib spells them


class Request(NamedTuple):
    """With a `body` the method is POST. No `headers` that may be secret follow a redirection to another server."""

    address: str
    body: bytes | None = None
    headers: Mapping[str, str] = {}


class Answer(NamedTuple):
    """`content_range` is the header of that name; it is empty if the server has sent a whole file."""

    data: bytes
    content_range: str


def fetch(request: Request, largest_bytes: int, progress: Progress = SILENT, pauses: Pauses | None = None) -> bytes:
    """Return at most the first `largest_bytes` of an answer. A failure raises FetchError."""
    with closing(Connection(request.address, progress, pauses)) as connection:
        return connection.call(lambda: fetch_once(request, largest_bytes, limits.DOCUMENT_TIME))


def fetch_once(request: Request, largest_bytes: int, seconds: float) -> bytes:
    """Make one attempt, of at most `seconds`, as the work of a `Connection`."""
    return answer_to(request, largest_bytes, seconds).data


def answer_to(request: Request, largest_bytes: int, seconds: float, progress: Progress = SILENT) -> Answer:
    """Do as `fetch_once` does. On Cancel, the rest of a long answer is not waited for."""
    deadline = time.monotonic() + seconds
    data = bytearray()
    try:
        opener = _opener(_proxy_of(request.address))
        with opener.open(_prepared(request), timeout=limits.SILENCE_TIME) as answer:
            while len(data) < largest_bytes and (chunk := answer.read1(min(_CHUNK_BYTES, largest_bytes - len(data)))):
                progress.check()
                data += chunk
                if time.monotonic() > deadline:
                    raise RequestFailed(_SILENT_SERVER)
            if answer.length and len(data) < largest_bytes:
                raise RequestFailed("the connection broke off")
            is_part = answer.status == HTTPStatus.PARTIAL_CONTENT
            content_range = answer.headers.get("Content-Range", "") if is_part else ""
    except urllib.error.HTTPError as error:
        with error:
            raise RequestFailed.of_status(error.code, error.headers.get("Retry-After")) from None
    except (ValueError, http.client.InvalidURL):
        raise RequestFailed("its address is not valid", "check it", may_pass=False) from None
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        reason = str(getattr(cause, "strerror", None) or cause)[:100]
        raise RequestFailed(_SILENT_SERVER if _TIMED_OUT.search(reason) else " ".join(reason.split())) from None
    if _WEB_PAGE.match(data):
        raise RequestFailed(
            "it sends a web page, such as one for signing in", "use a direct link, or download the file", may_pass=False
        )
    return Answer(bytes(data), content_range)


def explained(link: str, gdal_message: str, otherwise: RequestFailed) -> RequestFailed:
    """Return why GDAL could not read a link. It seldom says, so the server is asked for the file's first bytes."""
    if _TIMED_OUT.search(gdal_message):
        return RequestFailed(_SILENT_SERVER)
    address = web_address(link)
    if address is None:
        status = re.search(r"HTTP (?:response|error) code\D{0,40}(\d{3})", gdal_message)
        return RequestFailed.of_status(int(status[1]), None) if status else otherwise
    try:
        fetch_once(Request(address, headers={"Range": "bytes=0-255"}), 256, limits.SILENCE_TIME)
    except RequestFailed as failure:
        return failure
    return otherwise


def _proxy_of(address: str) -> Proxy | None:
    """GDAL's own option is heeded too, so that an item and its bands take the same way."""
    proxy = proxy_for(address)
    if proxy is None and (configured := gdal.GetConfigOption("GDAL_HTTP_PROXY")):
        user, _, password = (gdal.GetConfigOption("GDAL_HTTP_PROXYUSERPWD") or "").partition(":")
        return Proxy(configured if "://" in configured else f"http://{configured}", user, password)
    return proxy


def _opener(proxy: Proxy | None) -> urllib.request.OpenerDirector:
    """Return an opener for HTTP alone, so that no redirection can lead to a file or another protocol."""
    opener = urllib.request.OpenerDirector()
    opener.addheaders = [("User-Agent", "Cloudsieve")]
    for handler in (
        urllib.request.ProxyHandler(None if proxy is None else _proxies(proxy)),
        urllib.request.HTTPHandler(),
        _https_handler(),
        _Redirections(),
        urllib.request.HTTPDefaultErrorHandler(),
        urllib.request.HTTPErrorProcessor(),
        urllib.request.UnknownHandler(),
    ):
        opener.add_handler(handler)
    return opener


class _Redirections(urllib.request.HTTPRedirectHandler):
    """urllib's own handler would drop a search's body, a range, and the login that the same server still needs."""

    def redirect_request(
        self, old: urllib.request.Request, _file: Any, status: int, _message: str, _headers: Any, address: str
    ) -> urllib.request.Request:
        body = None if status == HTTPStatus.SEE_OTHER else old.data
        new = urllib.request.Request(address, body)
        is_same_server = origin_of(address) == origin_of(old.full_url)
        for name, value in old.unredirected_hdrs.items():
            if name in _PUBLIC_HEADERS or (is_same_server and name not in ("Host", "Content-length")):
                new.add_unredirected_header(name, value)
        return new

    http_error_308 = urllib.request.HTTPRedirectHandler.http_error_302  # Python has it from 3.11 on


def _https_handler() -> urllib.request.BaseHandler:
    """QGIS's installers give their certificates to GDAL in a variable that Python does not read."""
    bundle = gdal.GetConfigOption("CURL_CA_BUNDLE")
    return urllib.request.HTTPSHandler(context=_trusting(bundle if bundle and os.path.isfile(bundle) else ""))


@lru_cache(maxsize=1)  # loading the certificates takes longer than most requests
def _trusting(bundle: str) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if bundle:
        context.load_verify_locations(bundle)
    return context


def _proxies(proxy: Proxy) -> dict[str, str]:
    if not proxy.address:
        return {}
    scheme, _, host = proxy.address.partition("://")
    if scheme.startswith("socks"):
        raise RequestFailed("a SOCKS proxy serves only for images", "download this file first", may_pass=False)
    login = f"{quote(proxy.user, safe='')}:{quote(proxy.password, safe='')}@" if proxy.user else ""
    return dict.fromkeys(("http", "https"), f"{scheme}://{login}{host}")


def _prepared(request: Request) -> urllib.request.Request:
    """urllib takes neither spaces nor a password in an address."""
    parts = urlsplit(request.address)
    login, _, host = parts.netloc.rpartition("@")
    path, query = (quote(each, safe=_URL_MARKS) for each in (parts.path, parts.query))
    prepared = urllib.request.Request(parts._replace(netloc=host, path=path, query=query).geturl(), request.body)
    if login:
        prepared.add_unredirected_header("Authorization", f"Basic {base64.b64encode(unquote(login).encode()).decode()}")
    for name, value in request.headers.items():
        prepared.add_unredirected_header(name, value)
    return prepared
