"""Prints the Qt names in some files that real PyQt6 lacks. It is a script, since PyQt5 and 6 cannot share a process.

usage: qt6_names.py METHODS FILE ...
METHODS is a JSON list of the methods that the files call and that only Qt provides.
"""

import ast
import importlib
import json
import sys

# qgis.PyQt keeps these two where Qt 5 had them, and gives QVariant its types back.
MOVED = {"QAction": "QtGui", "QShortcut": "QtGui"}
RESTORED = ("QVariant",)
MODULES = ("QtCore", "QtGui", "QtWidgets", "QtXml")


def resolved(node, known):
    """Return what a dotted name stands for, or None if it does not start with a known name. Raises AttributeError."""
    if isinstance(node, ast.Name):
        return known.get(node.id)
    owner = resolved(node.value, known) if isinstance(node, ast.Attribute) else None
    return None if owner is None else getattr(owner, node.attr)


def missing_names(source):
    nodes = list(ast.walk(ast.parse(source)))
    known = {}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt."):
            for name in (alias.name for alias in node.names if alias.name not in RESTORED):
                module = importlib.import_module(f"PyQt6.{MOVED.get(name, node.module.rpartition('.')[2])}")
                known[name] = getattr(module, name, None)
                if known[name] is None:
                    yield name
    for node in nodes:
        try:
            # A short name for an enum, as in `buttons = QMessageBox.StandardButton`.
            if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
                known.setdefault(node.targets[0].id, resolved(node.value, known))
            resolved(node, known)
        except AttributeError:
            yield ast.unparse(node)


def all_methods():
    modules = [importlib.import_module(f"PyQt6.{name}") for name in MODULES]
    return {
        name for module in modules for each in vars(module).values() if isinstance(each, type) for name in dir(each)
    }


if __name__ == "__main__":
    missing = set(json.loads(sys.argv[1])) - all_methods()
    for path in sys.argv[2:]:
        with open(path, encoding="utf-8") as file:
            missing.update(missing_names(file.read()))
    json.dump(sorted(missing), sys.stdout)
