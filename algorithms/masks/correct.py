"""Corrections: polygons that set a mask's class, whatever a detector found there."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from osgeo import gdal, ogr

from ..core.errors import InputError
from ..core.grid import Grid, Window, spatial_reference
from ..core.links import name_of
from ..core.mask import MASK_LEGEND, MaskClass
from ..core.progress import SILENT, Progress
from ..rasters.feature_writer import save_layer
from ..rasters.features import Feature, Field, VectorLayer, is_vector, polygonal_part, read_layer
from ..rasters.gdal_access import GdalFailure, checked, create_dataset
from ..rasters.polygons import class_field, crs_transformation, memory_source, transformed
from ..rasters.styles import polygon_style

UNTOUCHED = 254
_CLEAR_COLOUR = "#009e73"  # a mask draws clear ground as transparent, and a stroke must show
_STRIP_PIXELS = 16_000_000
_PARTS_OF_A_SIDE = 16
_CLASS_WORDS = {
    "thin cloud": MaskClass.THIN_CLOUD,
    "haze": MaskClass.THIN_CLOUD,
    "snow": MaskClass.SNOW,
    "ice": MaskClass.SNOW,
    "thin snow": MaskClass.THIN_SNOW,
    "shadow": MaskClass.SHADOW,
    "no data": MaskClass.NO_DATA,
    **{entry.label.lower(): entry.value for entry in MASK_LEGEND},
}


class Correction(NamedTuple):
    """A class, and where it holds: a polygon as WKB, in the CRS whose WKT is `crs`, or else in the mask's own."""

    value: int
    polygon: bytes
    crs: str = ""


def class_named(given: object, source: str) -> int:
    """Return the class that a number or a word stands for. `source` names the layer, for the error."""
    text = str(given).strip().lower().replace("_", " ")
    try:
        return int(MaskClass(float(_CLASS_WORDS.get(text, text))))  # type: ignore[arg-type]
    except ValueError:
        raise InputError(
            f"{source} has the class {text[:40]!r}; use 0 to 5 or 255, or clear, cloud, thin cloud, snow, thin snow "
            "or shadow."
        ) from None


