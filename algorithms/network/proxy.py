"""The proxy through which links are reached. QGIS says what it is, since the core cannot read QGIS's settings."""

from __future__ import annotations

from typing import Callable, NamedTuple


class Proxy(NamedTuple):
    """`address` is like http://host:8080 or socks5://host:1080. An empty one means a direct connection."""

    address: str
    user: str = ""
    password: str = ""


DIRECT = Proxy("")
ProxySource = Callable[[str], "Proxy | None"]

_source: ProxySource | None = None


def set_proxy_source(source: ProxySource | None) -> None:
    """Set the function that gives the proxy for an address. It may be called from any thread."""
    global _source
    _source = source


def proxy_for(address: str) -> Proxy | None:
    """Return the host program's proxy for an address; None leaves the choice to the environment's variables."""
    return _source(address) if _source else None
