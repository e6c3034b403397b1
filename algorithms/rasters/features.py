"""A vector layer as plain values, and reading one from a file."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NamedTuple

from osgeo import gdal, ogr

from ..core.errors import InputError
from ..core.links import is_link, name_of, web_address
from ..core.progress import SILENT, Progress
from ..network.connection import Connection
from ..network.gdal_settings import forget, gdal_path
from .archive_checks import archive_and_member
from .gdal_access import GdalFailure, as_text, checked, close_dataset
from .vector_sources import ENDINGS, downloaded, is_zip, is_zip_of_vectors, open_vectors, why_not_opened

# A path may name one layer of its file, as the source of a QGIS layer does.
_LAYER_SOURCE = re.compile(r"(?P<file>.+?)\|layer(?:name=(?P<name>[^|]*)|id=(?P<index>\d+))")
# These formats split one drawing into layers, such as the folders of a KML file.
_ONE_DRAWING_DRIVERS = ("KML", "LIBKML")
_LIST_TYPES = (ogr.OFTIntegerList, ogr.OFTInteger64List, ogr.OFTRealList, ogr.OFTStringList)
_POLYGON_TYPES = (ogr.wkbPolygon, ogr.wkbTriangle)


class Field(NamedTuple):
    """A column. `type` and `subtype` are OGR's, and a `width` of 0 means any."""

    name: str
    type: int = ogr.OFTString
    subtype: int = ogr.OFSTNone
    width: int = 0
    precision: int = 0


class Feature(NamedTuple):
    """`shape` is WKB, or None. `values` has one entry a field: a number, a text, bytes or None. Dates are ISO texts."""

    shape: bytes | None
    values: tuple


@dataclass(frozen=True)
class VectorLayer:
    """`name` is for messages, `crs` is WKT or empty, and `files` are those that the layer was read from.

    The `features` of a layer that was read are a list. Those of a layer to be written may be generated once.
    """

    name: str
    crs: str
    fields: tuple[Field, ...]
    features: Iterable[Feature]
    geometry_type: int = ogr.wkbUnknown
    files: tuple[str, ...] = ()

    def field_index(self, name: str) -> int | None:
        """Return the index of a field, whose name may be in any case; None if there is no such field."""
        names = [field.name for field in self.fields]
        if name in names:
            return names.index(name)
        return next((index for index, each in enumerate(names) if each.lower() == name.lower()), None)

    def polygons(self) -> list[ogr.Geometry]:
        """Return the polygonal part of each feature that has one."""
        parts = (polygonal_part(feature.shape) for feature in self.features)
        return [part for part in parts if part is not None]


def polygonal_part(wkb: bytes | None) -> ogr.Geometry | None:
    """Return the polygons of any shape as a two-dimensional multipolygon with straight edges; None if it has none."""
    if not wkb:
        return None
    try:
        shape = checked(ogr.CreateGeometryFromWkb, wkb)
    except GdalFailure:
        return None
    collected = ogr.Geometry(ogr.wkbMultiPolygon)
    for polygon in polygons_in(shape.GetLinearGeometry()):
        polygon.FlattenTo2D()
        collected.AddGeometry(ogr.ForceToPolygon(polygon))
    return None if collected.IsEmpty() else collected


def polygons_in(shape: ogr.Geometry | None) -> Iterator[ogr.Geometry]:
    """Yield each polygon of a shape. They are copies, since OGR frees a part together with its collection."""
    if shape is None or shape.IsEmpty():
        return
    if ogr.GT_Flatten(shape.GetGeometryType()) in _POLYGON_TYPES:
        yield shape.Clone()
    else:
        for index in range(shape.GetGeometryCount()):
            yield from polygons_in(shape.GetGeometryRef(index))


def is_vector(path: str) -> bool:
    """Whether GDAL opens a path as a file with geometries."""
    file = _split(path)[0]
    if name_of(file).lower().endswith((".tif", ".tiff", ".jp2")):
        return False
    if is_link(file):  # it goes by the name, so that a raster's server is not asked twice
        endings = (*ENDINGS, ".json", ".zip") if web_address(file) else (*ENDINGS, ".json")
        return name_of(file).lower().endswith(endings)
    if is_zip(file):
        return is_zip_of_vectors(file)
    source = open_vectors(file, SILENT)
    return source is not None and any(layer.GetGeomType() != ogr.wkbNone for layer in _layers_of(source))


def read_layer(path: str, progress: Progress = SILENT) -> VectorLayer:
    """Read the layer that a path names, as in 'farm.gpkg|layername=fields', or else the file's first of polygons.

    All the folders of a KML file are read as one layer. Other layers that are left out get a warning.
    """
    file, wanted = _split(path)
    if not is_link(file):
        return _read(file, wanted, progress)
    if address := web_address(file):
        with downloaded(address, progress) as copy:
            return replace(_read(copy, wanted, progress), files=())
    forget(file)
    with closing(Connection(file, progress)) as connection:
        return connection.call(lambda: _read(gdal_path(file), wanted, progress))


