"""The PROBA-V classifier on one scene: its run, its extra outputs, and what the tuning window shows of it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from ...arrays.cells import to_pixels
from ...core.legend import highlight
from ...core.mask import MASK_LEGEND, MaskClass
from ...core.memo import Memo
from ...core.progress import Progress
from ...core.scene import Scene
from ...core.settings import Changes
from ...masks.write import ResultWriter
from ..declaration import WATER
from ..display import Chart, Explanation, Marker, Series, View
from ..pace import Pace
from ..session import Brief, Session
from .class_table import read_class_table
from .decision import FILTERS, Decision, decide, on_scene_grid
from .evidence import COLOURS, thinned
from .inputs import measure_files
from .report import class_legend
from .settings import ProbavSettings
from .spectral import COUNTS
from .water import LAND

_ICE_SHEET_WARNING_SHARE = 0.1


class ProbavSession(Session):
    """The PROBA-V classifier on one measured scene. `decide` gives its mask for any settings."""

    measured_with = ("working_pixel", "water_value", "blue", "red", "nir", "swir", "class_table")
    calibrated = ("sensitivity", "faintest_class", "snow_swir", "water_sensitivity")
    measuring_share = 0.35

    def __init__(self, scene: Scene, brief: Brief, progress: Progress) -> None:
        settings = ProbavSettings().changed(brief.changes)
        self._table = read_class_table(settings.class_table)
        self._memo = Memo() if brief.decides_often else None
        self.evidence = measure_files(scene, settings, water=brief.inputs.get(WATER.name), progress=progress)
        self._pace = Pace(self.evidence.valid.size)

    def decide(self, changes: Changes, progress: Progress) -> Decision:
        with self._pace.timing():
            return decide(self.evidence, self._table, ProbavSettings().changed(changes), progress, self._memo)

    def draft(self, changes: Changes, progress: Progress) -> Decision | None:
        if self._memo is None or not self._pace.needs_draft:
            return None
        step = self._pace.step
        thin, memo = self._memo.get("thinned", step, lambda: (thinned(self.evidence, step), Memo()))
        rough = decide(thin, self._table, ProbavSettings().changed(changes), progress, memo)
        shape = self.evidence.valid.shape
        return replace(rough, initial=to_pixels(rough.initial, step, shape), kept=to_pixels(rough.kept, step, shape))

    def log(self, decision: Decision, progress: Progress) -> None:
        if decision.ice_sheet_share >= _ICE_SHEET_WARNING_SHARE and not decision.settings.ice_sheets:
            progress.warn(
                f"{decision.ice_sheet_share:.0%} of the scene is flat and icy, and may be ice cloud or fine polar "
                "snow; set ICE_SHEETS if it is snow."
            )

    def write(self, output: str, decision: Decision, writer: ResultWriter, path: Path) -> None:
        classes = on_scene_grid(decision.initial, self.evidence)
        writer.classes(path, classes, class_legend(self._table), "Brightness class")

    def explain(self, decision: Decision, row: int, column: int) -> Explanation:
        found = decision.classes[row, column]
        at = (row // self.evidence.cell, column // self.evidence.cell)
        if found == MaskClass.NO_DATA:
            return Explanation("No data", {})
        number = decision.initial[at]
        steps = [f"class {number}, {self._table.names[number - 1].lower()}" if number else "no class"]
        steps[0] += " (SENSITIVITY, FAINTEST_CLASS)"
        kept = [number > 0, *(bool(decision.kept[at] >> bit & 1) for bit in range(len(FILTERS)))]
        steps += [
            f"{'added' if now else 'dropped'} by {n}" for n, was, now in zip(FILTERS, kept, kept[1:]) if was != now
        ]
        if found in (MaskClass.SNOW, MaskClass.THIN_SNOW) or (kept[-1] and found == MaskClass.CLEAR):
            steps.append("changed by the snow rules (SNOW_SWIR, SNOW_REACH)")
        values = {name: float(band[at] / COUNTS) for name, band in zip(COLOURS, self.evidence.counts)}
        return Explanation(f"{MASK_LEGEND[found].label}: {'; '.join(steps)}", values)

    def views(self, decision: Decision) -> dict[str, Callable[[], View]]:
        def kept(name: str) -> View:
            return View(on_scene_grid(decision.kept_by(name), self.evidence), highlight("Cloud, haze or snow"))

        return {
            "The 66 classes": lambda: View(on_scene_grid(decision.initial, self.evidence), class_legend(self._table)),
            **{f"After {name}": partial(kept, name) for name in FILTERS},
            "Water": lambda: View(on_scene_grid(self.evidence.surface != LAND, self.evidence), highlight("Water")),
        }

    def charts(self, decision: Decision) -> list[Chart]:
        counts = np.bincount(decision.initial[::2, ::2].ravel(), minlength=len(self._table.names) + 1)[1:]
        bars = Series(np.arange(1, len(counts) + 1), np.sqrt(counts), "bars")
        return [
            Chart(
                "Classes, from bright to faint",
                "class",
                [bars],
                Marker(decision.settings.faintest_class, "faintest_class"),
            )
        ]
