"""cloudsieve.assess"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.links import name_of
from ...core.progress import Progress
from ...display.quicklook import true_colour
from ...display.report import picture_step, write_report
from ...masks.accuracy import (
    CLOUD,
    ERROR_LEGEND,
    SHADOW,
    SNOW,
    Accuracy,
    accuracy,
    accuracy_of,
    error_map,
    read_reference,
)
from ...masks.read import Mask, read_mask, sentinel2_pixel_size
from ...masks.write import ResultWriter, run_record
from ...rasters.outputs import reserved
from ...readers import ReadOptions, open_scene
from .arguments import LOGGED, AnyPath, Numbers, given_numbers, given_path, optional_path


@dataclass(frozen=True)
class AssessResult:
    """Scores from 0 to 1 and counts of pixels, for cloud. `cloud_cover_error` is in percentage points.

    The scores for shadow and for snow are None if the reference has none. So are the paths that were not asked for.
    """

    precision: float
    recall: float
    f1: float
    balanced_accuracy: float
    overall_accuracy: float
    cloud_cover_error: float
    true_positives: int
    false_negatives: int
    false_positives: int
    true_negatives: int
    shadow_precision: float | None
    shadow_recall: float | None
    shadow_f1: float | None
    snow_precision: float | None
    snow_recall: float | None
    snow_f1: float | None
    output: str | None
    report: str | None


def assess(
    input: AnyPath,
    *,
    reference: AnyPath,
    field: str | None = None,
    reference_cloud: Numbers | None = None,
    reference_clear: Numbers | None = None,
    reference_shadow: Numbers | None = None,
    reference_snow: Numbers | None = None,
    image: AnyPath | None = None,
    output: AnyPath | None = None,
    report: AnyPath | None = None,
    progress: Progress = LOGGED,
) -> AssessResult:
    """Compare a mask with a `reference`: a raster of classes, a quality band, or polygons with classes in `field`.

    The four `reference_` arguments list the reference's values that mean each class; unset, they are a mask's.
    `output` is a GeoTIFF of hits, misses and false alarms. `report` is an HTML page, which shows the `image` too.
    """
    path = given_path(input, "INPUT")
    reference_path = given_path(reference, "REFERENCE")
    reference_name = name_of(reference_path)
    image_path = optional_path(image, "IMAGE")
    with reserved(
        {"OUTPUT": optional_path(output, "OUTPUT"), "REPORT": optional_path(report, "REPORT")},
        inputs=filter(None, (path, reference_path, image_path)),
        suffixes={"REPORT": ".html"},
        progress=progress,
    ) as outputs:
        mask = read_mask(path, progress=progress.part(0, 0.2))
        truth = read_reference(
            reference_path,
            mask.as_scene(),
            field=field or None,
            cloud=given_numbers(reference_cloud, "REFERENCE_CLOUD"),
            clear=given_numbers(reference_clear, "REFERENCE_CLEAR"),
            snow=given_numbers(reference_snow, "REFERENCE_SNOW"),
            shadow=given_numbers(reference_shadow, "REFERENCE_SHADOW"),
            progress=progress.part(0.2, 0.5),
        )
        errors = error_map(mask.classes, truth)
        scores = {CLOUD: accuracy_of(errors)}
        scores[CLOUD].require_pixels(mask.name, reference_name)
        scores.update({kind: accuracy(mask.classes, truth, kind) for kind in (SHADOW, SNOW) if (truth == kind).any()})
        if "OUTPUT" in outputs.paths:
            record = run_record(mask.name, {"REFERENCE": reference_name}, algorithm="assess")
            with outputs.writing("OUTPUT") as staged:
                ResultWriter(mask.grid, mask.grid, record, progress).classes(staged, errors, ERROR_LEGEND, "Errors")
        if "REPORT" in outputs.paths:
            picture = _picture(image_path, mask, progress.part(0.6, 0.9)) if image_path else None
            with outputs.writing("REPORT") as staged:
                write_report(staged, mask, reference_name, truth, scores, picture)
    return _result(scores, outputs.paths)


def _picture(path: str, mask: Mask, progress: Progress) -> np.ndarray | None:
    with open_scene(path, ReadOptions(pixel_size=sentinel2_pixel_size(mask.path))) as scene:
        if scene.grid.shape == mask.grid.shape:
            return true_colour(scene, (), picture_step(mask.grid.shape), progress)
    progress.warn(f"{scene.name} is not on the grid of {mask.name}, so the report does not show it.")
    return None


def _result(scores: Mapping[int, Accuracy], paths: Mapping[str, str]) -> AssessResult:
    cloud = scores[CLOUD]
    shadow = scores.get(SHADOW)
    snow = scores.get(SNOW)
    return AssessResult(
        precision=cloud.precision,
        recall=cloud.recall,
        f1=cloud.f1,
        balanced_accuracy=cloud.balanced,
        overall_accuracy=cloud.overall,
        cloud_cover_error=cloud.cover_error,
        true_positives=cloud.hits,
        false_negatives=cloud.misses,
        false_positives=cloud.false_alarms,
        true_negatives=cloud.correctly_clear,
        shadow_precision=shadow.precision if shadow else None,
        shadow_recall=shadow.recall if shadow else None,
        shadow_f1=shadow.f1 if shadow else None,
        snow_precision=snow.precision if snow else None,
        snow_recall=snow.recall if snow else None,
        snow_f1=snow.f1 if snow else None,
        output=paths.get("OUTPUT"),
        report=paths.get("REPORT"),
    )
