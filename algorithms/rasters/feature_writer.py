"""Writing a vector layer in the format that its file's ending names, styled, and whole or not at all."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

from osgeo import gdal, ogr

from ..core.errors import OutputError
from ..core.grid import spatial_reference
from ..core.progress import SILENT, Progress
from .features import Feature, Field, VectorLayer, polygonal_part
from .gdal_access import GdalFailure, checked, close_dataset
from .staging import Staging
from .styles import write_style

_SHAPEFILE = "ESRI Shapefile"
# Where GDAL has several drivers for an ending, or none that states it.
_PREFERRED_DRIVERS = {".gpkg": "GPKG", ".json": "GeoJSON", ".geojson": "GeoJSON", ".shp": _SHAPEFILE, ".csv": "CSV"}
# The formats that can hold a table with no shapes.
_TABLE_SUFFIXES = (".gpkg", ".csv", ".xlsx", ".ods", ".sqlite", ".dbf", ".geojson", ".json")
# The names that a database gives its key and its geometry, by the layer option that changes them.
_RESERVED_COLUMNS = {
    "GPKG": {"FID": "fid", "GEOMETRY_NAME": "geom"},
    "SQLite": {"FID": "ogc_fid", "GEOMETRY_NAME": "geometry"},
}
# A spreadsheet would run a text that starts with one of these signs, unless it is a plain number.
_FORMULA = re.compile(r"(?![-+]?\d+([.,]\d+)?$)\s*[-=+@]|[\t\r]")


def save_layer(
    path: str, layer: VectorLayer, *, style: str = "", inputs: Iterable[str] = (), progress: Progress = SILENT
) -> None:
    """Write a layer to a file, with the QGIS `style` beside it. It may replace none of the `inputs`."""
    drivers = _drivers_by_suffix()
    with Staging(inputs, progress) as staging:
        staging.reserve(path, tuple(drivers))
        with staging.writing(path) as staged:
            count = _write(staged, replace(layer, name=Path(path).stem), drivers[staged.suffix.lower()])
            # GDAL may not report a full disk on closing.
            if checked(_readable_features, staged, with_shapes=layer.geometry_type != ogr.wkbNone) < count:
                raise GdalFailure("it is cut short")
            if style:
                write_style(staged, style)
        progress.check()


def check_table_path(path: str, inputs: Iterable[str]) -> None:
    """Raise now, before the slow work, if a layer with no shapes could not be saved at `path`."""
    with Staging(inputs) as staging:
        staging.reserve(path, tuple(suffix for suffix in _TABLE_SUFFIXES if suffix in _drivers_by_suffix()))


@cache
def _drivers_by_suffix() -> dict[str, str]:
    """Return the name of the driver that writes each ending. GeoPackage comes first, as the one to advise."""
    found = dict(_PREFERRED_DRIVERS)
    for driver in map(gdal.GetDriver, range(gdal.GetDriverCount())):
        items = driver.GetMetadata()
        if items.get("DCAP_VECTOR") and items.get("DCAP_CREATE") and not items.get("DCAP_RASTER"):
            for ending in items.get("DMD_EXTENSIONS", "").split():
                found.setdefault(f".{ending}", driver.ShortName)
    return found


def _write(path: Path, layer: VectorLayer, driver: str) -> int:
    """Write the file, and return how many features have a shape; of a table, how many rows it has."""
    file = checked(gdal.GetDriverByName(driver).Create, str(path), 0, 0, 0, gdal.GDT_Unknown)
    try:
        geometry_type = layer.geometry_type
        # A shapefile holds one kind of shape, so of mixed ones it gets the polygons.
        polygons_only = driver == _SHAPEFILE and ogr.GT_Flatten(geometry_type) in (0, ogr.wkbGeometryCollection)
        if polygons_only:
            geometry_type = ogr.wkbMultiPolygon
        reference = spatial_reference(layer.crs) if layer.crs else None
        target = checked(file.CreateLayer, layer.name, reference, geometry_type, _layer_options(layer, driver))
        guards_formulas = driver == "CSV"
        is_table = geometry_type == ogr.wkbNone
        fields = map(_date_as_text, layer.fields) if is_table and driver == "CSV" else layer.fields
        columns = [_add_field(target, field, path.name, guards_formulas=guards_formulas) for field in fields]
        count = 0
        checked(target.StartTransaction)
        for feature in layer.features:
            written = _new_feature(target, columns, feature, guards_formulas=guards_formulas)
            shape = polygonal_part(feature.shape) if polygons_only else _shape_as(feature.shape, geometry_type)
            if is_table:
                count += 1
            elif shape is not None and not shape.IsEmpty():
                count += 1
                if written.GetGeomFieldCount():  # a table, such as a CSV file, has none
                    checked(written.SetGeometry, shape)
            checked(target.CreateFeature, written)
        checked(target.CommitTransaction)
    finally:
        close_dataset(file)
    return count


def _date_as_text(field: Field) -> Field:
    """GDAL would write 2024/05/31 into a CSV file, where other programs expect ISO's 2024-05-31."""
    return Field(field.name) if field.type in (ogr.OFTDate, ogr.OFTDateTime) else field


