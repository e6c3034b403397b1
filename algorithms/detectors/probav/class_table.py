"""Model 1's ordered table of classes: a CSV file with a rule of thresholds for each."""

from __future__ import annotations

import csv
import difflib
import re
from typing import NamedTuple

import numpy as np

from ...core.declarations import StoredFile
from ...core.errors import SettingsError
from ...core.package import RESOURCES
from .settings import CLASS_COUNT
from .spectral import PARAMETERS

OUR_TABLE = RESOURCES / "tables" / "probav_classes.csv"
_CONDITION = re.compile(r"([a-z_0-9]+)\s*([<>]=?)\s*([-+]?\d{1,9}(?:[.,]\d{1,12})?)")
# A spreadsheet's error, such as #N/A or #REF!, is no comment.
_COMMENT = re.compile(r'"?#(?![A-Z/0]+[!?]|N/A)')
_HEADER = re.compile(r'(^|[,;\t])[ "]*rule[ "]*($|[,;\t])', re.IGNORECASE)


class ClassTable(NamedTuple):
    """Row i is class i + 1. `low` and `high` are (class, parameter), and infinite where a rule sets no limit."""

    names: tuple[str, ...]
    low: np.ndarray
    high: np.ndarray


def read_class_table(file: StoredFile | None = None) -> ClassTable:
    """Read a table with the columns class, name and rule; ours if `file` is None. Unlisted classes stay empty."""
    file = file or StoredFile(name=OUR_TABLE.name, text=OUR_TABLE.read_text("utf-8"))
    name = file.name
    names = [""] * CLASS_COUNT
    low, high = np.full((2, CLASS_COUNT, len(PARAMETERS)), np.inf, np.float32)
    for row in _rows(file.text, name):
        number = re.sub(r"[.,]0+$", "", row["class"].strip())
        if not re.fullmatch(r"\d\d?", number, re.ASCII) or not 0 < int(number) <= CLASS_COUNT or names[int(number) - 1]:
            raise SettingsError(
                f"{name} has a class {number[:20]!r}; number the classes 1 to {CLASS_COUNT}, once each."
            )
        index = int(number) - 1
        names[index] = row.get("name", "").strip() or f"Class {number}"
        low[index], high[index] = _limits(row["rule"], f"Class {number} of {name}")
    if not any(names):
        raise SettingsError(f"{name} lists no class; start from a copy of {OUR_TABLE.name}.")
    return ClassTable(tuple(names), low, high)


def _rows(text: str, name: str) -> list[dict[str, str]]:
    """Return a CSV text's rows by lower-case column name, without comments. `name` is the file's, for errors."""
    lines = [line for line in text.split("\n") if line.strip(' ,;\t"') and not _COMMENT.match(line)]
    lines = lines[next((index for index, line in enumerate(lines) if _HEADER.search(line)), 0) :]  # past any title
    delimiter = max(",;\t", key=(lines or [""])[0].count)
    try:
        header, *rows = list(csv.reader(lines, delimiter=delimiter)) or [[]]
    except csv.Error:
        header = []
        rows = []
    header = [column.strip().lower() for column in header]
    if not {"class", "rule"} <= set(header):
        raise SettingsError(f"{name} is not a table with the columns class and rule; start from {OUR_TABLE.name}.")
    if any(cell.strip() for row in rows for cell in row[len(header) :]):
        raise SettingsError(f"{name} has a row with more cells than its header; put quotes round texts with commas.")
    return [dict(zip(header, row + [""] * len(header))) for row in rows]


def _limits(rule: str, where: str) -> tuple[np.ndarray, np.ndarray]:
    """Return a rule's minimum and maximum for each of PARAMETERS. `where` names the rule, for errors."""
    low = np.full(len(PARAMETERS), -np.inf, np.float32)
    high = np.full(len(PARAMETERS), np.inf, np.float32)
    for text in re.split(r"\band\b|&", rule.lower()):
        match = _CONDITION.fullmatch(text.strip())
        if match is None:
            raise SettingsError(f"{where} has {text.strip()[:40]!r}; write a rule as 'blue >= 400 and ndvi < 0.3'.")
        parameter = match[1]
        relation = match[2]
        value = np.float32(match[3].replace(",", "."))
        if parameter not in PARAMETERS:
            close = difflib.get_close_matches(parameter, PARAMETERS, n=1, cutoff=0)[0]
            raise SettingsError(f"{where} names no parameter by {parameter[:40]!r}; write {close!r} if that is meant.")
        index = PARAMETERS.index(parameter)
        is_minimum = relation[0] == ">"
        if "=" not in relation:
            value = np.nextafter(value, np.float32(np.inf if is_minimum else -np.inf))
        if is_minimum:
            low[index] = max(low[index], value)
        else:
            high[index] = min(high[index], value)
    return low, high
