"""Turning a quality band's numbers into mask classes, by the rules in resources/tables/quality_bands.csv."""

from __future__ import annotations

import csv
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from ...core.declarations import numbers_in
from ...core.errors import InputError
from ...core.grid import Window
from ...core.machine import require_memory
from ...core.mask import MaskClass, is_cloud
from ...core.package import RESOURCES
from ...core.progress import SILENT, Progress
from ..read import Mask
from ..write import run_record
from .find import open_quality_band
from .kinds import KINDS
from .layers import QualityBand
from .probability import PROBABILITY_KINDS

_NUMBERS = 1 << 16  # no quality band has more than 16 bits
_STRIP_PIXELS = 3_000_000
_STRIP_STEP = 256  # rows; files are tiled in multiples of it


class Rule(NamedTuple):
    """`holds` says for each 16-bit number of the `layer` whether the rule is met. None means that it always is."""

    layer: str
    holds: np.ndarray | None
    mask_class: MaskClass


class ImportedMask(NamedTuple):
    """`kind` is a key of KINDS, and `files` are those that were read."""

    mask: Mask
    kind: str
    files: tuple[str, ...]


def import_mask(
    path: str,
    kind: str | None = None,
    *,
    with_buffer: bool = False,
    threshold: float | None = None,
    progress: Progress = SILENT,
) -> ImportedMask:
    """Read the quality band of a product as a mask, on the band's own grid.

    `with_buffer` makes cloud of the margin that the product has put around its clouds. `threshold` is the least
    probability of cloud, from 0 to 1, in place of the table's.
    """
    with ExitStack() as open_files:
        band = open_quality_band(path, kind, open_files, progress)
        progress.info(f"{band.name} is read as {KINDS[band.kind].title}.")
        settings: dict[str, object] = {"KIND": band.kind, "WITH_BUFFER": with_buffer}
        rules = _rules_for(band, with_buffer, progress)
        if threshold is not None and band.kind in PROBABILITY_KINDS:
            settings["THRESHOLD"] = threshold
            rules = _rules_for_threshold(threshold)
        elif threshold is not None:
            progress.warn(f"{band.name} holds flags and not probabilities, so THRESHOLD is not used.")
        rows, columns = band.grid.shape
        require_memory(3 * rows * columns, band.name)
        classes = np.empty((rows, columns), np.uint8)
        step = _STRIP_STEP * max(1, _STRIP_PIXELS // (_STRIP_STEP * columns))
        for top in range(0, rows, step):
            progress.report(top / rows)
            window = Window(top, 0, min(step, rows - top), columns)
            classes[window.slices] = _decoded(band, rules, window)
    if band.kind == "sentinel2_qa60" and not is_cloud(classes).any():
        progress.warn(
            f"{band.name} flags no cloud. Earth Engine's QA60 is empty from 2022 to February 2024, whatever the sky."
        )
    record = run_record(band.name, settings, algorithm="importmask")
    mask = Mask(path=path, classes=classes, grid=band.grid, record=record)
    return ImportedMask(mask=mask, kind=band.kind, files=(path, *band.files))


def _rules_for(band: QualityBand, with_buffer: bool, progress: Progress) -> list[Rule]:
    """Return the table's rules for the layers that a band has, in order."""
    lines = (RESOURCES / "tables" / "quality_bands.csv").read_text("utf-8").splitlines()
    rules = []
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        if row["kind"] != band.kind or (row["class"] == "buffer" and not with_buffer):
            continue
        if row["layer"] and row["layer"] not in band.layers:
            if band.kind == "enmap":  # its layers are files, and one may have been left behind
                progress.warn(f"QL_QUALITY_{row['layer'].upper()} is missing, so the mask lacks its {row['meaning']}.")
            continue
        tested: np.ndarray = np.arange(_NUMBERS)
        if bits := numbers_in(row["bits"]):
            tested = (tested >> min(bits)) & ((1 << len(bits)) - 1)
        holds = np.isin(tested, numbers_in(row["values"])) if row["values"] else None
        mask_class = MaskClass.CLOUD if row["class"] == "buffer" else MaskClass[row["class"].upper()]
        rules.append(Rule(layer=row["layer"], holds=holds, mask_class=mask_class))
    return rules


def _rules_for_threshold(threshold: float) -> list[Rule]:
    percent = np.arange(_NUMBERS)
    is_clear = percent < round(100 * threshold)
    return [
        Rule(layer="percent", holds=is_clear, mask_class=MaskClass.CLEAR),
        Rule(layer="percent", holds=~is_clear & (percent <= 100), mask_class=MaskClass.CLOUD),
    ]


def _decoded(band: QualityBand, rules: list[Rule], window: Window) -> np.ndarray:
    """Return the classes (row, column) of a window."""
    classes = np.full((window.rows, window.columns), MaskClass.NO_DATA.value, np.uint8)
    undecided = np.ones(classes.shape, bool)
    numbers = {}
    for layer in dict.fromkeys(rule.layer for rule in rules if rule.holds is not None):
        stored = band.layers[layer](window)
        known = np.abs(stored) < _NUMBERS
        whole = np.where(known, stored, 0).astype(np.int32)
        if (known & (whole != stored)).any():
            raise InputError(
                f"{band.name} has fractions, so its codes were blended or scaled; use the file as it came, or "
                "resample it by nearest neighbour."
            )
        numbers[layer] = whole.astype(np.uint16)  # which also restores a band that was saved as signed
        undecided &= known
    for rule in rules:
        met = undecided if rule.holds is None else undecided & rule.holds[numbers[rule.layer]]
        classes[met] = rule.mask_class
        undecided = undecided & ~met
    if undecided.any():
        value = numbers[rules[-1].layer][undecided][0]
        raise InputError(
            f"{band.name} has the value {value}, which {KINDS[band.kind].title} does not use; set KIND to what it is."
        )
    return classes
