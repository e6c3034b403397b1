"""cloudsieve.calibrate"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

from ...core.progress import Progress
from ...core.settings import Changes
from ...masks.accuracy import pooled, read_truth
from ...rasters.outputs import reserved
from ..calibrate import MIN_GAIN, Scorer, calibrate_scorers, left_out_scores, measure_example
from ..job import Job, open_job
from .arguments import LOGGED, AnyPath, Entry, Numbers, given_numbers, given_path, given_paths, given_request
from .further_scenes import one_for_each, scene_names
from .parameters import FURTHER_INPUTS

_MEASURING_SHARE = 0.1


@dataclass(frozen=True)
class CalibrateResult:
    """`output` is the preset's path. The F1 before and after is that on the images that were given, from 0 to 1.

    `f1_left_out` is that of the same pixels when each image takes the thresholds that the others give. It is None for
    one image, or if it was not asked for.
    """

    output: str
    detector: str
    f1_before: float
    f1: float
    f1_left_out: float | None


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
    more_dems: Iterable[AnyPath] = (),
    more_water_vapour: Iterable[AnyPath] = (),
    more_water: Iterable[AnyPath] = (),
    leave_out: bool = True,
    detector: Entry | None = None,
    preset: AnyPath | int | None = None,
    settings: AnyPath | None = None,
    progress: Progress = LOGGED,
    **others: object,
) -> CalibrateResult:
    """Search a detector's key thresholds for the best F1 against a `reference`, and write them as a JSON preset.

    The reference is read as `assess` reads it. `more_inputs` are further images of the same sensor, with one entry of
    `more_references` each. `more_dems`, `more_water_vapour` and `more_water` have one entry each too, or one for all.
    With `leave_out`, the search is repeated without each image in turn, and scored on that one. It starts from what
    `detect` would use with the remaining arguments.
    """
    images = [given_path(input, "INPUT"), *given_paths(more_inputs, "MORE_INPUTS")]
    further = len(images) - 1
    references = [
        given_path(reference, "REFERENCE"),
        *one_for_each(more_references, "MORE_REFERENCES", further, "reference for each image"),
    ]
    seconds = _second_inputs({"dem": more_dems, "water_vapour": more_water_vapour, "water": more_water}, further)
    cloud = given_numbers(reference_cloud, "REFERENCE_CLOUD")
    clear = given_numbers(reference_clear, "REFERENCE_CLEAR")
    request = given_request(others, detector=detector, preset=preset, settings=settings, progress=progress)
    with ExitStack() as stack:
        first = stack.enter_context(open_job(images[0], request, progress))
        jobs = [first]
        for path, own in zip(images[1:], seconds):
            for_it = replace(request, detector=first.detector.id, inputs=own)
            jobs.append(stack.enter_context(open_job(path, for_it, progress)))
        _warn_of_missing_inputs(jobs, progress)
        inputs = [*references, *(file for job in jobs for file in job.files)]
        paths = {"OUTPUT": given_path(output, "OUTPUT")}
        outputs = stack.enter_context(reserved(paths, inputs=inputs, suffixes={"OUTPUT": ".json"}, progress=progress))

        scorers = []
        for index, (job, labels) in enumerate(zip(jobs, references)):
            part = progress.part(0, _MEASURING_SHARE).part(index / len(jobs), (index + 1) / len(jobs))
            truth = read_truth(labels, job.scene, field=field, cloud=cloud, clear=clear, progress=part.part(0, 0.2))
            scorers.append(Scorer(measure_example(job, truth, part.part(0.2, 1))))
        leaves_out = bool(further and leave_out)
        searching = progress.part(_MEASURING_SHARE, 1)
        share = 0.5 if leaves_out else 1
        changes, before, after = calibrate_scorers(scorers, first.changes, searching.part(0, share))
        parameters = first.detector.settings_type.as_parameters(changes)
        listed = " ".join(f"{name}={value}" for name, value in parameters.items())
        progress.info(f"F1 went from {before.f1:.3f} to {after.f1:.3f}, with {listed}")
        f1_left_out = None
        if leaves_out:
            named = dict(zip(scene_names(images), scorers))
            f1_left_out = _f1_left_out(named, first.changes, changes, searching.part(share, 1))
        with outputs.writing("OUTPUT") as staged:
            staged.write_text(first.preset(changes).file_text(), encoding="utf-8")
    return CalibrateResult(
        output=paths["OUTPUT"], detector=first.detector.id, f1_before=before.f1, f1=after.f1, f1_left_out=f1_left_out
    )


def _second_inputs(lists: Mapping[str, Iterable[AnyPath]], count: int) -> list[dict[str, str]]:
    """Return the second inputs of each of `count` further images, from a list for each input's name."""
    inputs: list[dict[str, str]] = [{} for _ in range(count)]
    for name, values in lists.items():
        parameter = FURTHER_INPUTS[name]
        paths = given_paths(values, parameter)
        if len(paths) == 1 and count:
            paths *= count
        for own, path in zip(inputs, one_for_each(paths, parameter, count, "for all or one for each") if paths else ()):
            own[name] = path
    return inputs


def _warn_of_missing_inputs(jobs: Sequence[Job], progress: Progress) -> None:
    for name, parameter in FURTHER_INPUTS.items():
        lacking = [job.scene.name for job in jobs[1:] if name not in job.inputs]
        if name in jobs[0].inputs and lacking:
            progress.warn(f"{name.upper()} is the first image's, and {lacking[0]} has none; give {parameter} too.")


def _f1_left_out(scorers: Mapping[str, Scorer], start: Changes, found: Changes, progress: Progress) -> float:
    """Return the F1 of all the pixels when each image is left out of its own search, and log each image's scores."""
    quiet = progress.in_worker()
    at_start = []
    left_out = []
    for (name, scorer), score in zip(scorers.items(), left_out_scores(list(scorers.values()), start, progress)):
        before, after = (scorer.tried(changes, quiet).accuracy for changes in (start, found))
        if score is None:
            progress.warn(
                f"Without {name} no search is possible, since the rest lacks cloud or clear ground, so it is scored "
                "with the starting settings; label both in a second image."
            )
        at_start.append(before)
        left_out.append(before if score is None else score)
        progress.info(
            f"{name}: F1 is {before.f1:.3f} at the start, {after.f1:.3f} with the preset, and {left_out[-1].f1:.3f} "
            "when it is left out."
        )
    f1 = pooled(left_out).f1
    progress.info(f"With each image left out, F1 is {f1:.3f}. Expect about that on new images of this kind.")
    if f1 < pooled(at_start).f1 - MIN_GAIN:
        progress.warn(
            f"On images that it has not seen, the search does worse than its start (F1 {f1:.3f} against "
            f"{pooled(at_start).f1:.3f}); use the preset on these images only, or add more."
        )
    return f1