def _read(file: str, wanted: str | int | None, progress: Progress) -> VectorLayer:
    name = name_of(file)
    source = open_vectors(file, progress)
    if source is None:
        raise why_not_opened(file)
    try:
        layers = _chosen_layers(source, wanted, name, progress)
        layer = checked(_joined, layers, source, name, progress)
        archive, _ = archive_and_member(layer.files[0]) or (None, None)
        return replace(layer, files=(archive,)) if archive else layer
    except GdalFailure as failure:
        raise InputError(f"{name} cannot be read ({failure}); check that it is whole.") from None
    finally:
        close_dataset(source)


def _split(path: str) -> tuple[str, str | int | None]:
    """Return a path's file, and the name or index of its layer if it has one."""
    match = None if os.path.exists(path) else _LAYER_SOURCE.fullmatch(path)
    if match is None:
        return path, None
    return match["file"], int(match["index"]) if match["index"] else match["name"]


def _layers_of(source: gdal.Dataset) -> list[ogr.Layer]:
    return [source.GetLayerByIndex(index) for index in range(source.GetLayerCount())]


def _chosen_layers(source: gdal.Dataset, wanted: str | int | None, name: str, progress: Progress) -> list[ogr.Layer]:
    layers = _layers_of(source)
    if wanted is not None:
        named = [layer for index, layer in enumerate(layers) if wanted in (index, as_text(layer.GetName()))]
        if not named:
            raise InputError(f"{name} has no layer {wanted!r}; choose one of {_listed(layers)}.")
        return named[:1]
    layers = [layer for layer in layers if layer.GetGeomType() != ogr.wkbNone]
    if not layers:
        raise InputError(f"{name} cannot be opened as polygons, since it has no shapes; choose a file of polygons.")
    if len(layers) == 1 or source.GetDriver().ShortName in _ONE_DRAWING_DRIVERS:
        return layers
    first, *others = [layer for layer in layers if _has_polygons(layer)] or layers[:1]
    if others:
        progress.warn(
            f"{name} has several layers of polygons, and only {_listed([first])} is used, not {_listed(others)}; to "
            f"choose one, load it as a layer or add |layername={as_text(others[0].GetName())} to the path."
        )
    return [first]


def _has_polygons(layer: ogr.Layer) -> bool:
    shapes = (_shape_of(feature) for feature in layer)
    return any(polygonal_part(shape) is not None for shape in shapes)


def _listed(layers: list[ogr.Layer]) -> str:
    return ", ".join(repr(as_text(layer.GetName())) for layer in layers[:10])


def _joined(layers: list[ogr.Layer], source: gdal.Dataset, name: str, progress: Progress) -> VectorLayer:
    """Return the features of some layers of one CRS together. Fields of one name are one field."""
    fields: dict[str, Field] = {}
    for layer in layers:
        for field in _fields_of(layer):
            fields.setdefault(field.name, field)
    features = []
    for layer in layers:
        own_names = [field.name for field in _fields_of(layer)]
        has_key = len(own_names) > layer.GetLayerDefn().GetFieldCount()
        layer.ResetReading()
        for feature in layer:
            progress.check()
            key = [feature.GetFID()] if has_key else []
            values = dict(zip(own_names, key + [_value_of(feature, index) for index in range(feature.GetFieldCount())]))
            features.append(Feature(_shape_of(feature), tuple(map(values.get, fields))))
    reference = layers[0].GetSpatialRef()
    geometry_type = layers[0].GetGeomType() if len(layers) == 1 else ogr.wkbUnknown
    if source.GetDriver().ShortName == "ESRI Shapefile":  # it says polygon, and holds multipolygons too
        geometry_type = ogr.GT_GetCollection(geometry_type) or geometry_type
    return VectorLayer(
        name=name,
        crs=reference.ExportToWkt() if reference else "",
        fields=tuple(fields.values()),
        features=features,
        geometry_type=geometry_type,
        files=tuple(source.GetFileList() or [source.GetDescription()]),
    )


def _fields_of(layer: ogr.Layer) -> list[Field]:
    """As QGIS does, show a database's key, such as a GeoPackage's fid, as the first field. Lists become JSON texts."""
    fields = []
    for each in layer.schema:
        name = as_text(each.GetName())
        if each.GetType() in _LIST_TYPES or each.GetSubType() == ogr.OFSTJSON:
            fields.append(Field(name))
        else:
            fields.append(Field(name, each.GetType(), each.GetSubType(), each.GetWidth(), each.GetPrecision()))
    key = layer.GetFIDColumn()
    if key and layer.GetLayerDefn().GetFieldIndex(key) < 0:
        fields.insert(0, Field(key, ogr.OFTInteger64))
    return fields


def _value_of(feature: ogr.Feature, index: int) -> object:
    if not feature.IsFieldSetAndNotNull(index):
        return None
    if feature.GetFieldType(index) == ogr.OFTBinary:
        return bytes(feature.GetFieldAsBinary(index))
    value = feature.GetField(index)
    if feature.GetFieldType(index) in (ogr.OFTDate, ogr.OFTDateTime):
        return value.replace("/", "-").replace(" ", "T")
    if isinstance(value, list):
        return json.dumps(value, ensure_ascii=False)
    return as_text(value) if isinstance(value, (str, bytes)) else value


def _shape_of(feature: ogr.Feature) -> bytes | None:
    shape = feature.GetGeometryRef()
    return None if shape is None else bytes(shape.ExportToIsoWkb())
