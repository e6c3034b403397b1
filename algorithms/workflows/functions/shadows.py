"""cloudsieve.shadows"""

from __future__ import annotations

from dataclasses import dataclass

from ...core.links import name_of
from ...core.mask import MaskClass, cover
from ...core.progress import Progress
from ...masks.part import part_under
from ...masks.read import read_mask, sentinel2_pixel_size
from ...masks.shadows import add_shadows
from ...rasters.outputs import reserved
from ..origin import warn_if_of_another_image
from .arguments import (
    LOGGED,
    AnyPath,
    given_number,
    given_path,
    given_reading,
    open_input,
    optional_path,
    reading_record,
)
from .parameters import MAX_HEIGHT, MIN_HEIGHT, SENSITIVITY
from .results import write_mask


@dataclass(frozen=True)
class ShadowsResult:
    """`output` is the mask's path, and `shadow_cover` the percentage of its valid pixels that are cloud shadow."""

    output: str
    shadow_cover: float


def shadows(
    input: AnyPath,
    *,
    mask: AnyPath,
    output: AnyPath,
    dem: AnyPath | None = None,
    sensitivity: float = 1,
    min_height: float = 200,
    max_height: float = 10_000,
    progress: Progress = LOGGED,
    **reading: object,
) -> ShadowsResult:
    """Add the clouds' shadows, as class 5, to the `mask` of an image. Shadows that it has already are kept.

    `dem` holds heights in metres, on any grid. A `sensitivity` above 1 marks paler shadows. The clouds are sought
    between `min_height` and `max_height`, in metres above the ground. `reading` says what the image's file does not,
    such as `bands` or `sun_azimuth`.
    """
    mask_path = given_path(mask, "MASK")
    dem_path = optional_path(dem, "DEM")
    settings = given_reading(reading)
    numbers = {
        "SENSITIVITY": given_number(sensitivity, SENSITIVITY, "SENSITIVITY"),
        "MIN_HEIGHT": given_number(min_height, MIN_HEIGHT, "MIN_HEIGHT"),
        "MAX_HEIGHT": given_number(max_height, MAX_HEIGHT, "MAX_HEIGHT"),
    }
    path = given_path(input, "INPUT")
    with open_input(path, settings, progress, pixel_size=sentinel2_pixel_size(mask_path)) as whole:
        inputs = filter(None, (path, *whole.files, mask_path, dem_path))
        with reserved({"OUTPUT": given_path(output, "OUTPUT")}, inputs=inputs, progress=progress) as outputs:
            scene = part_under(mask_path, whole, progress)
            clouds = read_mask(mask_path, scene, progress.part(0, 0.1))
            warn_if_of_another_image(clouds, whole, progress)
            classes = add_shadows(
                scene,
                clouds.classes,
                heights=(numbers["MIN_HEIGHT"], numbers["MAX_HEIGHT"]),
                sensitivity=numbers["SENSITIVITY"],
                dem=dem_path,
                progress=progress.part(0.1, 0.9),
            )
            given = {**numbers, "DEM": dem_path and name_of(dem_path), **reading_record(settings)}
            shaded = clouds._replace(classes=classes, record=clouds.record_after("shadows", given))
            written = write_mask(shaded, outputs, progress)
    return ShadowsResult(output=written.output, shadow_cover=cover(classes, [MaskClass.SHADOW]))
