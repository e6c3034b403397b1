"""Which layer a required field starts on. QGIS would put the active layer into each, be it an image or a mask."""

from __future__ import annotations

import os

import qgis.utils
from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ...algorithms.core.dependencies import missing_requirement

# What a field holds. A parameter names one in its metadata, and is for an image if it does not.
IMAGE = "image"
MASK = "mask"
LABELS = "labels"
_MASK_BAND = "Cloud mask"


def preselected(holds: str) -> str:
    """Return the id of the layer, or the path, that suits a field; an empty text if the project has none."""
    layers = _layers_in_order()
    rasters = [layer for layer in layers if isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"]
    masks = [layer for layer in rasters if _is_mask(layer)]
    others = [layer for layer in rasters if not _is_mask(layer)]
    if holds == MASK:
        suited = _own_masks_first(masks, rasters) or [layer for layer in others if layer.bandCount() == 1]
    elif holds == LABELS:
        mask = preselected(MASK)  # a mask that is compared with itself would score 1
        suited = [layer for layer in layers if _may_be_labels(layer) and layer.id() != mask]
    else:
        return _image(rasters, others)
    return suited[0].id() if suited else ""


def _active_layer() -> QgsMapLayer | None:
    return None if qgis.utils.iface is None else qgis.utils.iface.activeLayer()


def _layers_in_order() -> list[QgsMapLayer]:
    """Return the project's valid layers: the active one, and then the others from the top of the legend down."""
    layers = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    active = _active_layer()
    valid = [layer for layer in layers if layer is not None and layer.isValid()]
    return sorted(valid, key=lambda layer: layer != active)


def _is_mask(layer: QgsRasterLayer) -> bool:
    return layer.bandCount() == 1 and _MASK_BAND in layer.bandName(1)


def _may_be_labels(layer: QgsMapLayer) -> bool:
    if isinstance(layer, QgsVectorLayer):
        return layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry
    return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal" and layer.bandCount() == 1


def _own_masks_first(masks: list[QgsRasterLayer], rasters: list[QgsRasterLayer]) -> list[QgsRasterLayer]:
    """Return the `masks`, led by the first that was made from the active image."""
    if len(masks) < 2 or rasters[0] != _active_layer() or _is_mask(rasters[0]):
        return masks
    image = os.path.abspath(rasters[0].source())
    own = next((mask for mask in masks if _image_of(mask, rasters) == image), None)
    return sorted(masks, key=lambda mask: mask != own)


def _image(rasters: list[QgsRasterLayer], images: list[QgsRasterLayer]) -> str:
    """Return the first of the `rasters`, or if that is a mask, its own image; failing that, one of the `images`."""
    if images and images[0] == _active_layer():
        return images[0].id()
    if rasters and _is_mask(rasters[0]) and (path := _image_of(rasters[0], images)):
        return next((layer.id() for layer in images if os.path.abspath(layer.source()) == path), path)
    in_colour = [layer for layer in images if layer.bandCount() > 1]
    return (in_colour or images)[0].id() if images else ""


def _image_of(mask: QgsRasterLayer, loaded: list[QgsRasterLayer]) -> str | None:
    """Return the absolute path of the image that a mask was made from, if it can be found."""
    if missing_requirement() or not os.path.isfile(mask.source()):  # a form must not wait for the network
        return None
    from ...algorithms.workflows.origin import image_of

    path = image_of(mask.source(), [layer.source() for layer in loaded])
    return path and os.path.abspath(path)