def painted(grid: Grid, corrections: Sequence[Correction], progress: Progress = SILENT) -> np.ndarray:
    """Return each pixel's class by the last polygon that holds its centre, and UNTOUCHED where none does.

    On a grid that has no CRS, the polygons are taken to be where QGIS draws them over it.
    """
    crs = corrections[0].crs if corrections else ""
    source = memory_source()
    layer = _filled_layer(source, corrections, crs if grid.crs else "")
    values = np.full(grid.shape, UNTOUCHED, np.uint8)
    # A part of a swath has other control points than the whole, so a swath is not cut into strips.
    step = grid.rows if grid.control_points else max(1, _STRIP_PIXELS // grid.columns)
    for top in range(0, grid.rows if corrections else 0, step):
        progress.report(top / grid.rows)
        window = Window(top, 0, min(step, grid.rows - top), grid.columns)
        dataset = create_dataset(values[window.slices], grid if grid.control_points else grid.cropped(window))
        try:
            checked(gdal.RasterizeLayer, dataset, [1], layer, options=["ATTRIBUTE=class"])
        except GdalFailure as failure:
            raise InputError(f"The polygons cannot be placed on the mask ({failure}); check their CRS.") from None
        values[window.slices] = dataset.ReadAsArray()
    return values


def with_paint(classes: np.ndarray, paint: np.ndarray) -> np.ndarray:
    """Return a mask (row, column) with the result of `painted` laid over it. No-data pixels do not change."""
    result = classes.copy()
    step = max(1, _STRIP_PIXELS // classes.shape[1])
    for top in range(0, len(classes), step):  # in strips, which spares three images of a whole tile's size
        own = result[top : top + step]
        strip = paint[top : top + step]
        np.copyto(own, strip, where=(strip != UNTOUCHED) & (own != MaskClass.NO_DATA.value))
    return result


def corrections_in(
    layer: VectorLayer,
    *,
    field: str | None,
    default: int | None = None,
    remedy: str = "set CLASS to use them",
    progress: Progress = SILENT,
) -> list[Correction]:
    """Return a layer's polygons with their classes. Where there is no `field`, or it is empty, the class is `default`.

    Polygons that then have no class are left out, with a warning that ends in the `remedy`.
    """
    column = layer.field_index(field) if field else None
    corrections = []
    unclassed = 0
    for feature in layer.features:
        progress.check()
        own = None if column is None else feature.values[column]
        value = default if own is None or not str(own).strip() else class_named(own, layer.name)
        if value is None:
            unclassed += 1
        elif (shape := polygonal_part(feature.shape)) is not None:
            corrections.append(Correction(value=value, polygon=bytes(shape.ExportToWkb()), crs=layer.crs))
    if unclassed:
        progress.warn(f"Polygons with an empty {field!r} are left out ({unclassed}); {remedy}.")
    return corrections


def write_corrections(path: str, corrections: Sequence[Correction], inputs: Iterable[str] = ()) -> None:
    """Write a styled vector file with the fields 'class' and 'name'. It may replace none of the `inputs`."""
    names = {entry.value: entry.label for entry in MASK_LEGEND}
    layer = VectorLayer(
        name="corrections",
        crs=corrections[0].crs,
        fields=(Field("class", ogr.OFTInteger), Field("name")),
        features=[Feature(each.polygon, (int(each.value), names.get(each.value, "No data"))) for each in corrections],
        geometry_type=ogr.wkbMultiPolygon,
    )
    legend = [MASK_LEGEND[0]._replace(colour=_CLEAR_COLOUR), *MASK_LEGEND[1:]]
    save_layer(path, layer, style=polygon_style(legend), inputs=inputs)


def read_corrections(path: str, crs: str) -> list[Correction]:
    """Read polygons that have a field of classes, and bring them into a CRS."""
    if not is_vector(path):
        raise InputError(f"{name_of(path)} holds no polygons; choose a file of saved strokes.")
    return in_crs(strokes_in(read_layer(path)), crs, name_of(path))


def strokes_in(layer: VectorLayer, progress: Progress = SILENT) -> list[Correction]:
    """Return the polygons of a layer that has a field of classes, in the layer's CRS."""
    field = "class" if layer.field_index("class") is not None else class_field(layer)
    if field is None and layer.features:
        raise InputError(f"{layer.name} has no field named 'class'; add one with each polygon's class, from 0 to 5.")
    if any(feature.shape for feature in layer.features) and not layer.polygons():
        raise InputError(f"{layer.name} has no polygons; buffer its points or lines first.")
    return corrections_in(layer, field=field, remedy="give each a class", progress=progress)


def in_crs(corrections: Sequence[Correction], crs: str, name: str) -> list[Correction]:
    """Return corrections of one CRS in another. `name` says where they came from, for the error."""
    transformation = crs_transformation(corrections[0].crs if corrections else "", crs, name)
    if transformation is None:
        return [each._replace(crs=crs) for each in corrections]
    moved = []
    for correction in corrections:
        shape = ogr.CreateGeometryFromWkb(correction.polygon)
        shape = transformed(shape, transformation, parts_of_a_side=_PARTS_OF_A_SIDE)
        if shape is None:
            raise InputError(f"{name} cannot be brought into the image's CRS; check that of the file.")
        moved.append(Correction(correction.value, bytes(shape.ExportToWkb()), crs))
    return moved


def _filled_layer(source: gdal.Dataset, corrections: Sequence[Correction], crs: str) -> ogr.Layer:
    layer = source.CreateLayer("corrections", spatial_reference(crs) if crs else None, ogr.wkbMultiPolygon)
    layer.CreateField(ogr.FieldDefn("class", ogr.OFTInteger))
    for correction in corrections:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.ForceToMultiPolygon(ogr.CreateGeometryFromWkb(correction.polygon)))
        feature.SetField("class", int(correction.value))
        checked(layer.CreateFeature, feature)
    return layer
