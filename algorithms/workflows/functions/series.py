"""cloudsieve.series"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...core.progress import Progress
from ..batch.run import checked_request
from ..batch.scene_outputs import asked_extras
from ..series.run import run_series
from .arguments import LOGGED, AnyPath, Entry, Extent, Polygons, given_path, given_request
from .batch import BatchResult, logged_result
from .series_arguments import Day, given_series, split_series_arguments

_SURVEY_SHARE = 0.05


def series(
    input: Any = None,
    *,
    output: AnyPath,
    folder: AnyPath | None = None,
    pattern: str = "",
    start: Day | str | None = None,
    end: Day | str | None = None,
    shadows: bool = True,
    buffer: float | None = None,
    probability: bool = False,
    cloud_free: bool = False,
    area: Polygons | None = None,
    extent: Extent | None = None,
    detector: Entry | None = None,
    preset: AnyPath | int | None = None,
    settings: AnyPath | None = None,
    progress: Progress = LOGGED,
    **others: object,
) -> BatchResult:
    """Write a mask for each date of a place, refined by the other dates, with a summary, into the folder `output`.

    `input` is a list of images, a file of several dates, or an xarray with a time axis. `folder` and `pattern` give
    more images, and `start` and `end` are the first and the last day to keep.
    With `probability` and `cloud_free`, each date also gets its probability of cloud, and its image without clouds.
    Dates that an earlier run has finished are skipped. The remaining arguments are those of `detect`.
    """
    output = given_path(output, "OUTPUT")
    where, others = split_series_arguments({**others, "folder": folder, "pattern": pattern, "start": start, "end": end})
    request = given_request(
        {**others, "buffer": buffer, "shadows": bool(shadows)},
        detector=detector,
        preset=preset,
        settings=settings,
        area=area,
        extent=extent,
        progress=progress,
    )
    request = checked_request(request)
    target = Path(output).absolute()
    dates = given_series(input, where, request, progress.part(0, _SURVEY_SHARE), output=target, skip_unreadable=True)
    extras = asked_extras(probability=probability, cloud_free=cloud_free)
    rows = run_series(dates, target, request, extras=extras, progress=progress.part(_SURVEY_SHARE, 1))
    return logged_result(rows, output, progress)