def _layer_options(layer: VectorLayer, driver: str) -> list[str]:
    """Where a field has the name of a database's own column and cannot serve as it, that column is renamed."""
    options = ["ENCODING=UTF-8"] if driver == _SHAPEFILE else []
    for option, column in _RESERVED_COLUMNS.get(driver, {}).items():
        index = layer.field_index(column)
        if index is not None and not (option == "FID" and _can_be_key(layer, index)):
            free_name = column
            while layer.field_index(free_name) is not None:
                free_name += "_1"
            options.append(f"{option}={free_name}")
    return options


def _can_be_key(layer: VectorLayer, index: int) -> bool:
    """Whether a field holds a different whole number for each feature."""
    if layer.fields[index].type not in (ogr.OFTInteger, ogr.OFTInteger64) or not isinstance(layer.features, list):
        return False
    keys = [feature.values[index] for feature in layer.features]
    return len(set(keys)) == len(keys) and all(key is not None and key >= 0 for key in keys)


def _add_field(target: ogr.Layer, field: Field, file_name: str, *, guards_formulas: bool) -> int:
    """Add a field to a layer, and return its index there. The format may shorten its name, or have it already."""
    definition = ogr.FieldDefn(_as_text(field.name) if guards_formulas else field.name, field.type)
    definition.SetSubType(field.subtype)
    definition.SetWidth(field.width)
    definition.SetPrecision(field.precision)
    before = target.GetLayerDefn().GetFieldCount()
    try:
        checked(target.CreateField, definition)
    except GdalFailure as failure:
        if field.type != ogr.OFTString:
            return _add_field(target, Field(field.name), file_name, guards_formulas=guards_formulas)
        raise OutputError(
            f"{file_name} cannot hold the field {field.name!r} ({failure}); write a GeoPackage."
        ) from None
    is_new = target.GetLayerDefn().GetFieldCount() > before
    return before if is_new else target.GetLayerDefn().GetFieldIndex(field.name)


def _new_feature(target: ogr.Layer, columns: list[int], feature: Feature, *, guards_formulas: bool) -> ogr.Feature:
    written = ogr.Feature(target.GetLayerDefn())
    for column, value in zip(columns, feature.values):
        if column < 0:
            continue
        if value is None:
            written.SetFieldNull(column)
        elif isinstance(value, bytes):
            written.SetFieldBinaryFromHexString(column, value.hex())
        elif isinstance(value, str):
            written.SetFieldString(column, _as_text(value) if guards_formulas else value)
        elif isinstance(value, int):
            written.SetFieldInteger64(column, int(value))
        else:
            written.SetField(column, value)
    return written


def _shape_as(wkb: bytes | None, geometry_type: int) -> ogr.Geometry | None:
    if not wkb:
        return None
    shape = checked(ogr.CreateGeometryFromWkb, wkb)
    return shape if geometry_type in (ogr.wkbUnknown, shape.GetGeometryType()) else ogr.ForceTo(shape, geometry_type)


def _as_text(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def _readable_features(path: Path, *, with_shapes: bool) -> int:
    """Return how many of a file's features can be read again with their shapes. A table needs none."""
    file = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    if file is None:
        return 0
    try:
        layer = file.GetLayer(0) if file.GetLayerCount() else None
        is_table = not with_shapes or (layer is not None and layer.GetGeomType() == ogr.wkbNone)
        return 0 if layer is None else sum(is_table or feature.GetGeometryRef() is not None for feature in layer)
    finally:
        close_dataset(file)
