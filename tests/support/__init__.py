"""What the tests and benchmarks share. Importing it loads the checkout as `cloudsieve`, whatever its folder's name."""

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

if "cloudsieve" not in sys.modules:
    _spec = importlib.util.spec_from_file_location(
        "cloudsieve", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
    )
    sys.modules["cloudsieve"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["cloudsieve"])

PLUGIN = sys.modules["cloudsieve"]
