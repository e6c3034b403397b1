"""The tuning window's run at full resolution, and its layers in the project."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsProcessingUtils, QgsProject, QgsRasterLayer

from ...algorithms.core.progress import Progress
from ...algorithms.workflows.job import open_job
from ...algorithms.workflows.origin import scene_title
from ...algorithms.workflows.run import run_and_save
from ...processing_provider.layers import add_picture, announce_mask, is_shown, mark_as_picture
from ..state.tuner import Tuner


def start_full_run(tuner: Tuner, path: str, then: Callable[[float], None]) -> None:
    """Write the tuned and painted mask to `path` in the background, load it, and call `then` with its cloud cover."""
    source = tuner.full_source()
    if source is None:
        return
    project = QgsProject.instance()
    strokes = tuner.strokes.all
    paths = {"OUTPUT": path}
    if not is_shown(source.path, project):
        paths["PICTURE"] = QgsProcessingUtils.generateTempFilename("picture.tif")

    def work(progress: Progress) -> float:
        with open_job(source.path, source.request, progress) as job:
            return run_and_save(job, paths, progress, corrections=strokes).cloud_cover

    def load(cover: float) -> None:
        tuner.strokes.note_in_mask(source.path, strokes)
        title = scene_title(source.path)
        replaced = [layer.id() for layer in project.mapLayers().values() if layer.source() == path]
        project.removeMapLayers(replaced)  # they show the file that was there before
        mask = project.addMapLayer(QgsRasterLayer(path, f"Cloud mask of {title}"), False)
        project.layerTreeRoot().insertLayer(0, mask)
        if "PICTURE" in paths:
            picture = add_picture(paths["PICTURE"], f"Picture of {title}", mask, project)
            if not source.request.areas:
                mark_as_picture(picture, source.path)
        announce_mask(mask, cover)
        then(cover)

    tuner.background.submit("run", work, load)
