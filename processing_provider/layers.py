"""The project's layers: their own CRSs, the picture under a mask, announcing a mask, and reloading.

Use it on the main thread.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Callable

from qgis.core import QgsDataProvider, QgsDateTimeRange, QgsMapLayer, QgsProcessingUtils, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QThread, QTime

# Each is told of every mask that is loaded, and of its cloud cover in percent. The desktop's message bar listens.
mask_listeners: list[Callable[[QgsMapLayer, float], None]] = []
_SHOWS = "cloudsieve/shows"  # a layer's property: the image of which it is a whole picture


def announce_mask(layer: QgsMapLayer, cover: float) -> None:
    """Tell the listeners that a mask was loaded. `cover` is its cloud cover in percent."""
    for listener in mask_listeners:
        listener(layer, cover)


def layers_showing(image: str, project: QgsProject | None) -> list[QgsMapLayer]:
    """Return a project's layers of an image in colour, and its pictures of all of that image."""
    layers = []
    for layer in project.mapLayers().values() if project is not None else ():
        if isinstance(layer, QgsRasterLayer) and layer.isValid() and layer.bandCount() >= 3:
            shown = layer.customProperty(_SHOWS) or layer.source()
            if shown == image or _is_same_file(shown, image):
                layers.append(layer)
    return layers


def layers_of(path: str, project: QgsProject) -> list[QgsMapLayer]:
    """Return a project's layers of a file, however its path is spelled."""
    return [layer for layer in project.mapLayers().values() if _is_same_file(layer.source().partition("|")[0], path)]


def is_temporary(path: str) -> bool:
    """Return whether QGIS deletes a file when it closes."""
    return Path(QgsProcessingUtils.tempFolder()).resolve() in Path(path).resolve().parents


def needs_picture(mask: str, showing_files: Iterable[str]) -> bool:
    """Return whether none of the files that show a mask's image in the project lasts as long as the mask."""
    return not any(is_temporary(mask) or not is_temporary(file) for file in showing_files)


def assigned_crs_of(layers: Iterable[object]) -> dict[str, str]:
    """Return the CRS, as WKT, of each raster among `layers` whose own differs from its file's, by that file's path."""
    from ..algorithms.readers.sources import without_options

    rasters = [layer for layer in layers if isinstance(layer, QgsRasterLayer) and layer.isValid()]
    return {
        without_options(layer.source()): layer.crs().toWkt()
        for layer in rasters
        if layer.crs().isValid() and layer.crs() != layer.dataProvider().crs()
    }


def reload_layers(paths: Collection[str], project: QgsProject | None) -> None:
    """Have the layers of files that were just replaced show the new ones. It does nothing on another thread."""
    if project is None or project.thread() != QThread.currentThread():
        return
    for path in paths:
        for layer in layers_of(path, project):
            layer.setDataSource(layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
            layer.triggerRepaint()


def mark_as_picture(layer: QgsMapLayer, image: str) -> None:
    """Note that a layer shows the whole of an image, so that later runs add no second picture."""
    layer.setCustomProperty(_SHOWS, os.path.abspath(image))


def add_picture(path: str, name: str, mask: QgsMapLayer, project: QgsProject, *, image: str) -> QgsMapLayer:
    """Load a picture of an image just under a mask, in the place of that file's layers and of temporary pictures."""
    pictures = [each for each in layers_showing(image, project) if each.customProperty(_SHOWS)]
    replaced = [*layers_of(path, project), *(each for each in pictures if is_temporary(each.source()))]
    project.removeMapLayers(list({layer.id() for layer in replaced}))
    picture = project.addMapLayer(QgsRasterLayer(path, name), False)
    node = project.layerTreeRoot().findLayer(mask.id())
    group = project.layerTreeRoot() if node is None else node.parent()
    group.insertLayer(-1 if node is None else group.children().index(node) + 1, picture).setExpanded(False)
    return picture


def move_under(picture_path: str, mask_path: str, project: QgsProject) -> None:
    """Put one layer just under another, if both are loaded by now."""
    nodes = {node.layer().source(): node for node in project.layerTreeRoot().findLayers() if node.layer() is not None}
    picture = nodes.get(picture_path)
    mask = nodes.get(mask_path)
    if picture is None or mask is None:
        return
    # The copy comes first, since a layer that has no node left is removed from the project.
    mask.parent().insertChildNode(mask.parent().children().index(mask) + 1, picture.clone())
    picture.parent().removeChildNode(picture)


def set_days_covered(layer: QgsMapLayer) -> None:
    """Have the temporal controller show a composite for the days of its period."""
    from ..algorithms.rasters.gdal_access import open_raster

    items = open_raster(layer.source()).GetMetadata()
    first, last = (QDate.fromString(items[f"time_coverage_{end}"], Qt.DateFormat.ISODate) for end in ("start", "end"))
    begin, end = (QDateTime(day, QTime(0, 0), Qt.TimeSpec.UTC) for day in (first, last.addDays(1)))
    layer.temporalProperties().setFixedTemporalRange(QgsDateTimeRange(begin, end.addSecs(-1)))
    layer.temporalProperties().setIsActive(True)


def _is_same_file(one: str, other: str) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)
