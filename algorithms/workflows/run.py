"""The one way to run a detector. Forms, batches, the tuning window and Python all come through here."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ..core.mask import MaskClass, cloud_cover
from ..core.progress import SILENT, Progress
from ..core.scene import Scene
from ..core.settings import Settings
from ..detectors.declaration import DEM
from ..detectors.session import Brief
from ..display.quicklook import write_quicklook
from ..masks.correct import Correction, corrected
from ..masks.read import STEPS_ITEM, Mask
from ..masks.refine import refine, small_buffer_warning
from ..masks.shadows import add_shadows
from ..masks.write import ResultWriter, run_record
from .finishing import FinishingSettings
from .job import Job, open_job
from .origin import PATH_ITEM, lasting_path
from .picture import save_picture
from .presets import PRESET_ITEM
from .request import Request
from .result import Result, WriteOutput

_BUFFERED = (MaskClass.CLOUD, MaskClass.THIN_CLOUD, MaskClass.SHADOW)


def run_file(path: str, request: Request, progress: Progress = SILENT) -> Result:
    """Return the mask of an image, and close the image."""
    with open_job(path, request, progress) as job:
        return run(job, progress=progress)


def run(
    job: Job, outputs: Collection[str] = (), progress: Progress = SILENT, *, corrections: Sequence[Correction] = ()
) -> Result:
    """Find a job's mask. The optional `outputs`, by name, can be saved with it while the job is open.

    `corrections` are burnt in last, as `correct` would burn them into the saved mask.
    """
    detecting = 0.8 if job.finishing.shadows else 1
    session_type = job.detector.session_type()
    measured = detecting * session_type.measuring_share
    extra_outputs = [each.name for each in job.detector.outputs if each.name in outputs]
    brief = Brief(changes=job.changes, inputs=job.inputs, outputs=extra_outputs)
    session = session_type(job.scene, brief, progress.part(0, measured))
    decision = session.decide(job.changes, progress.part(measured, detecting))
    session.log(decision, progress)

    writers: dict[str, WriteOutput] = {name: partial(session.write, name, decision) for name in extra_outputs}
    classes = decision.classes
    settings = decision.settings
    colour_bands = session.colour_bands
    del session, decision  # the shadows need their memory

    classes = finished(job.scene, classes, job.finishing, progress.part(detecting, 1), dem=job.inputs.get(DEM.name))
    record = _record(job, settings)
    if corrections:
        classes = corrected(classes, job.scene.grid, corrections)
        record[STEPS_ITEM] = f"correct STROKES={len(corrections)}"
    scene = job.scene
    if job.selection:
        classes = job.selection.of(classes, MaskClass.NO_DATA)
        scene = scene.cropped(job.selection.window)

    def quicklook(writer: ResultWriter, path: Path) -> None:
        write_quicklook(path, scene, classes, colour_bands, writer.progress)

    def picture(writer: ResultWriter, path: Path) -> None:
        save_picture(path, job, colour_bands, writer.progress)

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


def finished(
    scene: Scene, classes: np.ndarray, finishing: FinishingSettings, progress: Progress, *, dem: str | None = None
) -> np.ndarray:
    """Return a detector's mask with its shadows and its buffer, where they are asked for."""
    if finishing.shadows:
        classes = add_shadows(scene, classes, dem=dem, progress=progress.part(0, 0.8))
    if finishing.buffer:
        mask = Mask(path=scene.path, classes=classes, grid=scene.grid, record={})
        classes = refine(mask, _BUFFERED, buffer=finishing.buffer, progress=progress.part(0.8, 1))
        steps = scene.grid.pixel_steps()
        if steps is not None and (warning := small_buffer_warning(finishing.buffer, float(steps.min()))):
            progress.warn(warning)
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
    parameters = {
        **settings.as_parameters(shared),
        **job.reading.as_parameters(job.reading.changes()),
        **job.finishing.as_parameters(job.finishing.changes()),
        **{name.upper(): os.path.basename(path) for name, path in job.inputs.items()},
    }
    return {
        **run_record(job.scene.name, parameters),
        **job.area_record,
        PATH_ITEM: lasting_path(job.scene.path),
        "CLOUDSIEVE_DETECTOR": job.detector.id,
        PRESET_ITEM: job.preset(settings.values()).text(indent=None),
    }
