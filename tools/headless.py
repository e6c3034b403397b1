"""QGIS with no window and this checkout's algorithms, for the scripts beside this file."""

import importlib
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
    sys.path.insert(0, str(ROOT.parent))
    plugin = importlib.import_module(ROOT.name).classFactory(None)
    plugin.initProcessing()
    work(plugin.provider)
    os._exit(0)  # QGIS can crash while Python tears it down
