"""Cloudsieve: cloud detection for QGIS."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .plugin import CloudsievePlugin


def classFactory(iface: object) -> CloudsievePlugin:
    """QGIS's entry point. The import waits until here, so that the core can be used without QGIS."""
    from .plugin import CloudsievePlugin

    return CloudsievePlugin(iface)
