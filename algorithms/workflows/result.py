"""What a run gives, and the one way to save it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Callable

import numpy as np

from ..core.grid import Grid
from ..core.mask import cloud_cover
from ..core.progress import SILENT, Progress
from ..core.settings import Settings
from ..masks.write import ResultWriter
from ..rasters.outputs import Outputs, reserved

WriteOutput = Callable[[ResultWriter, Path], None]


@dataclass(frozen=True, eq=False)
class Result:
    """`mask` holds the classes (row, column) on `grid`: the image's own, or that of the area's box within it.

    `paths` has the files that the run wrote, by their names in Processing. Each is also an attribute in lower case,
    such as `output` or `probability`.
    """

    mask: np.ndarray
    grid: Grid
    detector: str
    settings: Settings
    files: tuple[str, ...]  # those that it was made from
    writer: ResultWriter
    extra_outputs: Mapping[str, WriteOutput] = field(default_factory=dict)
    paths: Mapping[str, str] = field(default_factory=dict)

    def __getattr__(self, name: str) -> str:
        try:
            return vars(self)["paths"][name.upper()]
        except KeyError:
            raise AttributeError(f"The result has no {name!r}; a path is there only if the run wrote it.") from None

    @property
    def cloud_cover(self) -> float:
        """The percentage of the valid pixels that are cloud, thick or thin."""
        return cloud_cover(np.asarray(self.mask))

    def save(self, path: str | os.PathLike) -> None:
        """Write the mask as a styled GeoTIFF."""
        with reserved({"OUTPUT": str(path)}, inputs=self.files) as outputs:
            save(self, outputs)

    def __repr__(self) -> str:
        size = f"{self.grid.columns} x {self.grid.rows} pixels"
        return f"<{self.detector} mask of {size}, {self.cloud_cover:.1f} % cloud>"


def save(result: Result, outputs: Outputs, progress: Progress = SILENT, notes: Mapping[str, str] | None = None) -> None:
    """Write the mask as OUTPUT, and the extra outputs that the run was asked for. `notes` join their records."""
    record = {**result.writer.record, **(notes or {})}
    writer = replace(result.writer, record=record, progress=progress.in_worker())
    if "OUTPUT" in outputs.paths:
        with outputs.writing("OUTPUT") as path:
            # The mask is cut to the area already; the detector's own outputs are not.
            replace(writer, selection=None).mask(path, np.asarray(result.mask))
    for done, (name, write) in enumerate(result.extra_outputs.items(), 1):
        progress.report(done / (len(result.extra_outputs) + 1))
        with outputs.writing(name) as path:
            write(writer, path)
