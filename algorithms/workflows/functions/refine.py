"""cloudsieve.refine"""

from __future__ import annotations

from ...core.progress import Progress
from ...masks.read import read_mask
from ...masks.refine import no_effect_warnings
from ...masks.refine import refine as refined_classes
from ...rasters.outputs import reserved
from .arguments import LOGGED, AnyPath, Numbers, given_classes, given_number, given_path
from .parameters import BUFFER, HOLE_AREA, MIN_AREA, PIXEL_SIZE
from .results import MaskResult, log_changed_pixels, write_mask


def refine(
    input: AnyPath,
    *,
    output: AnyPath,
    classes: Numbers = (1, 2),
    buffer: float = 0,
    min_area: float = 0,
    hole_area: float = 0,
    pixel_size: float | None = None,
    progress: Progress = LOGGED,
) -> MaskResult:
    """Drop a mask's small regions, fill their small holes, and add a buffer, in that order.

    The `classes` count as one region. `buffer` is in metres, and shrinks the regions if it is negative. `min_area` and
    `hole_area` are in m². `pixel_size`, in metres, is for a mask with no georeferencing.
    """
    path = given_path(input, "INPUT")
    chosen = given_classes(classes)
    sizes = {
        "buffer": given_number(buffer, BUFFER, "BUFFER"),
        "min_area": given_number(min_area, MIN_AREA, "MIN_AREA"),
        "hole_area": given_number(hole_area, HOLE_AREA, "HOLE_AREA"),
    }
    if pixel_size is not None:
        pixel_size = given_number(pixel_size, PIXEL_SIZE, "PIXEL_SIZE")
    with reserved({"OUTPUT": given_path(output, "OUTPUT")}, inputs=[path], progress=progress) as outputs:
        mask = read_mask(path, progress=progress.part(0, 0.1))
        refined = refined_classes(mask, chosen, **sizes, pixel_size=pixel_size, progress=progress.part(0.1, 0.9))
        for warning in no_effect_warnings(mask, chosen, **sizes, pixel_size=pixel_size):
            progress.warn(warning)
        log_changed_pixels(mask.classes, refined, progress)
        given = {name.upper(): size for name, size in sizes.items() if size}
        record = mask.record_after("refine", {"CLASSES": ",".join(map(str, chosen)), **given, "PIXEL_SIZE": pixel_size})
        return write_mask(mask._replace(classes=refined, record=record), outputs, progress)
