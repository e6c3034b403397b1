"""What would break on Python 3.9 or Qt 6, found without running the plugin on either."""

import ast
import enum
import importlib
import json
import runpy
import subprocess
import sys

import pytest

from support import ROOT

SOURCES = [
    ROOT / name for name in runpy.run_path(ROOT / "tools/package_plugin.py")["shipped_files"]() if name.endswith(".py")
]
GONE_IN_QT6 = {"exec_", "QRegExp", "qApp", "QDesktopWidget", "desktop", "setMargin", "toTime_t", "globalX", "globalY"}


def qt6_faults(source):
    tree, classes = ast.parse(source), {}
    for node in (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and not node.level):
        if node.module.startswith("PyQt"):
            yield node.module
        elif node.module.startswith("qgis."):
            classes |= {alias.name: getattr(importlib.import_module(node.module), alias.name) for alias in node.names}
    yield from classes.keys() & GONE_IN_QT6
    for node in (node for node in ast.walk(tree) if isinstance(node, ast.Attribute)):
        if node.attr in GONE_IN_QT6:
            yield node.attr
        elif isinstance(node.value, ast.Name) and node.value.id in classes.keys() - {"QVariant"}:
            value = getattr(classes[node.value.id], node.attr)
            if isinstance(value, enum.Enum) or (isinstance(value, int) and type(value) is not int):
                yield f"{node.value.id}.{node.attr} has no scope"


def python39_faults(source):
    """ruff and mypy check the syntax and the library; these two show only when the code runs."""
    tree = ast.parse(source, feature_version=(3, 9))
    nodes = list(ast.walk(tree))
    hints = [hint for node in nodes for name in ("annotation", "returns") if (hint := getattr(node, name, None))]
    if hints and "from __future__ import annotations" not in source:
        yield "annotations are evaluated"
    inside = {id(node) for hint in hints for node in ast.walk(hint)}
    for node in nodes:
        is_or = isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr) and id(node) not in inside
        if is_or and {ast.unparse(node.left), ast.unparse(node.right)} & {"None", "str", "int", "float"}:
            yield ast.unparse(node)


@pytest.mark.parametrize("faults", [qt6_faults, python39_faults])
def test_shipped_code(faults):
    assert [(path.name, fault) for path in SOURCES for fault in faults(path.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    ("faults", "source"),
    [
        (qt6_faults, "from qgis.PyQt.QtCore import Qt; Qt.Horizontal"),
        (qt6_faults, "from qgis.core import QgsWkbTypes; QgsWkbTypes.Polygon"),
        (qt6_faults, "from PyQt5.QtCore import Qt"),
        (qt6_faults, "dialog.exec_()"),
        (python39_faults, "Text = str | None"),
        (python39_faults, "def f(a: int | None): ..."),
    ],
)
def test_planted_fault_is_found(faults, source):
    assert list(faults(source))


def missing_in_pyqt6(paths):
    """The class of a variable is not known, so a method counts as missing only if no class of Qt 6 has it."""

    def own_names(*modules):
        classes = [each for name in modules for each in vars(importlib.import_module(name)).values()]
        return {name for each in classes if isinstance(each, type) for name in vars(each)}

    sources = [path.read_text("utf-8") for path in paths]
    nodes = [node for source in sources if "qgis" in source for node in ast.walk(ast.parse(source))]
    called = {node.func.attr for node in nodes if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)}
    defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    in_qt5 = own_names("PyQt5.QtCore", "PyQt5.QtGui", "PyQt5.QtWidgets", "PyQt5.QtXml")
    methods = called & in_qt5 - defined - own_names("qgis.core", "qgis.gui", "builtins")
    script = ROOT / "tests/support/qt6_names.py"
    # Isolated, so that the script's folder shadows no module; and without conda's paths to Qt 5.
    return json.loads(subprocess.check_output([sys.executable, "-I", script, json.dumps(sorted(methods)), *paths]))


def test_every_qt_name_is_in_real_pyqt6():
    assert missing_in_pyqt6(SOURCES) == []


def test_planted_names_are_missed_in_real_pyqt6(tmp_path):
    (tmp_path / "a.py").write_text(
        "from qgis.PyQt.QtCore import QRegExp, Qt\n"
        "Qt.MouseButton.MidButton, Qt.MouseButton.LeftButton, wheel.posF(), box.setValue(1)\n"
    )
    assert missing_in_pyqt6([tmp_path / "a.py"]) == ["QRegExp", "Qt.MouseButton.MidButton", "posF"]
