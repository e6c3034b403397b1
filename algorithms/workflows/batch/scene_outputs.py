"""The files of one scene in a batch's or a series' folder, and whether an earlier run has written them already."""

from __future__ import annotations

import datetime
import hashlib
import json
import os
import shutil
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable

import numpy as np

from ...core.errors import AreaMissed, Cancelled, CloudsieveError, sentence_for
from ...core.mask import MaskClass, cloud_cover, cover, in_classes
from ...core.package import version
from ...core.progress import SILENT, Progress
from ...display.styles import true_colour_style
from ...masks.apply import write_masked
from ...masks.read import STEPS_ITEM, read_mask
from ...masks.write import run_record
from ...rasters import staging
from ...rasters.gdal_access import open_raster
from ...rasters.outputs import Outputs, reserved
from ...rasters.styles import style_path
from ..job import Job
from ..request import Request
from ..result import Result, save
from .summary import FAILED, OK, OUTSIDE, SKIPPED, Row

NAME_ITEM = "CLOUDSIEVE_SCENE"  # as in the summary
DATE_ITEM = "CLOUDSIEVE_DATE"
# The mask is moved into place last, so if it exists, the others do.
ENDINGS = {
    "QUICKLOOK": ".quicklook.png",
    "PROBABILITY": ".prob.tif",
    "CLOUD_FREE": ".clear.tif",
    "OUTPUT": ".mask.tif",
}
HIDDEN = (MaskClass.CLOUD, MaskClass.THIN_CLOUD, MaskClass.SHADOW)
_COLUMNS = {"QUICKLOOK": "quicklook", "PROBABILITY": "probability", "CLOUD_FREE": "cloud_free", "OUTPUT": "mask"}
_EDITED_ENDING = ".edited.tif"
_FINGERPRINT_ITEM = "CLOUDSIEVE_BATCH_INPUT"
_ROW_ITEM = "CLOUDSIEVE_BATCH_RESULT"
# Beside the columns, that item notes the optional files, and the steps that the run itself took.
_EXTRAS = "extras"
_OWN_STEPS = "steps"
_AREA_FIELDS = ("name", "polygons", "crs", "is_box")
_LONGEST_NAME = 255

FindMask = Callable[[Collection[str], Progress], Result]


@dataclass(frozen=True)
class SceneOutputs:
    """`name` is the scene's in the summary, and that of its files within `folder`.

    `extras` may hold PROBABILITY and CLOUD_FREE. No file may replace one of the `inputs`.
    """

    folder: str
    name: str
    day: datetime.date | None
    extras: Collection[str] = ()
    inputs: Sequence[str] = ()

    def write(self, job: Job, find: FindMask, fingerprint: str, warnings: list[str], progress: Progress) -> Row:
        """Write the files unless they are up to date, and return the row. `warnings` are gathered by `progress`."""
        wanted = self._wanted(job, progress)
        stem = output_stem(self.name, self.folder)
        files = {name: stem + ending for name, ending in ENDINGS.items() if name in wanted}
        paths = {name: os.path.join(self.folder, file) for name, file in files.items()}
        columns: dict = {_COLUMNS[name]: file for name, file in files.items()}
        row = Row(self.name, date=str(self.day or ""), **columns)
        earlier = _record_in(paths["OUTPUT"])
        if earlier.get(_FINGERPRINT_ITEM) == fingerprint and _has_all(paths, earlier):
            return row._replace(status=SKIPPED, **_earlier_columns(paths["OUTPUT"], earlier, progress))

        inputs = (*job.files, *self.inputs)
        with reserved(paths, inputs=inputs, suffixes={"QUICKLOOK": ".png"}) as outputs:
            result = find(paths, progress.part(0, 0.85))
            if "CLOUD_FREE" in paths:
                self._write_cloud_free(job, result, outputs, progress.part(0.85, 0.95))
            if _is_edited(earlier):
                _keep_edited_mask(paths["OUTPUT"], os.path.join(self.folder, stem + _EDITED_ENDING), progress)
            columns = {"detector": result.detector, **_shares(result.mask), "message": " ".join(warnings)}
            noted = {_EXTRAS: sorted(wanted & set(self.extras)), _OWN_STEPS: result.writer.record.get(STEPS_ITEM, "")}
            notes = {
                _FINGERPRINT_ITEM: fingerprint,
                _ROW_ITEM: json.dumps({**columns, **noted}),
                NAME_ITEM: self.name,
                DATE_ITEM: row.date,
            }
            save(result, outputs, progress.part(0.95, 1), {name: text for name, text in notes.items() if text})
        return row._replace(status=OK, **columns)

    def _wanted(self, job: Job, progress: Progress) -> set[str]:
        wanted = {"QUICKLOOK", "OUTPUT", *self.extras}
        if "PROBABILITY" in wanted and all(each.name != "PROBABILITY" for each in job.detector.outputs):
            progress.warn(f"The detector {job.detector.id} gives no probability; set DETECTOR to combined for one.")
            wanted.remove("PROBABILITY")
        return wanted

    def _write_cloud_free(self, job: Job, result: Result, outputs: Outputs, progress: Progress) -> None:
        scene = job.scene.cropped(job.selection.window) if job.selection else job.scene
        record = run_record(scene.name, {"CLASSES": list(map(int, HIDDEN))}, algorithm="applymask")
        dated = {"acquisition_date": str(self.day)} if self.day else {}
        with outputs.writing("CLOUD_FREE") as path:
            write_masked(
                path,
                scene,
                in_classes(result.mask, (*HIDDEN, MaskClass.NO_DATA)),
                style=true_colour_style(scene),
                record={**dated, **record, NAME_ITEM: self.name},
                progress=replace(progress, warn=SILENT.warn),  # an overcast date is no surprise here
            )


