"""What GDAL must be told so that its requests keep to our limits, and what it must forget."""

from __future__ import annotations

from urllib.parse import quote, urlsplit

from osgeo import gdal

from ..core.links import web_address
from . import limits
from .proxy import Proxy

_SLOWEST_BYTES_PER_SECOND = 100


def apply_to_this_thread(proxy: Proxy | None) -> None:
    """Set GDAL's options for the calling thread alone. A user's own time limits are kept."""
    time_limits = {
        "GDAL_HTTP_CONNECTTIMEOUT": limits.CONNECT_TIME,
        "GDAL_HTTP_LOW_SPEED_TIME": limits.SILENCE_TIME,
        "GDAL_HTTP_LOW_SPEED_LIMIT": _SLOWEST_BYTES_PER_SECOND,
    }
    options = {key: gdal.GetConfigOption(key) or str(value) for key, value in time_limits.items()}
    options["GDAL_HTTP_MAX_RETRY"] = "0"  # GDAL's own waits cannot be cancelled
    options["GDAL_DISABLE_READDIR_ON_OPEN"] = "EMPTY_DIR"  # else it asks for some thirty side files
    options["GDAL_NUM_THREADS"] = "1"  # a decoder's own threads would not have these options
    if proxy is not None:
        options["GDAL_HTTP_PROXY"] = proxy.address
        options["GDAL_HTTPS_PROXY"] = proxy.address
        if proxy.user:
            options["GDAL_HTTP_PROXYUSERPWD"] = f"{quote(proxy.user, safe='')}:{quote(proxy.password, safe='')}"
    for key, value in options.items():
        gdal.SetThreadLocalConfigOption(key, value)


def gdal_path(link: str) -> str:
    """Return the name under which GDAL reads a link by ranges. Given a bare address, it would fetch the whole file."""
    return f"/vsicurl/{link}" if link == web_address(link) else link


def forget(link: str, *, whole_server: bool = False) -> None:
    """Drop what GDAL remembers of a link, or of all the links to its server. It remembers failures too."""
    address = web_address(link)
    if address and whole_server:
        parts = urlsplit(address)
        address = f"{parts.scheme}://{parts.netloc}"
    gdal.VSICurlPartialClearCache(f"/vsicurl/{address}" if address else link)
