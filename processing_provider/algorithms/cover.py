"""cloudsieve:cover"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterString,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ...algorithms.core.errors import InputError
from ..base import CloudsieveAlgorithm, Results
from ..call import Call
from ..forms.masks import add_mask
from ..forms.parameters import Parameters
from ..vector_output import REAL, TEXT, Layout, output_text, write_features

if TYPE_CHECKING:
    from ...algorithms.masks.read import Mask

_TYPES_WITH_AREA = (QgsWkbTypes.GeometryType.PolygonGeometry, QgsWkbTypes.GeometryType.UnknownGeometry)
_SHAPEFILE_NAME_LENGTH = 10
# A polygon's side is cut into this many parts before it changes CRS, in which it may become a curve.
_PARTS_OF_A_SIDE = 16


class CoverAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "cover"
    title = "Cloud cover of polygons"
    group_id = "masks"
    keywords = ("cloud", "mask", "cover", "zonal", "statistics", "field", "parcel", "polygon", "percent")
    help_text = (
        "Copies polygons, such as fields, and adds each one's percentage of cloud, shadow, snow, clear and no-data.",
        "The fields cloud_cover (thick and thin cloud), shadow, snow and clear are percentages of the part that has "
        "data, so they add up to 100. They are empty if no part has. The field no_data is the percentage of the whole "
        "polygon that has no data or lies beyond the mask.",
        "A pixel counts by how much of it lies in the polygon, so a polygon may be smaller than a pixel. Polygons may "
        "overlap, have several parts, or cross themselves.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        polygons = QgsProcessing.SourceType.TypeVectorPolygon
        add_mask(self, "INPUT")
        self.add(QgsProcessingParameterFeatureSource("ZONES", "Polygons", [polygons]), "They may be in any CRS.")
        self.add(
            QgsProcessingParameterString("PREFIX", "Prefix of the new fields", optional=True),
            "Such as 'may_', to gather several dates in one layer. A field that already has one of the new names is "
            "kept, with 'old_' before its name.",
        )
        self.add(
            QgsProcessingParameterFeatureSink("OUTPUT", "Cloud cover", polygons),
            "The polygons with all their fields, in their own CRS, coloured by cloud cover.",
        )

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        zones = getattr(parameters.get("ZONES"), "source", None)  # a property, if only selected features are asked for
        given = parameters if zones is None or callable(zones) else {"ZONES": zones}
        layer = self.parameterAsVectorLayer(given, "ZONES", context)
        self._zone_files = [layer.source().partition("|")[0]] if layer is not None else []
        self._zones = self.parameterAsSource(parameters, "ZONES", context)
        return super().prepareAlgorithm(parameters, context, feedback)

    def execute(self, call: Call) -> Results:
        from ...algorithms.display.styles import cover_style
        from ...algorithms.masks.cover import Cover
        from ...algorithms.masks.outlines import on_map_grid
        from ...algorithms.masks.read import read_mask

        zones = self._zones
        self._zones = None  # or the algorithm would keep the file open after the run
        if zones is None or QgsWkbTypes.geometryType(zones.wkbType()) not in _TYPES_WITH_AREA:
            raise InputError("ZONES cannot be opened as polygons; check its path, and buffer points or lines first.")
        mask = read_mask(call.paths["INPUT"], progress=call.progress.part(0, 0.2))
        mask = on_map_grid(mask, call.progress.in_worker())
        if mask.grid.affine() is None and zones.sourceCrs().isValid():
            raise InputError(f"{mask.name} has no georeferencing to place ZONES by; georeference it first.")

        names = [call.text("PREFIX") + name for name in Cover._fields]
        if output_text(call).lower().endswith(".shp"):
            names = [name[:_SHAPEFILE_NAME_LENGTH] for name in names]
            if len(set(names)) < len(names):
                raise InputError("PREFIX is too long for a shapefile's field names; shorten it, or write a GeoPackage.")
            call.progress.info(f"A shapefile's names have ten letters, so the cloud cover is in {names[0]}.")
        layout = Layout(
            fields=_output_fields(zones.fields(), names, call),
            geometry_type=zones.wkbType(),
            crs=zones.sourceCrs(),
            style=cover_style(names[0]),
        )
        features = _with_cover(zones, mask, layout.fields, call)
        return {"OUTPUT": write_features(call, layout, features, [mask.path, *self._zone_files])}


def _output_fields(own: QgsFields, new_names: Sequence[str], call: Call) -> QgsFields:
    """The new fields always get their names, which models rely on, so an older field of the same name gives way."""
    reserved = {name.lower() for name in new_names}
    taken = reserved | {name.lower() for name in own.names()}
    fields = QgsFields()
    for original in own:
        field = QgsField(original.name(), TEXT) if _is_nested(original) else QgsField(original)
        if field.name().lower() in reserved:
            while field.name().lower() in taken:
                field.setName(f"old_{field.name()}")
            taken.add(field.name().lower())
            call.progress.warn(f"ZONES has a field {original.name()} already; it is kept as {field.name()}.")
        fields.append(field)
    for name in new_names:
        fields.append(QgsField(name, REAL))
    return fields


def _is_nested(field: QgsField) -> bool:
    """Whether a field holds lists or objects, as GeoJSON allows. Few formats can store them, so they become text."""
    return int(field.type()) in (int(QVariant.Map), int(QVariant.List), int(QVariant.StringList))


def _as_json(value: object) -> object:
    is_null = value is None or isinstance(value, QVariant)
    return value if is_null else json.dumps(value, ensure_ascii=False, default=str)


def _with_cover(zones: QgsProcessingFeatureSource, mask: Mask, fields: QgsFields, call: Call) -> Iterator[QgsFeature]:
    from ...algorithms.masks.cover import Cover, cover_within

    mask_crs = QgsCoordinateReferenceSystem.fromWkt(mask.grid.crs)
    to_mask = QgsCoordinateTransform(zones.sourceCrs(), mask_crs, call.context.transformContext())
    progress = call.progress.part(0.2, 1)
    expected = max(zones.featureCount(), 1)
    nested = [_is_nested(field) for field in zones.fields()]
    count = 0
    without_data = 0
    for zone in zones.getFeatures(QgsFeatureRequest(), zones.Flag.FlagSkipGeometryValidityChecks):
        progress.report(min(count / expected, 1))
        shape = _transformed(zone.geometry(), to_mask)
        cover = Cover() if shape.isEmpty() else cover_within(bytes(shape.asWkb()), mask, progress)
        feature = QgsFeature(fields)
        feature.setGeometry(zone.geometry())
        own = [_as_json(value) if is_nested else value for value, is_nested in zip(zone.attributes(), nested)]
        feature.setAttributes([*own, *cover])
        count += 1
        without_data += cover.cloud_cover is None
        yield feature
    if count and without_data == count:
        progress.warn(f"No polygon lies on a valid pixel of {mask.name}; check the CRS of both.")
    progress.info(f"Polygons measured: {count - without_data}. Polygons on no valid pixel: {without_data}.")


def _transformed(shape: QgsGeometry, transform: QgsCoordinateTransform) -> QgsGeometry:
    """Return a shape in another CRS; an empty one if it has no place there."""
    if shape.isEmpty() or not transform.isValid() or transform.isShortCircuited():
        return shape
    box = shape.boundingBox()
    moved = shape.densifyByDistance(max(box.width(), box.height(), 1e-9) / _PARTS_OF_A_SIDE)
    try:
        moved.transform(transform)
    except QgsCsException:
        return QgsGeometry()
    return moved
