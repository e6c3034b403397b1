"""The parameters for images and polygons, which may be layers, or paths that are left to our own readers."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...algorithms.core.errors import InputError
from .parameters import copied
from .widget_hook import ask_for_additions


class ProductParameter(QgsProcessingParameterRasterLayer):
    """A raster parameter that leaves the judging of a path to our readers, which can say what is wrong with it."""

    def __init__(self, name: str, label: str = "", default: object = None, optional: bool = False) -> None:
        super().__init__(name, label, default, optional)
        ask_for_additions(self)

    def clone(self) -> ProductParameter:
        return copied(self, ProductParameter(self.name(), self.description(), self.defaultValue()))

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        return _is_path(value) or super().checkValueIsAcceptable(value, context)

    def createFileFilter(self) -> str:
        products = "*.he5 *.hdf *.hdf5 *.HDF5 *.h5 *.nc *.dim *.zip *.tar *.tar.gz *.tgz *.xml *.XML *.json *MTL.txt"
        return f"All files (*);;Products ({products});;ENVI header (*.hdr);;{super().createFileFilter()}"


class ProductsParameter(QgsProcessingParameterMultipleLayers):
    """A list of rasters that leaves the judging of each path to our readers, since QGIS cannot open every product."""

    def __init__(self, name: str, label: str, optional: bool = False) -> None:
        super().__init__(name, label, QgsProcessing.SourceType.TypeRaster, None, optional)

    def clone(self) -> ProductsParameter:
        twin = ProductsParameter(self.name(), self.description())
        twin.setLayerType(self.layerType())
        return copied(self, twin)

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        entries = value if isinstance(value, (list, tuple)) else [value]
        return any(map(_is_path, entries)) or super().checkValueIsAcceptable(value, context)


class LabelsParameter(QgsProcessingParameterMapLayer):
    """A raster of classes, or a layer of polygons."""

    def __init__(self, name: str, label: str, optional: bool = False) -> None:
        kinds = [QgsProcessing.SourceType.TypeRaster, QgsProcessing.SourceType.TypeVectorPolygon]
        super().__init__(name, label, None, optional, kinds)

    def clone(self) -> LabelsParameter:
        return copied(self, LabelsParameter(self.name(), self.description()))

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        return _is_path(value) or super().checkValueIsAcceptable(value, context)


class PolygonsParameter(QgsProcessingParameterFeatureSource):
    """A layer or a file of polygons. QGIS would check a path by opening it, and follow wherever the file leads."""

    def __init__(self, name: str, label: str, optional: bool = False) -> None:
        super().__init__(name, label, [QgsProcessing.SourceType.TypeVectorPolygon], None, optional)

    def clone(self) -> PolygonsParameter:
        return copied(self, PolygonsParameter(self.name(), self.description()))

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        return is_read_by_core(value) or super().checkValueIsAcceptable(value, context)


def is_read_by_core(value: object) -> bool:
    """Whether a value is the path of a file, or leads into an archive or to a server, which the core alone guards."""
    if not isinstance(value, str):
        return False
    is_link_or_member = value.lower().startswith(("/vsi", "http://", "https://")) and not value.startswith("/vsimem/")
    is_zip = value.partition("|")[0].lower().endswith(".zip")
    return is_link_or_member or is_zip or os.path.isfile(value)


def _is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike)) and bool(str(value))


def vector_path(layer: QgsVectorLayer) -> str:
    """Return a file that holds just what a layer shows: its own, or else a temporary copy."""
    is_as_stored = not (layer.subsetString() or layer.isModified()) and layer.crs() == layer.dataProvider().crs()
    if is_as_stored and layer.source().lower().endswith((".shp", ".geojson")) and os.path.isfile(layer.source()):
        return layer.source()
    from ...algorithms.rasters.feature_writer import save_layer
    from ..vectors import layer_of

    path = QgsProcessingUtils.generateTempFilename("polygons.gpkg")
    save_layer(path, layer_of(layer))
    return path


def product_path(parameter: QgsProcessingParameterDefinition, value: Any, context: QgsProcessingContext) -> str | None:
    """Return the path behind a ProductParameter's value, or None if there is none. Call it on the context's thread."""
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    takes_polygons = isinstance(parameter, QgsProcessingParameterMapLayer)
    if _is_path(value):
        text = str(value)
        may_load = takes_polygons and "|" in text and not is_read_by_core(text)
        layer = None if os.path.exists(text) else QgsProcessingUtils.mapLayerFromString(text, context, may_load)
        value = layer or text
    if takes_polygons and isinstance(value, QgsVectorLayer):
        return vector_path(value)
    if not value:
        if parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
            return None
        raise InputError(f"{parameter.name()} is empty; choose an image.")
    if not isinstance(value, str):
        if not isinstance(value, QgsRasterLayer) or value.providerType() != "gdal":
            raise InputError(f"{parameter.name()} is not a raster file; choose one, or export the layer as a GeoTIFF.")
        value = value.source()
    from ...algorithms.readers.sources import without_options

    return without_options(value)
