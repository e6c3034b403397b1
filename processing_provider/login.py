"""A QGIS authentication setting as the headers that the core sends to a catalogue."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt.QtNetwork import QNetworkRequest

from ..algorithms.core.errors import SettingsError


def headers_of(setting: str) -> dict[str, str]:
    """Return the headers that the authentication setting with this id adds to a request."""
    manager = QgsApplication.authManager()
    if setting not in manager.configIds():
        raise SettingsError("AUTHENTICATION is not the id of an authentication setting in this QGIS; choose one.")
    is_applied, request = manager.updateNetworkRequest(QNetworkRequest(), setting)
    if not is_applied:
        raise SettingsError("AUTHENTICATION cannot be used; enter QGIS's master password, and check the setting.")
    headers = {bytes(name): bytes(request.rawHeader(name)) for name in request.rawHeaderList()}
    if not headers:
        raise SettingsError(
            "AUTHENTICATION is of a kind that sends no header; use basic authentication, an API header or OAuth2."
        )
    return {name.decode("latin-1"): value.decode("latin-1") for name, value in headers.items()}
