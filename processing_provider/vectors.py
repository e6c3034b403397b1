"""Between QGIS's feature sources and sinks, and the core's plain vector layers."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from osgeo import ogr
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QMetaType, Qt, QTime, QVariant

from ..algorithms.core.errors import OutputError
from ..algorithms.core.progress import SILENT, Progress
from ..algorithms.rasters.features import Feature, Field, VectorLayer
from .forms.parameters import Parameters

# For each of OGR's types and subtypes, the name of its counterpart in QMetaType and in QVariant.
_TYPE_NAMES = {
    (ogr.OFTInteger, ogr.OFSTNone): ("Int", "Int"),
    (ogr.OFTInteger, ogr.OFSTBoolean): ("Bool", "Bool"),
    (ogr.OFTInteger64, ogr.OFSTNone): ("LongLong", "LongLong"),
    (ogr.OFTReal, ogr.OFSTNone): ("Double", "Double"),
    (ogr.OFTString, ogr.OFSTNone): ("QString", "String"),
    (ogr.OFTBinary, ogr.OFSTNone): ("QByteArray", "ByteArray"),
    (ogr.OFTDate, ogr.OFSTNone): ("QDate", "Date"),
    (ogr.OFTTime, ogr.OFSTNone): ("QTime", "Time"),
    (ogr.OFTDateTime, ogr.OFSTNone): ("QDateTime", "DateTime"),
}
# From QGIS 3.38 on, a field takes QMetaType's types, and warns of QVariant's.
_QT_TYPES = {
    kind: getattr(QMetaType.Type, meta_name) if Qgis.versionInt() >= 33800 else getattr(QVariant, variant_name)
    for kind, (meta_name, variant_name) in _TYPE_NAMES.items()
}
_OGR_TYPES = {int(qt_type): kind for kind, qt_type in _QT_TYPES.items()}
_TIME_CLASSES = {ogr.OFTDate: QDate, ogr.OFTTime: QTime, ogr.OFTDateTime: QDateTime}
# ISO's number for a kind of shape grows by these if it has heights, or measures.
_ISO_Z = 1000
_ISO_M = 2000


def layer_of(
    source: QgsProcessingFeatureSource | QgsVectorLayer, files: Iterable[str] = (), progress: Progress = SILENT
) -> VectorLayer:
    """Read a source as QGIS shows it: with its selection, filter, edits and CRS. `files` are those behind it."""
    if isinstance(source, QgsProcessingFeatureSource):
        # An outline that crosses itself still covers pixels, so it need not stop the run.
        found = source.getFeatures(QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    else:
        found = source.getFeatures()
    features = []
    for feature in found:
        progress.check()
        shape = None if feature.geometry().isEmpty() else bytes(feature.geometry().asWkb())
        features.append(Feature(shape, tuple(map(_plain_value, feature.attributes()))))
    kind = source.wkbType()
    flat_kind = int(QgsWkbTypes.flatType(kind))
    return VectorLayer(
        name=source.sourceName(),
        crs=source.sourceCrs().toWkt(),
        fields=tuple(map(_plain_field, source.fields())),
        features=features,
        geometry_type=ogr.GT_SetModifier(flat_kind, QgsWkbTypes.hasZ(kind), QgsWkbTypes.hasM(kind)),
        files=tuple(files),
    )


def fill_sink(
    algorithm: QgsProcessingAlgorithm, parameters: Parameters, context: QgsProcessingContext, layer: VectorLayer
) -> str:
    """Write a layer to an OUTPUT that is in memory or in a database, and return where it is."""
    fields = QgsFields()
    for field in layer.fields:
        usual = _QT_TYPES.get((field.type, ogr.OFSTNone), _QT_TYPES[ogr.OFTString, ogr.OFSTNone])
        qt_type = _QT_TYPES.get((field.type, field.subtype), usual)
        fields.append(QgsField(field.name, qt_type, "", field.width, field.precision))
    kind = layer.geometry_type
    iso_number = ogr.GT_Flatten(kind) + _ISO_Z * ogr.GT_HasZ(kind) + _ISO_M * ogr.GT_HasM(kind)
    crs = QgsCoordinateReferenceSystem.fromWkt(layer.crs)
    sink, destination = algorithm.parameterAsSink(
        parameters, "OUTPUT", context, fields, QgsWkbTypes.Type(iso_number), crs
    )
    try:
        for feature in layer.features:
            if not sink.addFeature(_qgis_feature(feature, layer, fields)):
                raise OutputError(f"OUTPUT cannot be written ({sink.lastError()}); choose a file instead.")
    finally:
        del sink  # which closes it
    return destination


def _plain_field(field: QgsField) -> Field:
    """Lists and objects become JSON texts, since few formats can store them."""
    if int(field.type()) not in _OGR_TYPES:
        return Field(field.name())
    kind, subtype = _OGR_TYPES[int(field.type())]
    return Field(field.name(), kind, subtype, max(field.length(), 0), max(field.precision(), 0))


def _plain_value(value: Any) -> object:
    if isinstance(value, (QDate, QTime, QDateTime)):
        return (
            value.toString(Qt.DateFormat.ISODate if isinstance(value, QDate) else Qt.DateFormat.ISODateWithMs) or None
        )
    if isinstance(value, QByteArray):
        return bytes(value)
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=str)
    if value is None or isinstance(value, QVariant):  # on Qt 5, a QVariant is NULL
        return None
    return value if isinstance(value, (int, float)) else str(value)


def _qgis_feature(feature: Feature, layer: VectorLayer, fields: QgsFields) -> QgsFeature:
    converted = QgsFeature(fields)
    converted.setAttributes([_qt_value(value, field) for value, field in zip(feature.values, layer.fields)])
    if feature.shape:
        shape = QgsGeometry()
        shape.fromWkb(feature.shape)
        if ogr.GT_IsSubClassOf(ogr.GT_Flatten(layer.geometry_type), ogr.wkbGeometryCollection):
            shape.convertToMultiType()
        converted.setGeometry(shape)
    return converted


def _qt_value(value: object, field: Field) -> object:
    if isinstance(value, str) and field.type in _TIME_CLASSES:
        return _TIME_CLASSES[field.type].fromString(value, Qt.DateFormat.ISODate)
    return QByteArray(value) if isinstance(value, bytes) else value
