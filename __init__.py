"""Cloudsieve: cloud detection for QGIS, and for Python: `cloudsieve.detect(path)`."""

from __future__ import annotations

import importlib.util
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .algorithms.api import *  # noqa: F403
    from .plugin import CloudsievePlugin


def classFactory(iface: object) -> CloudsievePlugin:
    """QGIS's entry point. The import waits until here, so that the core can be used without QGIS."""
    from .plugin import CloudsievePlugin

    return CloudsievePlugin(iface)


def __getattr__(name: str) -> Any:
    """Give the Python interface on first use, so that QGIS can load the plugin without numpy or GDAL."""
    if name == "__all__":
        return list(_interface().PUBLIC_NAMES)
    if not _may_be_public(name):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_interface(), name)


def __dir__() -> list[str]:
    try:
        return [*globals(), *_interface().PUBLIC_NAMES]
    except ImportError:
        return list(globals())


def _may_be_public(name: str) -> bool:
    """Many tools probe a module for names, and that must not load the core. Each function has a module of its name."""
    if name in ("Cancelled", "CloudsieveError", "Progress", "Result"):
        return True
    homes = (f"{__name__}.algorithms.workflows.functions.{name}", f"{__name__}.algorithms.detectors.{name}")
    return name.isidentifier() and not name.startswith("_") and any(map(importlib.util.find_spec, homes))


def _interface() -> Any:
    try:
        return importlib.import_module(".algorithms.api", __name__)
    except ModuleNotFoundError as error:
        if error.name != "osgeo":
            raise
        raise ImportError(
            "Cloudsieve needs GDAL's Python bindings; install python3-gdal, or gdal from conda."
        ) from None
