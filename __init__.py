"""Cloudsieve: cloud detection for QGIS, and for Python: `cloudsieve.detect(path)`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .plugin import CloudsievePlugin


def classFactory(iface: object) -> CloudsievePlugin:
    """QGIS's entry point. The import waits until here, so that the core can be used without QGIS."""
    from .plugin import CloudsievePlugin

    return CloudsievePlugin(iface)


def __getattr__(name: str) -> Any:
    """Give the Python interface on first use, so that QGIS can load the plugin without numpy or GDAL."""
    if name not in ("detect", "batch", "Result", "CloudsieveError"):
        raise AttributeError(name)
    try:
        from .algorithms import api
    except ModuleNotFoundError as error:
        if error.name != "osgeo":
            raise
        raise ImportError(
            "Cloudsieve needs GDAL's Python bindings; install python3-gdal, or gdal from conda."
        ) from None
    return getattr(api, name)
