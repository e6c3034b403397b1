"""Links are reached as QGIS's settings say. Both the server and the proxy are on the loopback address."""

import pytest
from qgis.core import QgsSettings

from support import deliveries
from support.runs import run
from support.server import serving


@pytest.fixture
def between(plugin, server):
    """A proxy, which QGIS's settings name for the length of a test."""
    settings = QgsSettings()
    with serving(server.folder) as proxy:
        values = {"Enabled": True, "Type": "HttpProxy", "Host": "127.0.0.1", "Port": proxy.server_port}
        for name, value in values.items():
            settings.setValue(f"proxy/proxy{name}", value)
        yield proxy
    settings.remove("proxy")


@pytest.mark.parametrize("is_excepted", [False, True])
def test_an_item_and_its_bands_take_qgiss_proxy_unless_they_are_excepted(server, between, is_excepted):
    deliveries.write_stac_item(server.folder)
    QgsSettings().setValue("proxy/noProxyUrls", [server.address if is_excepted else ""])
    run("detect", INPUT=f"{server.address}item.json")
    used, unused = (server, between) if is_excepted else (between, server)
    assert {request.file for request in used.requests} == set(server.folder.iterdir())
    assert unused.requests == []
