"""A whole batch: finding the scenes, and handing them out."""

from __future__ import annotations

import os
from collections.abc import Generator, Sequence
from dataclasses import replace
from pathlib import Path

from ...core.dependencies import optional_module
from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ...readers.discovery import find_scenes, matches_pattern
from ..request import Request
from .cluster import on_cluster
from .overview import check_output_folder, collect_rows
from .scene_outputs import ENDINGS
from .summary import Row
from .task import Task, screen

_MAX_LISTED = 10


def run_batch(
    folder: Path,
    output: Path,
    request: Request,
    *,
    pattern: str = "",
    extras: Sequence[str] = (),
    scheduler: str = "",
    progress: Progress = SILENT,
) -> list[Row]:
    """Mask every scene in the tree `folder`, write the outputs under `output`, and return a row for each scene.

    `pattern` is one or more wildcards, with semicolons between, for a scene's name or its path within `folder`.
    `extras` are as in SceneOutputs. `scheduler` is the address of a Dask scheduler, or empty for this machine.
    """
    tasks = _tasks(folder.absolute(), output.absolute(), request, pattern, extras, progress)
    progress.info(f"{len(tasks)} scenes were found.")
    if scheduler and not optional_module("distributed"):
        progress.warn("dask.distributed is missing or broken here, so the batch runs on this machine; install it.")
        scheduler = ""
    finished = on_cluster(tasks, scheduler, progress) if scheduler else _run_locally(tasks, progress)
    return collect_rows(output, [Row(task.name) for task in tasks], finished, progress)


def _run_locally(tasks: Sequence[Task], progress: Progress) -> Generator[Row, None, None]:
    """One scene at a time, since each uses all cores."""
    for index, task in enumerate(tasks):
        yield screen(task, progress.part(index / len(tasks), (index + 1) / len(tasks)))


def _tasks(
    folder: Path, output: Path, request: Request, pattern: str, extras: Sequence[str], progress: Progress
) -> list[Task]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; choose the folder that holds the scenes.")
    check_output_folder(output, request.files)
    request_text = checked_request(request).to_json()
    tasks = []
    left_out = []

    def is_wanted(each: Path) -> bool:
        return each == folder or each.resolve() != output.resolve()

    def leave_out(path: Path, reason: str) -> None:
        if not path.name.endswith(tuple(ENDINGS.values())):  # an earlier batch's outputs
            left_out.append(f"{path.relative_to(folder).as_posix()} ({reason})")

    for path in find_scenes(folder, is_wanted, leave_out):
        progress.check()
        name = path.relative_to(folder).as_posix() if path != folder else folder.name
        if matches_pattern(path, folder, pattern) and not _is_cloud_free_copy(path):
            tasks.append(Task(path=str(path), name=name, output=str(output), request=request_text, extras=extras))
    _report_left_out(left_out, progress)
    if not tasks:
        matching = f" that matches {pattern[:60]!r}" if pattern.strip() else ""
        raise InputError(f"{folder.name} holds no scene{matching}; check the folder and the pattern.")
    return tasks


def _is_cloud_free_copy(path: Path) -> bool:
    """Whether an earlier run wrote an image. Its mask lies beside it."""
    stem = path.name.removesuffix(ENDINGS["CLOUD_FREE"])
    return stem != path.name and path.with_name(stem + ENDINGS["OUTPUT"]).exists()


def _report_left_out(files: Sequence[str], progress: Progress) -> None:
    """Name the first few in a warning, and the rest in the log."""
    if files:
        more = f"; and {len(files) - _MAX_LISTED} more, listed below" if len(files) > _MAX_LISTED else ""
        progress.warn(f"These files are not scenes, and are left out: {'; '.join(files[:_MAX_LISTED])}{more}.")
    for file in files[_MAX_LISTED:]:
        progress.info(f"Left out: {file}.")


def checked_request(request: Request) -> Request:
    """Refuse bad settings once, and not for each scene. The workers get the second inputs by their whole paths."""
    candidates, _ = request.candidates()
    preset = request.preset.checked_for(candidates[0].id)
    candidates[0].settings_type.checked(request.settings)
    return replace(
        request,
        preset=preset if len(candidates) == 1 else request.preset,
        inputs={name: os.path.abspath(path) if os.path.exists(path) else path for name, path in request.inputs.items()},
    )
