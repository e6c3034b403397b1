"""cloudsieve.applymask"""

from __future__ import annotations

from ...core.mask import MaskClass, in_classes
from ...core.progress import Progress
from ...display.styles import true_colour_style
from ...masks.apply import check_is_image, write_masked
from ...masks.part import part_under
from ...masks.read import read_mask, sentinel2_pixel_size
from ...masks.write import run_record
from ...rasters.outputs import reserved
from ..origin import warn_if_of_another_image
from .arguments import LOGGED, AnyPath, Numbers, given_classes, given_path, given_reading, open_input, reading_record
from .results import FileResult


def applymask(
    input: AnyPath,
    *,
    mask: AnyPath,
    output: AnyPath,
    classes: Numbers = (1, 2, 5),
    progress: Progress = LOGGED,
    **reading: object,
) -> FileResult:
    """Write an image as a GeoTIFF in which the pixels of some of a mask's `classes` are no-data.

    All other pixels keep their stored numbers. `reading` says what the image's file does not, such as `bands`.
    """
    path = given_path(input, "INPUT")
    mask_path = given_path(mask, "MASK")
    chosen = given_classes(classes)
    settings = given_reading(reading)
    with open_input(path, settings, progress, pixel_size=sentinel2_pixel_size(mask_path), as_stored=True) as whole:
        inputs = (path, *whole.files, mask_path)
        with reserved({"OUTPUT": given_path(output, "OUTPUT")}, inputs=inputs, progress=progress) as outputs:
            scene = part_under(mask_path, whole, progress)
            check_is_image(scene, mask_path, progress)
            clouds = read_mask(mask_path, scene, progress.part(0, 0.05))
            warn_if_of_another_image(clouds, whole, progress)
            hidden = in_classes(clouds.classes, [*chosen, MaskClass.NO_DATA])
            parameters = {**reading_record(settings), "MASK": clouds.name, "CLASSES": chosen}
            with outputs.writing("OUTPUT") as staged:
                write_masked(
                    staged,
                    scene,
                    hidden,
                    style=true_colour_style(scene),
                    record=run_record(scene.name, parameters, algorithm="applymask"),
                    progress=progress.part(0.05, 1),
                )
    return FileResult(outputs.paths["OUTPUT"])
