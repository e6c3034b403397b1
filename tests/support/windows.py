"""Windows' rules for files, applied to the plugin's own code on Linux.

A file that the process holds open cannot be renamed, replaced or deleted, and a path has at most 259 characters.
Python's audit events show every such call. A file that GDAL writes is seen when it is moved or deleted.
"""

import errno
import os
import sys
import tempfile
from contextlib import contextmanager, suppress
from unittest.mock import patch

from cloudsieve.algorithms.rasters import staging
from support import ROOT

LONGEST_PATH = 259
# The tests' files lie in the temporary folder, whose path is longer on Windows.
EXTRA_LENGTH = len(r"C:\Users\Firstname Lastname\AppData\Local\Temp") - len(tempfile.gettempdir())
_PLUGIN_CODE = tuple(f"{ROOT}/{name}" for name in ("algorithms/", "processing_provider/", "ui/", "plugin.py"))

# What was refused. The plugin may have swallowed the error, so the tests look here.
violations = []
_state = {"is_enforced": False}


@contextmanager
def rules_enforced():
    """Apply the rules, and give the plugin the limit for paths that it has on Windows."""
    _state["is_enforced"] = sys.platform == "linux"
    try:
        with patch.object(staging, "LONGEST_PATH", LONGEST_PATH - EXTRA_LENGTH):
            yield
    finally:
        _state["is_enforced"] = False


def open_files():
    found = set()
    for number in os.listdir("/proc/self/fd"):
        with suppress(OSError):
            found.add(os.readlink(f"/proc/self/fd/{number}"))
    return found


def _is_from_the_plugin():
    frame = sys._getframe()
    while frame is not None:
        if frame.f_code.co_name == "_mkstemp_inner" or frame.f_code.co_name.endswith("TemporaryFile"):
            return False  # on Windows, Python has the system delete such a file when it is closed
        if frame.f_code.co_filename.startswith(_PLUGIN_CODE):
            return True
        frame = frame.f_back
    return False


def _whole(path, folder_descriptor=-1):
    folder = "" if folder_descriptor in (-1, None) else os.readlink(f"/proc/self/fd/{folder_descriptor}")
    parent, name = os.path.split(os.path.abspath(os.path.join(folder, os.fsdecode(path))))
    return os.path.join(os.path.realpath(parent), name)


def _check_length(path):
    is_unpacked = "/cloudsieve-" in path  # the plugin fits those names to the temporary folder that it finds
    extra = EXTRA_LENGTH if path.startswith(tempfile.gettempdir()) and not is_unpacked else 0
    if len(path) + extra > LONGEST_PATH:
        violations.append(f"{len(path) + extra} characters: {path}")


def _check_closed(path, *, is_violation=True):
    if any(each == path or each.startswith(f"{path}/") for each in open_files()):
        if is_violation:
            violations.append(f"still open: {path}")
        raise PermissionError(errno.EACCES, "The file is being used by another process", path)


def _audit(event, arguments):
    if event not in ("os.rename", "os.remove", "os.mkdir", "open") or not _state["is_enforced"]:
        return
    if event == "open" and (isinstance(arguments[0], int) or not arguments[2] & os.O_CREAT):
        return
    if not _is_from_the_plugin():
        return
    path = _whole(arguments[0], arguments[1] if event == "os.remove" else -1)
    _check_length(path)
    if event in ("os.rename", "os.remove"):
        # An overview of a loaded layer is open through no fault of the plugin's, which must cope with the refusal.
        _check_closed(path, is_violation=not path.endswith(".ovr"))
    if event == "os.rename":
        _check_length(_whole(arguments[1]))
        _check_closed(_whole(arguments[1]), is_violation=False)  # and so is the layer's own file


sys.addaudithook(_audit)
