"""One scene of a batch. This is all that a Dask worker runs."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...core.progress import SILENT, Progress
from ...readers.inference.dates import date_in, date_of
from ..job import open_job
from ..request import Request
from ..run import run
from .scene_outputs import SceneOutputs, fingerprint_of, row_of
from .summary import Row


class Task(NamedTuple):
    """`name` is the scene's path within the input folder, and its outputs' within `output`. It is plain JSON."""

    path: str
    name: str
    output: str
    request: str  # from Request.to_json
    extras: Sequence[str] = ()  # as in SceneOutputs


def screen(task: Task, progress: Progress = SILENT) -> Row:
    """Mask one scene, and return its row. Any error but a cancel goes into the row, so that the batch goes on."""
    return row_of(task.name, date_in(task.name.rpartition("/")[2]), partial(_screen, task, progress))


def screen_json(text: str) -> str:
    """`screen` for a worker, whose Python need not be the sender's."""
    return json.dumps(screen(Task(*json.loads(text))))


def _screen(task: Task, progress: Progress) -> Row:
    warnings: list[str] = []
    progress = replace(progress, info=SILENT.info, warn=warnings.append).redacted()
    request = Request.from_json(task.request)
    with open_job(task.path, request, progress) as job:
        outputs = SceneOutputs(folder=task.output, name=task.name, day=date_of(job.scene), extras=task.extras)
        return outputs.write(job, partial(run, job), fingerprint_of(job, request), warnings, progress)