def asked_extras(*, probability: bool, cloud_free: bool) -> tuple[str, ...]:
    """Return the names of the optional files that are asked for."""
    return tuple(name for name, is_asked in (("PROBABILITY", probability), ("CLOUD_FREE", cloud_free)) if is_asked)


def row_of(name: str, day: datetime.date | None, work: Callable[[], Row]) -> Row:
    """Return the row of one scene's work. Any error but a cancel goes into the row, so that the others go on."""
    began = time.perf_counter()
    try:
        row = work()
    except Cancelled:
        raise
    except AreaMissed as error:
        row = Row(name, status=OUTSIDE, message=str(error), date=str(day or ""))
    except Exception as error:
        row = Row(name, status=FAILED, message=sentence_for(error), date=str(day or ""))
    return row._replace(time=round(time.perf_counter() - began, 3))


def output_stem(name: str, output: str) -> str:
    """Return the path of a scene's outputs within the output folder, without their endings.

    It is the scene's own `name`, unless that is too long for the system. It is then cut, and ends in a checksum.
    """
    longest_ending = max(ENDINGS.values(), key=len)
    room = staging.LONGEST_PATH - len(output) - 1 - len(longest_ending) - staging.ADDED_LENGTH
    file_name = name.rpartition("/")[2]
    longest_name = _LONGEST_NAME - len(f"{longest_ending}.aux.xml")
    if len(name) <= room and len(os.fsencode(file_name)) <= longest_name:
        return name
    checksum = hashlib.sha256(os.fsencode(name)).hexdigest()[:8]
    return f"{file_name[: max(0, min(room, longest_name // 3) - len(checksum) - 1)]}~{checksum}"


def fingerprint_of(job: Job, request: Request, *more: str) -> str:
    """Return what changes whenever the mask would. Folders are left out, so that an archive may be moved."""
    stamps = file_stamps((*job.scene.files, job.scene.paired_product, *job.inputs.values()))
    preset = replace(job.preset(job.changes), inputs=dict.fromkeys(job.inputs, ""))
    areas = [{name: getattr(area, name) for name in _AREA_FIELDS} for area in request.areas]
    text = json.dumps([version(), json.loads(preset.text()), areas, stamps, *more], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def file_stamps(paths: Sequence[str | None]) -> list[tuple[str, int, int]]:
    """Return the name, size and time of each local file among some paths."""
    files = {Path(path) for path in paths if path and os.path.isfile(path)}
    return sorted((file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files)


def _shares(classes: np.ndarray) -> dict[str, float]:
    shares = {
        "cloud_cover": cloud_cover(classes),
        "shadow": cover(classes, (MaskClass.SHADOW,)),
        "snow": cover(classes, (MaskClass.SNOW, MaskClass.THIN_SNOW)),
        "clear": cover(classes, (MaskClass.CLEAR,)),
    }
    return {name: round(share, 2) for name, share in shares.items()}


def _record_in(mask: str) -> Mapping[str, str]:
    try:
        return open_raster(mask).GetMetadata() if os.path.isfile(mask) else {}
    except CloudsieveError:
        return {}


def _noted(record: Mapping[str, str]) -> dict:
    try:
        return dict(json.loads(record[_ROW_ITEM]))
    except (KeyError, ValueError, TypeError):
        return {}


def _has_all(paths: Mapping[str, str], record: Mapping[str, str]) -> bool:
    """An optional file counts only if it was written with this mask, since it may be left from other settings."""
    written = {"QUICKLOOK", "OUTPUT", *_noted(record).get(_EXTRAS, ())}
    files = [*paths.values(), str(style_path(paths["OUTPUT"]))]
    return paths.keys() <= written and all(map(os.path.isfile, files))


def _earlier_columns(mask: str, record: Mapping[str, str], progress: Progress) -> dict:
    """Earlier versions noted only the cloud cover, and a user's edit changes the shares."""
    columns = {name: value for name, value in _noted(record).items() if name in Row._fields}
    if "clear" not in columns or _is_edited(record):
        columns.update(_shares(read_mask(mask, progress=progress.in_worker()).classes))
    return columns


def _is_edited(record: Mapping[str, str]) -> bool:
    return record.get(STEPS_ITEM, "") != _noted(record).get(_OWN_STEPS, "")


def _keep_edited_mask(mask: str, copy: str, progress: Progress) -> None:
    with reserved({"COPY": copy}) as outputs, outputs.writing("COPY") as path:
        shutil.copyfile(mask, path)
    progress.warn(f"The mask that you had edited is kept as {os.path.basename(copy)}; delete it to use the new one.")
