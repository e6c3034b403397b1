"""Rewrite docs/chiwawa-settings.md from the declared settings. Usage: .venv/bin/python tools/build_settings_page.py"""

import dataclasses
import importlib
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "chiwawa-settings.md"
INTRODUCTION = """\
# CHIWAWA's settings

<!-- Written by tools/build_settings_page.py from algorithms/chiwawa/settings.py. -->

Each is a parameter of `cloudsieve:chiwawa`, and in lower case a key of a [preset file](masks.md#presets).
The value shown is that of the published PRISMA preset; [chiwawa.md](chiwawa.md#presets) lists what the other presets
change. Sections and equations are the paper's.

| Parameter | Label | Value | Range | Meaning |
|---|---|---|---|---|
"""


def page_text(settings_type: type) -> str:
    rows = []
    for field in dataclasses.fields(settings_type):
        declared = field.metadata["declaration"]
        numbers = "{:.10g} to {:.10g} {}".format(*declared.limits, declared.unit)
        allowed = "true, false" if isinstance(declared.default, bool) else ", ".join(declared.choices) or numbers
        cells = f"`{field.name.upper()}`", declared.label, str(declared.default).lower(), allowed, declared.help
        rows.append(f"| {' | '.join(cells)} |\n")
    return INTRODUCTION + "".join(rows)


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))
    PAGE.write_text(page_text(importlib.import_module("algorithms.chiwawa.settings").ChiwawaSettings), "utf-8")
