"""cloudsieve.detect, and the function that each detector gets from its declaration."""

from __future__ import annotations

import inspect
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Callable

from ...core.errors import SettingsError
from ...core.grid import Window
from ...core.progress import Progress
from ...core.reading import ReadingSettings
from ...detectors.declaration import Detector
from ...detectors.registry import DETECTORS
from ...masks.correct import strokes_in
from ...rasters.area import select
from ...readers.in_memory import is_labelled, labelled_like, open_array
from ...readers.options import read_options
from ..job import Job, job_for, open_job
from ..request import Request
from ..result import Result
from ..run import run_and_save
from .arguments import (
    LOGGED,
    AnyPath,
    Entry,
    Extent,
    Polygons,
    given_layer,
    given_path,
    given_paths,
    given_request,
    optional_path,
)


def detect(
    path: Any,
    *,
    output: AnyPath | None = None,
    bands: str | Sequence[str | float] | None = None,
    pixel_size: float | None = None,
    detector: Entry | None = None,
    preset: AnyPath | int | None = None,
    settings: AnyPath | None = None,
    shadows: bool | None = None,
    buffer: float | None = None,
    dem: AnyPath | None = None,
    water_vapour: AnyPath | None = None,
    water: AnyPath | None = None,
    other_dates: AnyPath | Iterable[AnyPath] | None = None,
    strokes: Polygons | None = None,
    reach: float | None = None,
    mask: AnyPath | None = None,
    area: Polygons | None = None,
    extent: Extent | None = None,
    probability: AnyPath | None = None,
    picture: AnyPath | None = None,
    sharp_picture: bool = False,
    quicklook: AnyPath | None = None,
    progress: Progress = LOGGED,
    **others: object,
) -> Result:
    """Find the clouds in a product, or in an array, with the `detector` that suits it.

    `path` may be a numpy array, with its bands first or last, or an xarray DataArray or Dataset. `bands` are their
    names or wavelengths, or a sensor's name, and `pixel_size` is in metres. For xarray, the mask is a DataArray.
    `settings` is a JSON preset or an earlier mask. `preset` is the name of a built-in preset, or such a file too.
    `area` is a file of polygons, in any CRS. `extent` is west, south, east and north in the image's own CRS.
    `other_dates` are more images of the same place, or a folder of them, which refine the mask.
    `strokes` are polygons with a field 'class', in any CRS. Each also corrects similar pixels within `reach` metres.
    `mask` is any mask or quality band of the image, which takes the place of a detector.
    `sharp_picture` gives the `picture` the mask's own pixels, however large the image is.
    `buffer` is in metres. `output`, `probability`, `picture` and `quicklook` are written if they are given.
    `others` are the remaining parameters of the detector's algorithm, in lower case, such as `threshold=0.4`.
    """
    extra_outputs = {output.name for each in DETECTORS.values() for output in each.outputs}
    asked_for = {name: others.pop(name.lower(), None) for name in sorted(extra_outputs)}
    asked_for.update({"PROBABILITY": probability, "PICTURE": picture, "QUICKLOOK": quicklook, "OUTPUT": output})
    paths = {name: file for name, value in asked_for.items() if (file := optional_path(value, name))}
    given = {
        "bands": bands if bands is None or isinstance(bands, str) else list(bands),
        "shadows": None if shadows is None else bool(shadows),
        "buffer": buffer,
        "reach": reach,
        "mask": optional_path(mask, "MASK"),
        "dem": dem,
        "water_vapour": water_vapour,
        "water": water,
        **others,
    }
    request = given_request(
        given, detector=detector, preset=preset, settings=settings, area=area, extent=extent, progress=progress
    )
    request = replace(request, other_dates=tuple(given_paths(other_dates, "OTHER_DATES")))
    if strokes is not None and strokes != "":
        layer = given_layer(strokes, "STROKES", progress)
        request = replace(request, strokes=strokes_in(layer, progress), stroke_files=layer.files)
    finish = partial(run_and_save, paths=paths, progress=progress, sharp_picture=bool(sharp_picture))
    if not isinstance(path, (str, os.PathLike)):
        return _detect_in_array(path, pixel_size, request, finish, progress)
    if pixel_size is not None:
        raise SettingsError("pixel_size is for arrays, and a file has its own; remove it, or set resolution.")
    image = given_path(path, "INPUT")
    with open_job(image, request, progress) as job:
        return finish(replace(job, files=(image, *job.files)))


def _detect_in_array(
    image: Any, pixel_size: float | None, request: Request, finish: Callable[[Job], Result], progress: Progress
) -> Result:
    reading = ReadingSettings().changed({**request.preset.reading, **request.reading})
    with open_array(image, pixel_size, read_options(reading), progress) as scene:
        result = finish(job_for(scene, request, progress))
    if not is_labelled(image):
        return result
    window = select(request.areas, scene.grid, scene.name).window if request.areas else Window(0, 0, *scene.grid.shape)
    return replace(result, mask=labelled_like(image, result.mask, window))


def detector_function(detector: Detector) -> Callable[..., Result]:
    """Return `detect` for one detector, with that detector's settings and outputs in its signature and its help."""

    def function(path: Any, **arguments: Any) -> Result:
        return detect(path, detector=detector.id, **arguments)

    # Each keyword's type, and its line of help.
    own = {output.name.lower(): ("AnyPath", output.help) for output in detector.outputs}
    field_types = {name: field.type for name, field in detector.settings_type.__dataclass_fields__.items()}
    for name, declaration in detector.settings_type.declarations().items():
        keyword = declaration.parameter_name(name).lower()
        own[keyword] = (str(field_types[name]).removesuffix(" | None"), declaration.help)

    shared = inspect.signature(detect)
    left_out = {"detector", "mask", "probability"} - own.keys()
    *named, remaining = (each for each in shared.parameters.values() if each.name not in left_out)
    added = [
        inspect.Parameter(keyword, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=f"{kind} | None")
        for keyword, (kind, _) in own.items()
        if keyword not in shared.parameters
    ]
    function.__signature__ = shared.replace(parameters=[*named, *added, remaining])  # type: ignore[attr-defined]
    function.__name__ = function.__qualname__ = detector.id
    function.__module__ = __name__.partition(".")[0]  # where pickle and help() look for it
    lines = [f"{keyword}: {help_text}" for keyword, (_, help_text) in own.items()]
    function.__doc__ = "\n\n".join([*detector.help, "It takes the arguments of `detect`, and these.", "\n".join(lines)])
    return function
