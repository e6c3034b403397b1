"""One scene of a batch. This is all that a Dask worker runs."""

from __future__ import annotations

import hashlib
import json
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...core.errors import AreaMissed, Cancelled, CloudsieveError, sentence_for
from ...core.package import version
from ...core.progress import SILENT, Progress
from ...rasters import staging
from ...rasters.gdal_access import open_raster
from ...rasters.outputs import reserved
from ...rasters.styles import style_path
from ..job import Job, open_job
from ..request import Request
from ..result import save
from ..run import run
from .summary import FAILED, OK, OUTSIDE, SKIPPED, Row

_FINGERPRINT_ITEM = "CLOUDSIEVE_BATCH_INPUT"
_ROW_ITEM = "CLOUDSIEVE_BATCH_RESULT"
_AREA_FIELDS = ("name", "polygons", "crs", "is_box")
_QUICKLOOK_ENDING = ".quicklook.png"
_LONGEST_NAME = 255


class Task(NamedTuple):
    """`name` is the scene's path within the input folder, and its outputs' within `output`. It is plain JSON."""

    path: str
    name: str
    output: str
    request: str  # from Request.to_json


def screen(task: Task, progress: Progress = SILENT) -> Row:
    """Mask one scene, and return its row. Any error but a cancel goes into the row, so that the batch goes on."""
    began = time.perf_counter()
    try:
        row = _screen(task, progress)
    except Cancelled:
        raise
    except AreaMissed as error:
        row = Row(task.name, status=OUTSIDE, message=str(error))
    except Exception as error:
        row = Row(task.name, status=FAILED, message=sentence_for(error))
    return row._replace(time=round(time.perf_counter() - began, 3))


def screen_json(text: str) -> str:
    """`screen` for a worker, whose Python need not be the sender's."""
    return json.dumps(screen(Task(*json.loads(text))))


def output_stem(name: str, output: str) -> str:
    """Return the path of a scene's outputs within the output folder, without their endings.

    It is the scene's own `name`, unless that is too long for the system. It is then cut, and ends in a checksum.
    """
    room = staging.LONGEST_PATH - len(output) - 1 - len(_QUICKLOOK_ENDING) - staging.ADDED_LENGTH
    file_name = name.rpartition("/")[2]
    longest_name = _LONGEST_NAME - len(f"{_QUICKLOOK_ENDING}.aux.xml")
    if len(name) <= room and len(os.fsencode(file_name)) <= longest_name:
        return name
    checksum = hashlib.sha256(os.fsencode(name)).hexdigest()[:8]
    return f"{file_name[: max(0, min(room, longest_name // 3) - len(checksum) - 1)]}~{checksum}"


def _screen(task: Task, progress: Progress) -> Row:
    warnings: list[str] = []
    progress = replace(progress, info=SILENT.info, warn=warnings.append).redacted()
    request = Request.from_json(task.request)
    stem = output_stem(task.name, task.output)
    row = Row(task.name, mask=f"{stem}.mask.tif", quicklook=f"{stem}{_QUICKLOOK_ENDING}")
    mask = os.path.join(task.output, row.mask)
    picture = os.path.join(task.output, row.quicklook)
    with open_job(task.path, request, progress) as job:
        fingerprint = _fingerprint(job, request)
        if earlier := _earlier_result(mask, picture, fingerprint):
            return row._replace(status=SKIPPED, **earlier)
        paths = {"QUICKLOOK": picture, "OUTPUT": mask}  # the mask is moved into place last, so if it exists, both do
        with reserved(paths, inputs=job.files, suffixes={"QUICKLOOK": ".png"}) as outputs:
            result = run(job, paths, progress.part(0, 0.9))
            columns: dict = {
                "detector": result.detector,
                "cloud_cover": round(result.cloud_cover, 2),
                "message": " ".join(warnings),
            }
            notes = {_FINGERPRINT_ITEM: fingerprint, _ROW_ITEM: json.dumps(columns)}
            save(result, outputs, progress.part(0.9, 1), notes)
    return row._replace(status=OK, **columns)


def _fingerprint(job: Job, request: Request) -> str:
    """Return what changes whenever the mask would. Folders are left out, so that an archive may be moved."""
    paths = (*job.scene.files, job.scene.paired_product, *job.inputs.values())
    files = {Path(path) for path in paths if path and os.path.isfile(path)}
    stamps = sorted((file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files)
    preset = replace(job.preset(job.changes), inputs=dict.fromkeys(job.inputs, ""))
    areas = [{name: getattr(area, name) for name in _AREA_FIELDS} for area in request.areas]
    text = json.dumps([version(), json.loads(preset.text()), areas, stamps], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _earlier_result(mask: str, picture: str, fingerprint: str) -> dict | None:
    if not all(map(os.path.isfile, (mask, picture, str(style_path(mask))))):
        return None
    try:
        items = open_raster(mask).GetMetadata()
    except CloudsieveError:
        return None
    return json.loads(items[_ROW_ITEM]) if items.get(_FINGERPRINT_ITEM) == fingerprint else None
