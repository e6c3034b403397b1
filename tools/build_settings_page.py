"""Rewrite docs/*-settings.md from the declared settings. Usage: .venv/bin/python tools/build_settings_page.py"""

import importlib
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DETECTORS = ("chiwawa", "chris", "parallax", "probav")
INTRODUCTION = """\
# Settings of `cloudsieve:{detector}`

<!-- Written by tools/build_settings_page.py from algorithms/{detector}/settings.py. -->

Each is a parameter of the algorithm, and in lower case a key of a [preset file](masks.md#presets). The value shown is
where it starts; [{detector}.md]({detector}.md) says what changes it. Sections and equations are the paper's.
A list takes an entry's name, or its number from 0.

| Parameter | Label | Value | Range | Meaning |
|---|---|---|---|---|
"""


def pages(package: str) -> dict[Path, str]:
    """Return each page's text. `package` is the name under which the core can be imported."""
    texts = {}
    for detector in DETECTORS:
        module = importlib.import_module(f"{package}.{detector}.settings")
        text = INTRODUCTION.format(detector=detector)
        for name, declared in getattr(module, f"{detector.capitalize()}Settings").declarations().items():
            numbers = "{:.10g} to {:.10g} {}".format(*declared.limits, declared.unit)
            allowed = "False, True" if isinstance(declared.default, bool) else ", ".join(declared.choices) or numbers
            allowed = f"none, or a list of {numbers}" if declared.is_list else allowed
            text += f"| `{name.upper()}` | {declared.label} | {declared.default} | {allowed} | {declared.help} |\n"
        texts[ROOT / "docs" / f"{detector}-settings.md"] = text
    return texts


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))
    for page, content in pages("algorithms").items():
        page.write_text(content, "utf-8")
