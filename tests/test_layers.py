"""The order of the layers: each package imports only those below it."""

import ast
import importlib.util
import runpy

import pytest

from cloudsieve.algorithms.detectors.registry import DETECTORS
from support import ROOT

# From the top down. Packages that share a tuple do not import each other.
PLUGIN_LAYERS = [("plugin",), ("ui",), ("processing_provider",), ("manual",), ("algorithms",)]
CORE_LAYERS = [
    ("api",),
    ("workflows",),
    ("samples", "series"),
    ("display",),
    ("detectors",),
    ("masks",),
    ("readers",),
    ("rasters", "atmosphere", "networks"),
    ("arrays", "network"),
    ("core",),
]
READER_LAYERS = [
    ("in_memory",),
    ("opening",),
    ("discovery",),
    ("registry",),
    ("products",),
    ("ancillary", "product"),
    ("inference",),
    ("formats", "options"),
    ("sources",),
]
UI_LAYERS = [("window", "notices", "packages"), ("outputs", "map", "readings"), ("inputs",), ("widgets",), ("state",)]
# It opens a whole second product, so it uses the registry. No product uses it.
EXEMPT = {"algorithms.readers.": "algorithms.readers.ancillary.second_product"}
LAYERS = {"": PLUGIN_LAYERS, "ui.": UI_LAYERS, "algorithms.": CORE_LAYERS, "algorithms.readers.": READER_LAYERS}


def imports_of(sources):
    """Return {module: the modules that it imports} for {path: source}. Imports inside functions count too."""
    names = {path: path.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for path in sources}
    graph = {name: set() for name in names.values()}
    for path, source in sources.items():
        package = ".".join(["root", *path.split("/")[:-1]])
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.level:
                origin = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    as_module = f"{origin}.{alias.name}".removeprefix("root.")
                    graph[names[path]].add(as_module if as_module in graph else origin.removeprefix("root."))
    return graph


def upward_imports(graph, prefix, layers):
    """Return the imports between the parts of one package that do not lead down. An unlisted part is an error."""
    depth = {name: index for index, layer in enumerate(layers) for name in layer}

    def part(module):
        return module.removeprefix(prefix).partition(".")[0]

    return [
        f"{module} imports {imported}"
        for module, all_imported in graph.items()
        for imported in sorted(all_imported)
        if module.startswith(prefix)
        and imported.startswith(prefix)
        and part(module) not in ("__init__", part(imported))
        and depth[part(module)] >= depth[part(imported)]
    ]


@pytest.fixture(scope="module")
def graph():
    shipped = map(str, runpy.run_path(ROOT / "tools/package_plugin.py")["shipped_files"]())
    return imports_of({name: (ROOT / name).read_text("utf-8") for name in shipped if name.endswith(".py")})


@pytest.mark.parametrize("prefix", LAYERS)
def test_each_layer_imports_only_those_below_it(graph, prefix):
    checked = {module: imported for module, imported in graph.items() if module != EXEMPT.get(prefix)}
    assert upward_imports(checked, prefix, LAYERS[prefix]) == []


def test_the_window_knows_no_detector_by_name(graph):
    own_packages = tuple(f"algorithms.detectors.{name}" for name in DETECTORS)
    in_window = [each for module, imported in graph.items() if module.startswith("ui.") for each in imported]
    assert in_window and [each for each in in_window if each.startswith(own_packages)] == []


def test_a_planted_import_is_found():
    sources = {"top/a.py": "from ..low import b", "low/__init__.py": "", "low/b.py": "def f(): from ..top.a import x"}
    planted = imports_of(sources)
    assert upward_imports(planted, "", [("top",), ("low",)]) == ["low.b imports top.a"]
