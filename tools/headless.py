"""QGIS with no window and this checkout's algorithms, for the scripts beside this file."""

import importlib.util
import os
import sys
from pathlib import Path
from typing import Any, Callable, NoReturn

from qgis.core import QgsApplication

ROOT = Path(__file__).resolve().parents[1]


def run_and_exit(work: Callable[[Any], object]) -> NoReturn:
    """Call `work` with the plugin's provider."""
    application = QgsApplication([], False)
    application.initQgis()
    # The checkout's folder may have any name, even that of another package.
    spec: Any = importlib.util.spec_from_file_location("cloudsieve", ROOT / "__init__.py")
    package = sys.modules["cloudsieve"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    plugin = package.classFactory(None)
    plugin.initProcessing()
    work(plugin.provider)
    os._exit(0)  # QGIS can crash while Python tears it down
