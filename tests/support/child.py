"""Running code in a QGIS of its own, where limits and crashes do no harm."""

import os
import subprocess
import sys

from support import ROOT

START = """
import os, sys, tempfile
from qgis.core import QgsApplication, QgsProcessingException
profile = tempfile.TemporaryDirectory()
application = QgsApplication([], True, profile.name)
application.initQgis()
import support
plugin = support.PLUGIN.classFactory(None)
plugin.initGui()
from support.runs import Log, read, run
"""
END = """
sys.stdout.flush()
profile.cleanup()
os._exit(0)
"""


def in_own_qgis(code, *arguments, first="", path=(), check=True, **environment):
    """Return the lines that it printed. `first` runs before QGIS starts, and `path` goes before Python's own."""
    inherited = os.environ.get("PYTHONPATH", "").split(os.pathsep)  # conda's QGIS is found through it
    folders = filter(None, map(str, [*path, ROOT / "tests", *inherited]))
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(folders), **environment}
    command = [sys.executable, "-c", first + START + code + END, *arguments]
    return subprocess.run(
        command, env=environment, text=True, stdout=subprocess.PIPE, check=check, timeout=300
    ).stdout.splitlines()
