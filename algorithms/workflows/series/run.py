"""Writing the masks of a series into a folder, as a batch writes its own."""

from __future__ import annotations

import hashlib
import json
import os
import secrets
from collections.abc import Collection, Generator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...core.progress import SILENT, Progress
from ...readers.inference.dates import date_in
from ...series import Date, Series
from ..batch.overview import check_output_folder, collect_rows
from ..batch.scene_outputs import SceneOutputs, file_stamps, fingerprint_of, row_of
from ..batch.summary import FAILED, OUTSIDE, Row
from ..request import Request
from .masks import SeriesMasker


def run_series(
    series: Series, output: Path, request: Request, *, extras: Collection[str] = (), progress: Progress = SILENT
) -> list[Row]:
    """Write each date's mask under `output`, and return a row for each. `extras` are as in SceneOutputs."""
    check_output_folder(output, request.files)
    planned = [
        *(Row(date.name, date=str(date.day or "")) for date in series.dates),
        *(_left_out(name, OUTSIDE, "It lies outside the area.") for name in series.outside),
        *(_left_out(name, FAILED, reason) for name, reason in series.unreadable.items()),
    ]
    return collect_rows(output, planned, _finished_rows(series, output, request, extras, progress), progress)


def _left_out(name: str, status: str, reason: str) -> Row:
    return Row(name, status=status, message=reason, date=str(date_in(name) or ""))


def _finished_rows(
    series: Series, output: Path, request: Request, extras: Collection[str], progress: Progress
) -> Generator[Row, None, None]:
    all_dates = _fingerprint_of_dates(series)
    inside = os.path.join(os.path.realpath(output), "")
    at_risk = [file for file in series.files if os.path.realpath(file).startswith(inside)]

    def write(masker: SeriesMasker, date: Date, own_progress: Progress) -> Row:
        warnings = [*date.warnings]
        if len(date.images) > 1:
            warnings.append(f"It is joined with {', '.join(image.name for image in date.images[1:])}.")
        noting = replace(own_progress, info=SILENT.info, warn=warnings.append).redacted()
        outputs = SceneOutputs(folder=str(output), name=date.name, day=date.day, extras=extras, inputs=at_risk)
        with masker.open_job(date, noting) as job:
            fingerprint = fingerprint_of(job, request, all_dates)
            return outputs.write(job, partial(masker.result, date, job), fingerprint, warnings, noting)

    count = len(series.dates)
    with SeriesMasker(series, request, output) as masker:
        for done, date in enumerate(series.dates):
            part = progress.part(done / count, (done + 1) / count)
            yield row_of(date.name, date.day, partial(write, masker, date, part))


def _fingerprint_of_dates(series: Series) -> str:
    """Return what changes whenever a date is added, removed or changed, since each mask depends on the others."""
    images = [image for date in series.dates for image in date.images]
    if any(image.source.array is not None for image in images):
        return secrets.token_hex()  # nothing tells whether an array is the same as before
    stamps = [file_stamps(_files_of(files)) for files in dict.fromkeys(image.files for image in images)]
    readings = [(image.name, str(image.day), image.reading.changes()) for image in images]
    return hashlib.sha256(json.dumps([stamps, readings]).encode()).hexdigest()


def _files_of(paths: Sequence[str]) -> list[str]:
    """A Zarr store is a folder, whose reader lists no file."""
    if any(map(os.path.isfile, paths)):
        return list(paths)
    return [os.path.join(folder, name) for path in set(paths) for folder, _, names in os.walk(path) for name in names]
