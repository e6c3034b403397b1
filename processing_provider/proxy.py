"""QGIS's proxy settings, for the core. QGIS itself passes them to GDAL only once a layer has been made."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyFactory, QNetworkProxyQuery

from ..algorithms.network.proxy import DIRECT, Proxy


def proxy_for(address: str) -> Proxy | None:
    """Return the proxy that QGIS would use for an address; None if its settings have none."""
    settings = QgsSettings()
    if not settings.value("proxy/proxyEnabled", False, type=bool):
        return None
    if _is_listed(address, settings, "proxy/noProxyUrls"):
        return DIRECT
    kind = settings.value("proxy/proxyType", "", type=str)
    if kind == "DefaultProxy" or _is_listed(address, settings, "proxy/proxyExcludedUrls"):
        return _plain(QNetworkProxyFactory.systemProxyForQuery(QNetworkProxyQuery(QUrl(address)))[0])
    port = settings.value("proxy/proxyPort", "", type=str).strip()
    proxy = QNetworkProxy(
        QNetworkProxy.ProxyType.Socks5Proxy if kind == "Socks5Proxy" else QNetworkProxy.ProxyType.HttpProxy,
        settings.value("proxy/proxyHost", "", type=str),
        int(port) % (1 << 16) if port.isdecimal() else 0,
        settings.value("proxy/proxyUser", "", type=str),
        settings.value("proxy/proxyPassword", "", type=str),
    )
    if login := settings.value("proxy/authcfg", "", type=str):
        QgsApplication.authManager().updateNetworkProxy(proxy, login)
    return _plain(proxy)


def _is_listed(address: str, settings: QgsSettings, key: str) -> bool:
    """Whether an address starts with an entry of a list. Qt reads a list of one as that entry."""
    value = settings.value(key) or []
    starts = [value] if isinstance(value, str) else value
    return any(start.strip() and address.startswith(start.strip()) for start in starts)


def _plain(proxy: QNetworkProxy) -> Proxy | None:
    if not proxy.hostName():
        return None
    scheme = "socks5h" if proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy else "http"
    port = f":{proxy.port()}" if proxy.port() else ""
    return Proxy(f"{scheme}://{proxy.hostName()}{port}", proxy.user(), proxy.password())
