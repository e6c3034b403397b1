"""The tuning window's run at full resolution, and its layers in the project."""

from __future__ import annotations

import os
from typing import Callable

from qgis.core import QgsMapLayer, QgsProcessingUtils, QgsProject, QgsRasterLayer

from ...algorithms.core.progress import Progress
from ...algorithms.detectors.declaration import MASK
from ...algorithms.workflows.any_mask import UNPAINTED_ITEM, keep_copy
from ...algorithms.workflows.job import open_job
from ...algorithms.workflows.origin import record_of, scene_title, side_path
from ...algorithms.workflows.picture import path_beside
from ...algorithms.workflows.preview import Source
from ...algorithms.workflows.run import run_and_save
from ...processing_provider.layers import (
    add_picture,
    announce_mask,
    is_temporary,
    layers_of,
    layers_showing,
    mark_as_picture,
    needs_picture,
    reload_layers,
)
from ..state.tuner import Tuner


def start_full_run(tuner: Tuner, path: str, then: Callable[[float], None]) -> None:
    """Write the tuned and painted mask to `path` in the background, load it, and call `then` with its cloud cover."""
    source = tuner.full_source()
    if source is None:
        return
    project = QgsProject.instance()
    strokes = tuner.strokes.all
    is_saved = not is_temporary(path)
    paths = {"OUTPUT": path}
    if needs_picture(path, [layer.source() for layer in layers_showing(source.path, project)]):
        paths["PICTURE"] = path_beside(path) if is_saved else QgsProcessingUtils.generateTempFilename("picture.tif")
    start = source.request.inputs.get(MASK.name)
    copy = _copy_path(start, path)

    def work(progress: Progress) -> float:
        if start and copy:  # painting could not resume without it
            keep_copy(start, copy, progress)
        with open_job(*(source.with_input(MASK.name, copy) if copy else source), progress) as job:
            return run_and_save(job, paths, progress, sharp_picture=is_saved).cloud_cover

    def load(cover: float) -> None:
        mask = _mask_layer(path, f"Cloud mask of {scene_title(source.path)}", project)
        if (earlier := tuner.masks.get(source.path)) != start:
            _remove_if_temporary(earlier, project)
        tuner.masks[source.path] = path
        if start and copy:
            tuner.move_given_mask(start, copy)
        if is_saved:
            tuner.strokes.note_in_mask(source.path, strokes)
        _show_picture(paths.get("PICTURE"), source, mask, project)
        announce_mask(mask, cover)
        then(cover)

    tuner.run_in_background(work, load)


def _copy_path(start: str | None, path: str) -> str | None:
    """Return where to keep the mask that a saved one starts from, if it is temporary or is ours and is replaced."""
    if start is None or is_temporary(path):
        return None
    is_replaced = os.path.exists(path) and os.path.exists(start) and os.path.samefile(start, path)
    if is_temporary(start) or (is_replaced and record_of(start)):
        return side_path(path, "unpainted", lambda record: UNPAINTED_ITEM in record)
    return None


def _remove_if_temporary(path: str | None, project: QgsProject) -> None:
    if path and is_temporary(path):
        project.removeMapLayers([layer.id() for layer in layers_of(path, project)])


def _show_picture(path: str | None, source: Source, mask: QgsMapLayer, project: QgsProject) -> None:
    if path:
        picture = add_picture(path, f"Picture of {scene_title(source.path)}", mask, project, image=source.path)
        if not source.request.areas:
            mark_as_picture(picture, source.path)


def _mask_layer(path: str, name: str, project: QgsProject) -> QgsMapLayer:
    """A layer of the file that was there before keeps its name, its style and its place."""
    if layers := layers_of(path, project):
        reload_layers([path], project)
        return layers[0]
    mask = project.addMapLayer(QgsRasterLayer(path, name), False)
    project.layerTreeRoot().insertLayer(0, mask)
    return mask
