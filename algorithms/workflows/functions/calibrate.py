"""cloudsieve.calibrate"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace

from ...core.errors import SettingsError
from ...core.progress import Progress
from ...masks.accuracy import read_truth
from ...rasters.outputs import reserved
from ..calibrate import calibrate as search_thresholds
from ..calibrate import measure_example
from ..job import open_job
from .arguments import LOGGED, AnyPath, Entry, Numbers, given_numbers, given_path, given_paths, given_request

_MEASURING_SHARE = 0.1


@dataclass(frozen=True)
class CalibrateResult:
    """`output` is the preset's path. The F1 before and after is that on the images that were given, from 0 to 1."""

    output: str
    detector: str
    f1_before: float
    f1: float


def calibrate(
    input: AnyPath,
    *,
    reference: AnyPath,
    output: AnyPath,
    field: str | None = None,
    reference_cloud: Numbers | None = None,
    reference_clear: Numbers | None = None,
    more_inputs: Iterable[AnyPath] = (),
    more_references: Iterable[AnyPath] = (),
    detector: Entry | None = None,
    preset: AnyPath | int | None = None,
    settings: AnyPath | None = None,
    progress: Progress = LOGGED,
    **others: object,
) -> CalibrateResult:
    """Search a detector's key thresholds for the best F1 against a `reference`, and write them as a JSON preset.

    The reference is read as `assess` reads it. `more_inputs` are further images of the same sensor, with one entry of
    `more_references` each. The search starts from what `detect` would use with the remaining arguments.
    """
    images = [given_path(input, "INPUT"), *given_paths(more_inputs, "MORE_INPUTS")]
    references = [given_path(reference, "REFERENCE"), *given_paths(more_references, "MORE_REFERENCES")]
    if len(images) != len(references):
        raise SettingsError(
            f"MORE_INPUTS has {len(images) - 1} entries and MORE_REFERENCES has {len(references) - 1}; give one "
            "reference for each image, in the same order."
        )
    cloud = given_numbers(reference_cloud, "REFERENCE_CLOUD")
    clear = given_numbers(reference_clear, "REFERENCE_CLEAR")
    request = given_request(others, detector=detector, preset=preset, settings=settings, progress=progress)
    with ExitStack() as stack:
        first = stack.enter_context(open_job(images[0], request, progress))
        # A DEM or a water mask that was given is the first image's.
        for_others = replace(request, detector=first.detector.id, inputs={})
        jobs = [first, *(stack.enter_context(open_job(path, for_others, progress)) for path in images[1:])]
        inputs = [*references, *(file for job in jobs for file in job.files)]
        paths = {"OUTPUT": given_path(output, "OUTPUT")}
        outputs = stack.enter_context(reserved(paths, inputs=inputs, suffixes={"OUTPUT": ".json"}, progress=progress))

        examples = []
        for index, (job, labels) in enumerate(zip(jobs, references)):
            part = progress.part(0, _MEASURING_SHARE).part(index / len(jobs), (index + 1) / len(jobs))
            truth = read_truth(labels, job.scene, field=field, cloud=cloud, clear=clear, progress=part.part(0, 0.2))
            examples.append(measure_example(job, truth, part.part(0.2, 1)))
        changes, before, after = search_thresholds(examples, first.changes, progress.part(_MEASURING_SHARE, 1))
        parameters = first.detector.settings_type.as_parameters(changes)
        listed = " ".join(f"{name}={value}" for name, value in parameters.items())
        progress.info(f"F1 went from {before.f1:.3f} to {after.f1:.3f}, with {listed}")
        with outputs.writing("OUTPUT") as staged:
            staged.write_text(first.preset(changes).file_text(), encoding="utf-8")
    return CalibrateResult(output=paths["OUTPUT"], detector=first.detector.id, f1_before=before.f1, f1=after.f1)
