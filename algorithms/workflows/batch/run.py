"""A whole batch: finding the scenes, handing them out, and keeping the summary."""

from __future__ import annotations

import os
import time
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ...core.dependencies import optional_module
from ...core.errors import InputError, OutputError
from ...core.progress import SILENT, Progress
from ...display import contact_sheet
from ...display.contact_sheet import Entry, write_contact_sheet
from ...rasters.input_files import refuse_replacing
from ...rasters.staging import remove_leftovers
from ...readers.discovery import find_scenes, matches_pattern
from ..request import Request
from . import footprints, summary
from .cluster import on_cluster
from .footprints import write_footprints
from .summary import FAILED, OUTSIDE, Row, write_summary
from .task import Task, screen

_SUMMARY_SECONDS = 5
_MAX_LISTED = 10


def run_batch(
    folder: Path, output: Path, request: Request, *, pattern: str = "", scheduler: str = "", progress: Progress = SILENT
) -> list[Row]:
    """Mask every scene in the tree `folder`, write the outputs under `output`, and return a row for each scene.

    `pattern` is one or more wildcards, with semicolons between, for a scene's name or its path within `folder`.
    `scheduler` is the address of a Dask scheduler, or empty for this machine.
    """
    tasks = _tasks(folder.absolute(), output.absolute(), request, pattern, progress)
    progress.info(f"{len(tasks)} scenes were found.")
    if scheduler and not optional_module("distributed"):
        progress.warn("dask.distributed is missing or broken here, so the batch runs on this machine; install it.")
        scheduler = ""
    rows = {task.name: Row(task.name) for task in tasks}
    saved_at = -float("inf")
    done = 0
    try:
        with closing(on_cluster(tasks, scheduler, progress) if scheduler else _run_locally(tasks, progress)) as results:
            for done, row in enumerate(results, 1):
                rows[row.scene] = row
                _log(row, progress)
                progress.report(done / len(tasks))
                if time.monotonic() - saved_at > _SUMMARY_SECONDS:
                    write_summary(output, rows.values())
                    saved_at = time.monotonic()
        write_footprints(output, rows.values())
        write_contact_sheet(output, [_sheet_entry(row) for row in rows.values()])
        remove_leftovers(output)
    finally:
        if done:  # else an earlier summary says more
            write_summary(output, rows.values())
    return list(rows.values())


def _sheet_entry(row: Row) -> Entry:
    return Entry(**{name: getattr(row, name) for name in Entry._fields})


def _log(row: Row, progress: Progress) -> None:
    if row.status == FAILED:
        progress.warn(f"{row.scene}: failed, {row.message}")
    elif row.status == OUTSIDE:
        progress.info(f"{row.scene}: outside the area.")
    else:
        progress.info(f"{row.scene}: {row.status}, {row.cloud_cover} % cloud by {row.detector}")


def _run_locally(tasks: Sequence[Task], progress: Progress) -> Generator[Row, None, None]:
    """One scene at a time, since each uses all cores."""
    for index, task in enumerate(tasks):
        yield screen(task, progress.part(index / len(tasks), (index + 1) / len(tasks)))


def _tasks(folder: Path, output: Path, request: Request, pattern: str, progress: Progress) -> list[Task]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; choose the folder that holds the scenes.")
    if output.is_file():
        raise OutputError(f"{output} is a file; give the output the name of a folder.")
    refuse_replacing([output / each.NAME for each in (summary, footprints, contact_sheet)], request.files)
    request_text = _checked(request).to_json()
    tasks = []
    left_out = []

    def is_wanted(each: Path) -> bool:
        return each == folder or each.resolve() != output.resolve()

    def leave_out(path: Path, reason: str) -> None:
        if not path.name.endswith((".mask.tif", ".quicklook.png")):  # an earlier batch's outputs
            left_out.append(f"{path.relative_to(folder).as_posix()} ({reason})")

    for path in find_scenes(folder, is_wanted, leave_out):
        progress.check()
        name = path.relative_to(folder).as_posix() if path != folder else folder.name
        if matches_pattern(path, folder, pattern):
            tasks.append(Task(path=str(path), name=name, output=str(output), request=request_text))
    _report_left_out(left_out, progress)
    if not tasks:
        matching = f" that matches {pattern[:60]!r}" if pattern.strip() else ""
        raise InputError(f"{folder.name} holds no scene{matching}; check the folder and the pattern.")
    return tasks


def _report_left_out(files: Sequence[str], progress: Progress) -> None:
    """Name the first few in a warning, and the rest in the log."""
    if files:
        more = f"; and {len(files) - _MAX_LISTED} more, listed below" if len(files) > _MAX_LISTED else ""
        progress.warn(f"These files are not scenes, and are left out: {'; '.join(files[:_MAX_LISTED])}{more}.")
    for file in files[_MAX_LISTED:]:
        progress.info(f"Left out: {file}.")


def _checked(request: Request) -> Request:
    """Refuse bad settings once, and not for each scene. The workers get the second inputs by their whole paths."""
    candidates, _ = request.candidates()
    preset = request.preset.checked_for(candidates[0].id)
    candidates[0].settings_type.checked(request.settings)
    return replace(
        request,
        preset=preset if len(candidates) == 1 else request.preset,
        inputs={name: os.path.abspath(path) if os.path.exists(path) else path for name, path in request.inputs.items()},
    )
