"""cloudsieve.composite"""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError, SettingsError
from ...core.progress import Progress
from ...rasters.outputs import reserved
from ..composite.plan import plan_composite
from ..composite.run import make_composite
from ..composite.settings import MASKING, METHOD, Recipe
from ..composite.survey import survey_files, survey_folder
from .arguments import (
    LOGGED,
    AnyPath,
    Entry,
    Extent,
    Polygons,
    given_entry,
    given_path,
    given_paths,
    given_request,
    optional_path,
)

_SURVEY_SHARE = 0.04


@dataclass(frozen=True)
class CompositeResult:
    """`never_clear` is the percentage of pixels that are clear on no date. A path that was not asked for is None."""

    output: str
    never_clear: float
    count: str | None
    source: str | None


def composite(
    input: Iterable[AnyPath] | None = None,
    *,
    output: AnyPath,
    folder: AnyPath | None = None,
    pattern: str = "",
    method: Entry = "median",
    date: datetime.date | str | None = None,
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
    """Make one image without clouds from several dates: those listed, and those in `folder` that match `pattern`.

    `method` is 'median', 'nearest' (to `date`) or 'fill'. `masking` is 'detect', 'quality', 'both' or 'none'. Unset,
    `buffer` is 100 m and `shadows` are sought. With `union` the output covers all the images, and not only the first.
    `count` and `source` are GeoTIFFs of each pixel's number of clear dates, and of the image that gave it.
    The remaining arguments are those of `detect`.
    """
    recipe = Recipe(
        method=given_entry(method, METHOD, "METHOD"),
        masking=given_entry(masking, MASKING, "MASKING"),
        date=_given_date(date),
        union=bool(union),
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
    files = given_paths(input, "INPUT")
    tree = optional_path(folder, "FOLDER")
    if not files and not tree:
        raise InputError("INPUT and FOLDER are both empty; choose the images, or the folder that holds them.")
    surveying = progress.part(0, _SURVEY_SHARE)
    images = survey_files(files, request, surveying.part(0, 0.5))
    if tree:
        images += survey_folder(Path(tree).absolute(), pattern or "", request, surveying.part(0.5, 1))
    plan = plan_composite(images, recipe, request.areas, progress)

    paths = {
        "OUTPUT": given_path(output, "OUTPUT"),
        "COUNT": optional_path(count, "COUNT"),
        "SOURCE": optional_path(source, "SOURCE"),
    }
    inputs = [*request.files, *(file for image in images for file in image.files)]
    with reserved(paths, inputs=inputs, progress=progress) as outputs:
        never_clear = make_composite(plan, recipe, request, outputs, progress.part(_SURVEY_SHARE, 1))
    return CompositeResult(
        output=outputs.paths["OUTPUT"], never_clear=float(never_clear), count=paths["COUNT"], source=paths["SOURCE"]
    )


def _given_date(date: datetime.date | str | None) -> datetime.date | None:
    if not date:
        return None
    try:
        return datetime.date.fromisoformat(str(date).strip()[: len("2024-05-31")])
    except ValueError:
        raise SettingsError(f"DATE is {str(date)[:40]!r}; write it as 2024-05-31.") from None
