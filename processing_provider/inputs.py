"""The parameter for an image, which may be a layer or the path of a product that QGIS cannot open."""

from __future__ import annotations

import os
import re
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterRasterLayer,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
)

from ..algorithms.errors import InputError
from .base import copied

# QGIS opens one cube of a PRISMA product, or one resolution of a Sentinel-2 one, and we need all of it.
_SUBDATASETS = (
    re.compile(r'HDF5:"?(.+\.he5)"?:/', re.IGNORECASE),
    re.compile(r'HDF4_SDS:\w+:"(.+)":\d'),
    re.compile(r"SENTINEL2_L\w+:/vsizip/(.+?\.zip)/", re.IGNORECASE),
    re.compile(r"SENTINEL2_L\w+:(.+\.xml):", re.IGNORECASE),
)


class ProductParameter(QgsProcessingParameterRasterLayer):
    """A raster parameter that leaves the judging of a path to our readers, which can say what is wrong with it."""

    def clone(self) -> ProductParameter:
        return copied(self, ProductParameter(self.name(), self.description(), self.defaultValue()))

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        if isinstance(value, (str, os.PathLike)) and str(value):
            return True
        return super().checkValueIsAcceptable(value, context)

    def createFileFilter(self) -> str:
        products = "*.he5 *.hdf *.dim *.zip MTD_MSI*.xml"
        return f"All files (*);;Products ({products});;ENVI header (*.hdr);;{super().createFileFilter()}"


def product_path(parameter: QgsProcessingParameterDefinition, value: Any, context: QgsProcessingContext) -> str | None:
    """Return the path behind a ProductParameter's value, or None if there is none. Call it on the context's thread."""
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    if isinstance(value, (str, os.PathLike)) and str(value):
        text = str(value)
        layer = None if os.path.exists(text) else QgsProcessingUtils.mapLayerFromString(text, context, False)
        value = layer or text
    if not value:
        if parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
            return None
        raise InputError(f"{parameter.name()} is empty; choose an image.")
    if not isinstance(value, str):
        if not isinstance(value, QgsRasterLayer) or value.providerType() != "gdal":
            raise InputError(f"{parameter.name()} is not a raster file; choose one, or export the layer as a GeoTIFF.")
        value = value.source()
    return next((match[1] for pattern in _SUBDATASETS if (match := pattern.match(value))), value)
