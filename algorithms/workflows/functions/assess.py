"""cloudsieve.assess"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.links import name_of
from ...core.progress import Progress
from ...display.quicklook import true_colour
from ...display.report import picture_step, scene_section, write_report
from ...masks.accuracy import (
    CLOUD,
    ERROR_LEGEND,
    SHADOW,
    SNOW,
    accuracy,
    error_map,
    read_reference,
)
from ...masks.read import Mask, read_mask, sentinel2_pixel_size
from ...masks.score_table import MEAN, SceneScores, ScoreRow, pooled_scores, score_table, write_score_table
from ...masks.write import ResultWriter, run_record
from ...rasters.outputs import Outputs, reserved
from ...readers import ReadOptions, open_scene
from .arguments import LOGGED, AnyPath, Numbers, given_numbers, given_path, given_paths, optional_path
from .further_scenes import one_for_each, scene_names


@dataclass(frozen=True)
class AssessResult:
    """Scores from 0 to 1 and counts of pixels, for cloud. `cloud_cover_error` is in percentage points.

    With several scenes they are of all the pixels together, and `mean_f1` is the mean of the cloudy scenes' own. `rows`
    are those of the table. The scores for shadow and for snow are None if no reference has any. So are the paths
    that were not asked for.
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
    table: str | None
    mean_f1: float | None
    rows: tuple[ScoreRow, ...]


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
    more_inputs: Iterable[AnyPath] = (),
    more_references: Iterable[AnyPath] = (),
    more_images: Iterable[AnyPath] = (),
    output: AnyPath | None = None,
    report: AnyPath | None = None,
    table: AnyPath | None = None,
    progress: Progress = LOGGED,
) -> AssessResult:
    """Compare a mask with a `reference`: a raster of classes, a quality band, or polygons with classes in `field`.

    The four `reference_` arguments list the reference's values that mean each class; unset, they are a mask's.
    `more_inputs` are further masks, each with an entry of `more_references`, and of `more_images` if that is given.
    `output` is a GeoTIFF of the first mask's hits, misses and false alarms. `table` is a CSV file with a row for each
    mask. `report` is an HTML page, which shows the images too.
    """
    paths = [given_path(input, "INPUT"), *given_paths(more_inputs, "MORE_INPUTS")]
    further = len(paths) - 1
    references = [
        given_path(reference, "REFERENCE"),
        *one_for_each(more_references, "MORE_REFERENCES", further, "reference for each mask"),
    ]
    listed = given_paths(more_images, "MORE_IMAGES")
    images: list[str | None] = [optional_path(image, "IMAGE"), *(None for _ in paths[1:])]
    if listed:
        images[1:] = one_for_each(listed, "MORE_IMAGES", further, "image for each mask")
    read_truth = partial(
        read_reference,
        field=field or None,
        cloud=given_numbers(reference_cloud, "REFERENCE_CLOUD"),
        clear=given_numbers(reference_clear, "REFERENCE_CLEAR"),
        snow=given_numbers(reference_snow, "REFERENCE_SNOW"),
        shadow=given_numbers(reference_shadow, "REFERENCE_SHADOW"),
    )
    wanted = {"OUTPUT": output, "REPORT": report, "TABLE": table}
    with reserved(
        {name: optional_path(path, name) for name, path in wanted.items()},
        inputs=filter(None, (*paths, *references, *images)),
        suffixes={"REPORT": ".html", "TABLE": ".csv"},
        progress=progress,
    ) as outputs:
        scenes = []
        sections = []
        for index, name in enumerate(scene_names(paths)):
            part = progress.part(index / len(paths), (index + 1) / len(paths))
            mask = read_mask(paths[index], progress=part.part(0, 0.2))
            truth = read_truth(references[index], mask.as_scene(), progress=part.part(0.2, 0.5))
            scenes.append(_scored(name, mask, name_of(references[index]), truth))
            if index == 0 and "OUTPUT" in outputs.paths:
                _write_errors(outputs, mask, scenes[0].reference, truth, part.part(0.5, 0.6))
            if "REPORT" in outputs.paths:
                picture = _picture(images[index], mask, part.part(0.6, 0.9))
                sections.append(scene_section(scenes[-1], mask.classes, truth, picture, level=2 if further else 1))
        rows = score_table(scenes)
        for row in rows if further else ():
            progress.info(_log_line(row))
        if "TABLE" in outputs.paths:
            with outputs.writing("TABLE") as staged:
                write_score_table(staged, rows)
        if "REPORT" in outputs.paths:
            with outputs.writing("REPORT") as staged:
                write_report(staged, rows, sections)
    return _result(scenes, rows, outputs.paths)


def _scored(name: str, mask: Mask, reference: str, truth: np.ndarray) -> SceneScores:
    kinds = [CLOUD, *(kind for kind in (SHADOW, SNOW) if (truth == kind).any())]
    scores = {kind: accuracy(mask.classes, truth, kind) for kind in kinds}
    scores[CLOUD].require_pixels(name, reference)
    return SceneScores(name, reference, scores)


def _write_errors(outputs: Outputs, mask: Mask, reference: str, truth: np.ndarray, progress: Progress) -> None:
    record = run_record(mask.name, {"REFERENCE": reference}, algorithm="assess")
    with outputs.writing("OUTPUT") as staged:
        writer = ResultWriter(mask.grid, mask.grid, record, progress)
        writer.classes(staged, error_map(mask.classes, truth), ERROR_LEGEND, "Errors")


def _log_line(row: ScoreRow) -> str:
    scores = {"overall accuracy": row.overall_accuracy, "precision": row.precision, "recall": row.recall, "F1": row.f1}
    listed = ", ".join(f"{label} {score:.3f}" for label, score in scores.items() if score is not None)
    against = f" against {row.reference}" if row.reference else ""
    return f"{row.scene}{against}: {row.cloud_cover:.1f} % cloud, {listed}."


def _picture(path: str | None, mask: Mask, progress: Progress) -> np.ndarray | None:
    if path is None:
        return None
    with open_scene(path, ReadOptions(pixel_size=sentinel2_pixel_size(mask.path))) as scene:
        if scene.grid.shape == mask.grid.shape:
            return true_colour(scene, (), picture_step(mask.grid.shape), progress)
    progress.warn(f"{scene.name} is not on the grid of {mask.name}, so the report does not show it.")
    return None


def _result(scenes: Sequence[SceneScores], rows: Sequence[ScoreRow], paths: Mapping[str, str]) -> AssessResult:
    scores = pooled_scores(scenes)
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
        table=paths.get("TABLE"),
        mean_f1=next((row.f1 for row in rows if row.kind == MEAN), rows[0].f1),
        rows=tuple(rows),
    )
