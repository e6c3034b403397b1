"""cloudsieve.composite"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.progress import Progress
from ...rasters.outputs import reserved
from ..composite.masking import Masking
from ..composite.plan import plan_composite
from ..composite.run import make_composites
from ..composite.settings import DAYS, MASKING, METHOD, PERIOD, Recipe
from ..composite.write import output_name
from .arguments import (
    LOGGED,
    AnyPath,
    Entry,
    Extent,
    Polygons,
    given_entry,
    given_number,
    given_path,
    given_request,
    optional_path,
)
from .series_arguments import Day, given_day, given_series, split_series_arguments

_SURVEY_SHARE = 0.04


@dataclass(frozen=True)
class CompositeResult:
    """`never_clear` is the percentage of pixels that are clear on no date. A path that was not asked for is None.

    `periods` are the composites of the periods, in order.
    """

    output: str
    never_clear: float
    count: str | None
    source: str | None
    periods: list[str]


def composite(
    input: Any = None,
    *,
    output: AnyPath,
    folder: AnyPath | None = None,
    pattern: str = "",
    start: Day | str | None = None,
    end: Day | str | None = None,
    method: Entry = "median",
    date: Day | str | None = None,
    period: Entry | None = None,
    days: int | None = None,
    masks: AnyPath | None = None,
    masking: Entry = "detect",
    buffer: float | None = None,
    shadows: bool | None = None,
    union: bool = False,
    area: Polygons | None = None,
    extent: Extent | None = None,
    count: AnyPath | None = None,
    source: AnyPath | None = None,
    detector: Entry | None = None,
    preset: AnyPath | int | None = None,
    settings: AnyPath | None = None,
    progress: Progress = LOGGED,
    **others: object,
) -> CompositeResult:
    """Make one image without clouds from several dates, which are given as they are to `series`.

    `method` is 'median', 'nearest' (to `date`), 'fill', 'clearest', 'greenest' or 'medoid'. With a `period` of 'month',
    'quarter' or 'year', or with a number of `days`, each period also gets a composite, beside `output`.
    `masks` is a folder that `series` or `batch` wrote. `masking` is 'detect', 'quality', 'both' or 'none'. Unset,
    `buffer` is 100 m and `shadows` are sought. With `union` the output covers all the images, and not only the first.
    `count` and `source` are GeoTIFFs of each pixel's number of clear dates, and of the image that gave it.
    The remaining arguments are those of `detect`.
    """
    where, others = split_series_arguments({**others, "folder": folder, "pattern": pattern, "start": start, "end": end})
    mask_folder = optional_path(masks, "MASKS")
    recipe = Recipe(
        method=given_entry(method, METHOD, "METHOD"),
        masking=given_entry(masking, MASKING, "MASKING"),
        masks=Path(mask_folder).absolute() if mask_folder else None,
        date=given_day(date, "DATE"),
        union=bool(union),
        period=None if period in (None, "") else given_entry(period or 0, PERIOD, "PERIOD"),
        days=None if days is None else int(given_number(days, DAYS, "DAYS")),
        start=given_day(start, "START"),
    )
    request = given_request(
        {**others, "buffer": buffer, "shadows": shadows},
        detector=detector,
        preset=preset,
        settings=settings,
        area=area,
        extent=extent,
        progress=progress,
    )
    series = given_series(input, where, request, progress.part(0, _SURVEY_SHARE))
    plan = plan_composite(series, recipe, request.areas, progress)

    target = given_path(output, "OUTPUT")
    whole = {"OUTPUT": target, "COUNT": optional_path(count, "COUNT"), "SOURCE": optional_path(source, "SOURCE")}
    of_periods = {
        output_name(name, each): each.path_beside(path) for each in plan.periods for name, path in whole.items() if path
    }
    masked = Masking(plan, recipe, request, Path(target).absolute().parent, progress)
    inputs = [*request.files, *series.files, *masked.files]
    with reserved({**whole, **of_periods}, inputs=inputs, progress=progress) as outputs:
        never_clear = make_composites(plan, recipe, request, masked, outputs, progress.part(_SURVEY_SHARE, 1))
    return CompositeResult(
        output=target,
        never_clear=float(never_clear),
        count=whole["COUNT"],
        source=whole["SOURCE"],
        periods=[each.path_beside(target) for each in plan.periods],
    )
