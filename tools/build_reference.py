#!/usr/bin/python3
"""Rewrite docs/reference.md from the algorithms' parameters and the detectors' declared settings."""

import sys
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterDefinition

ROOT = Path(__file__).resolve().parents[1]
INTRODUCTION = """\
# Reference

<!-- Written by tools/build_reference.py. -->

Each heading is an algorithm's id, after `cloudsieve:`. A detector's setting is a parameter, and in lower case a key of
a [preset file](masks.md#presets). The value shown is where it starts; the detector's own page says what changes it.
Sections and equations are the paper's. A list takes an entry's number, from 0; a setting's list also takes its name.
"""


def parameter_row(parameter: Any) -> str:
    allowed = parameter.type().replace("Destination", " output").replace("sink", "polygon output")
    if parameter.type() == "enum":
        allowed = "; ".join(f"{n} {option.removeprefix(f'{n} ')}" for n, option in enumerate(parameter.options()))
    elif parameter.type() == "number" and parameter.maximum() < 1e300:
        allowed = f"{parameter.minimum():g} to {parameter.maximum():g}"
    default = parameter.defaultValue()
    if default is None:
        default = "" if parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional else "required"
    return f"| `{parameter.name()}` | {parameter.description()} | {default} | {allowed} | {parameter.help()} |"


def setting_row(name: str, declared: Any) -> str:
    default = "" if declared.default is None else declared.default
    if declared.by_preset:
        default = f"by preset: {declared.shown_presets}"
    takes = f"{declared.expected()} {declared.unit}".strip()
    return f"| `{declared.parameter_name(name)}` | {declared.label} | {default} | {takes} | {declared.help} |"


def section(algorithm: Any) -> str:
    settings = algorithm.detector.settings_type.declarations() if hasattr(algorithm, "detector") else {}
    names = {declared.parameter_name(name) for name, declared in settings.items()}
    parameters = [each for each in algorithm.parameterDefinitions() if each.name() not in names]
    results = [each for each in algorithm.outputDefinitions() if not algorithm.parameterDefinition(each.name())]
    columns = "| Label | Value | Takes | Meaning |\n|---|---|---|---|---|"
    lines = [f"\n## {algorithm.name()}\n", f"*{algorithm.displayName()}.* {algorithm.shortDescription()}\n"]
    lines += [f"| Parameter {columns}", *map(parameter_row, parameters)]
    if settings:
        lines += [f"\n| Setting {columns}", *(setting_row(*item) for item in settings.items())]
    if results:
        lines.append("\nResults: " + ", ".join(f"`{each.name()}`" for each in results) + ".")
    return "\n".join(lines) + "\n"


def reference(provider: Any) -> str:
    own = (each for each in provider.algorithms() if each.groupId() != "models")
    return INTRODUCTION + "".join(map(section, sorted(own, key=lambda each: (each.group(), each.displayName()))))


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))
    from tools.headless import run_and_exit

    run_and_exit(lambda provider: (ROOT / "docs" / "reference.md").write_text(reference(provider), "utf-8"))
