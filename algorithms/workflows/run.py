"""The one way to run a detector. Forms, batches, the tuning window and Python all come through here."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from ..core.errors import SettingsError
from ..core.links import name_of
from ..core.mask import MaskClass, cloud_cover
from ..core.progress import SILENT, Progress
from ..core.settings import Settings
from ..detectors.declaration import MASK
from ..detectors.session import Session
from ..display.quicklook import write_quicklook
from ..masks.stroke_record import strokes_record
from ..masks.write import ResultWriter, run_record
from ..rasters.outputs import reserved
from .job import Job, open_job
from .origin import PATH_ITEM, SERIES_ITEM, absolute_path, recorded_buffer
from .picture import save_picture
from .presets import PRESET_ITEM
from .request import Request
from .result import Result, WriteOutput, save
from .steps import FinishingSteps, Step
from .steps import measure as measure_job
from .stroke_steps import Painting

_COMMON_OUTPUTS = ("OUTPUT", "PICTURE", "QUICKLOOK")


def run_and_save(
    job: Job, paths: Mapping[str, str], progress: Progress = SILENT, *, sharp_picture: bool = False
) -> Result:
    """Find a job's mask, and write the outputs whose `paths` are given by name. The mask itself is OUTPUT.

    With `sharp_picture`, PICTURE has the mask's own pixels however many they are.
    """
    own_outputs = {each.name: each for each in job.detector.outputs}
    for name in paths.keys() - own_outputs.keys() - set(_COMMON_OUTPUTS):
        raise SettingsError(f"The detector {job.detector.id} has no output {name}; remove it, or choose another.")
    suffixes = {"QUICKLOOK": ".png", **{name: each.suffix for name, each in own_outputs.items() if each.suffix}}
    with reserved(paths, inputs=job.files, suffixes=suffixes, progress=progress) as outputs:
        result = run(job, paths, progress.part(0, 0.9), sharp_picture=sharp_picture)
        save(result, outputs, progress.part(0.9, 1))
    # The writers of the extra outputs hold the measurements, which may be large.
    return replace(result, paths=dict(paths), extra_outputs={})


def run_file(path: str, request: Request, progress: Progress = SILENT) -> Result:
    """Return the mask of an image, and close the image."""
    with open_job(path, request, progress) as job:
        return run(job, progress=progress)


def run(
    job: Job,
    outputs: Collection[str] = (),
    progress: Progress = SILENT,
    *,
    sharp_picture: bool = False,
    measure: Callable[..., Session] | None = None,
) -> Result:
    """Find a job's mask. The optional `outputs`, by name, can be saved with it while the job is open.

    A series gives its own `measure`, since it has measured each date already.
    """
    detecting = 0.8 if job.finishing.shadows else 1
    measured = detecting * job.detector.session_type().measuring_share
    extra_outputs = [each.name for each in job.detector.outputs if each.name in outputs]
    is_of_a_series = measure is not None
    session = (measure or measure_job)(job, job.changes, progress.part(0, measured), outputs=extra_outputs)
    decision = session.decide(job.changes, progress.part(measured, detecting))
    session.log(decision, progress)

    writers: dict[str, WriteOutput] = {name: partial(session.write, name, decision) for name in extra_outputs}
    steps = FinishingSteps(job, shadow_odds=session.shadow_odds)
    painting = Painting(job.strokes, job.finishing.reach, session.cloud_odds(decision) if job.strokes else None)
    if job.strokes and "PROBABILITY" in writers:
        writers["PROBABILITY"] = steps.strokes.probability_writer(painting, writers["PROBABILITY"])
    classes = decision.classes
    settings = decision.settings
    colour_bands = session.colour_bands
    del session, decision  # the shadows need their memory

    classes = _after(steps.in_order(job.finishing, painting), classes, progress.part(detecting, 1))
    record = _record(job, settings)
    if is_of_a_series:
        record[SERIES_ITEM] = "refined by the other dates"
    scene = job.scene
    if job.selection:
        classes = classes[job.selection.window.slices]
        scene = scene.cropped(job.selection.window)

    def quicklook(writer: ResultWriter, path: Path) -> None:
        write_quicklook(path, scene, classes, colour_bands, writer.progress)

    def picture(writer: ResultWriter, path: Path) -> None:
        save_picture(path, job, colour_bands, writer.progress, is_sharp=sharp_picture)

    if "QUICKLOOK" in outputs:
        writers["QUICKLOOK"] = quicklook
    if "PICTURE" in outputs:
        writers["PICTURE"] = picture
    _log(job, classes, settings, progress)
    return Result(
        mask=classes,
        grid=job.grid,
        detector=job.detector.id,
        settings=settings,
        files=job.files,
        writer=ResultWriter(job.grid, job.output_grid, record, selection=job.selection),
        extra_outputs=writers,
    )


def _after(steps: Sequence[Step], classes: np.ndarray, progress: Progress) -> np.ndarray:
    total_cost = sum(step.cost for step in steps)
    done = 0.0
    for step in steps:
        classes = step.apply(classes, progress.part(done / total_cost, (done + step.cost) / total_cost))
        done += step.cost
    return classes


def _log(job: Job, classes: np.ndarray, settings: Settings, progress: Progress) -> None:
    parameters = settings.as_parameters(settings.values())
    progress.info("Settings: " + " ".join(f"{name}={value}" for name, value in parameters.items()))
    if (classes == MaskClass.NO_DATA.value).all():
        where = " in the area" if job.selection else ""
        progress.warn(f"{job.scene.name} has no valid pixel{where}, so the mask is all no-data.")
    progress.info(f"Cloud cover: {cloud_cover(classes):.2f} %.")


def _record(job: Job, settings: Settings) -> dict[str, str]:
    """Return a mask's metadata: the preset that repeats its run, and for people, what was given beside the image."""
    declarations = settings.declarations()
    shared = {name: value for name, value in settings.changes().items() if declarations[name].shared}
    parameters: dict[str, object] = {
        **settings.as_parameters(shared),
        **job.reading.as_parameters(job.reading.changes()),
        **job.finishing.as_parameters(job.finishing.changes()),
        **{name.upper(): name_of(path) for name, path in job.inputs.items()},
        "OTHER_DATES": [name_of(path) for path in job.other_dates] or None,
        "STROKES": len(job.strokes) or None,
    }
    if MASK.name in job.inputs and (earlier := recorded_buffer(job.inputs[MASK.name])):
        parameters["BUFFER"] = earlier + job.finishing.buffer  # a series adds only what a mask's buffer lacks
    return {
        **run_record(job.scene.name, parameters),
        **job.area_record,
        PATH_ITEM: absolute_path(job.scene.path),
        "CLOUDSIEVE_DETECTOR": job.detector.id,
        PRESET_ITEM: job.preset(settings.values()).text(indent=None),
        **strokes_record(job.strokes),
    }
