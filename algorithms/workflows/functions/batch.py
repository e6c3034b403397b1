"""cloudsieve.batch"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from ...core.progress import Progress
from ...display import contact_sheet
from ..batch import footprints, summary
from ..batch.run import run_batch
from ..batch.scene_outputs import asked_extras
from ..batch.summary import Row
from .arguments import LOGGED, AnyPath, Entry, Extent, Polygons, given_path, given_request


class BatchResult(list[Row]):
    """The rows of summary.csv, as a list. Its attributes give the files' paths, and count the scenes by status."""

    def __init__(self, rows: Iterable[Row], output: str) -> None:
        super().__init__(rows)
        self.output = output
        self.summary = os.path.join(output, summary.NAME)
        self.footprints = os.path.join(output, footprints.NAME)
        self.contact_sheet = os.path.join(output, contact_sheet.NAME)
        counts = Counter(row.status for row in self)
        self.screened = counts[summary.OK]
        self.skipped = counts[summary.SKIPPED]
        self.failed = counts[summary.FAILED]
        self.outside = counts[summary.OUTSIDE]


def batch(
    folder: AnyPath,
    output: AnyPath,
    *,
    pattern: str = "",
    detector: Entry | None = None,
    preset: AnyPath | int | None = None,
    settings: AnyPath | None = None,
    shadows: bool | None = None,
    probability: bool = False,
    cloud_free: bool = False,
    scheduler: str = "",
    area: Polygons | None = None,
    extent: Extent | None = None,
    progress: Progress = LOGGED,
    **others: object,
) -> BatchResult:
    """Write a mask and a quick-look for every scene in a folder tree, with a summary, into the folder `output`.

    `pattern` holds wildcards for the scenes' names, with semicolons between them. `scheduler` is the address of a Dask
    scheduler. With `probability` and `cloud_free`, each scene also gets its probability of cloud, and its image without
    clouds. Scenes that an earlier run has finished are skipped. The remaining arguments are those of `detect`.
    """
    tree = given_path(folder, "INPUT")
    output = given_path(output, "OUTPUT")
    request = given_request(
        {**others, "shadows": None if shadows is None else bool(shadows)},
        detector=detector,
        preset=preset,
        settings=settings,
        area=area,
        extent=extent,
        progress=progress,
    )
    rows = run_batch(
        Path(tree),
        Path(output),
        request,
        pattern=pattern,
        extras=asked_extras(probability=probability, cloud_free=cloud_free),
        scheduler=scheduler,
        progress=progress,
    )
    return logged_result(rows, output, progress)


def logged_result(rows: Iterable[Row], output: str, progress: Progress) -> BatchResult:
    """Return the result of a folder of masks, and log its counts."""
    result = BatchResult(rows, output)
    progress.info(
        f"{result.screened} screened, {result.skipped} skipped, {result.failed} failed, {result.outside} outside."
    )
    progress.info(f"The contact sheet is {result.contact_sheet}")
    return result
