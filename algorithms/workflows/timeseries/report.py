"""From the measurements to what the report shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from osgeo import ogr

from ...core.errors import SettingsError
from ...display.fields.page import MOST_FIELDS, FieldSeason
from ...masks.cover import Status
from ...rasters.features import VectorLayer
from .measure import Measurements

_LABEL_TYPES = (ogr.OFTString, ogr.OFTInteger, ogr.OFTInteger64)
_LONGEST_LABEL = 120


def labels_of(layer: VectorLayer, field: str | None) -> list[str]:
    """Return a name for each polygon: its value in `field`, or else in the field that best tells them apart."""
    features = list(layer.features)
    column = layer.field_index(field) if field else _label_column(layer)
    if field and column is None:
        raise SettingsError(f"LABEL is {field[:40]!r}, and ZONES has no such field; choose one of its fields.")
    labels = []
    for number, feature in enumerate(features, 1):
        value = None if column is None else feature.values[column]
        if column is None or value is None or not str(value).strip():
            labels.append(f"Polygon {number}")
        else:
            labels.append(
                (value if isinstance(value, str) else f"{layer.fields[column].name} {value}")[:_LONGEST_LABEL]
            )
    return labels


def _label_column(layer: VectorLayer) -> int | None:
    """A field called name comes first, and then a text and a whole number that no two polygons share."""
    columns = list(zip(*(feature.values for feature in layer.features)))
    named = layer.field_index("name")
    if named is not None and any(columns[named]):
        return named
    for kind in _LABEL_TYPES:
        for index, (field, values) in enumerate(zip(layer.fields, columns)):
            if field.type == kind and None not in values and len(set(values)) == len(values):
                return index
    return None


def field_seasons(
    labels: Sequence[str], measured: Measurements, statuses: Sequence[Sequence[Status]], indices: Sequence[str]
) -> list[FieldSeason]:
    """Return the polygons that the report has room for. If no index has a value, the curve is the clear share."""
    drawn = [name for name in indices if np.isfinite(measured.column(name)).any()]
    seasons = []
    for zone, label in enumerate(labels[:MOST_FIELDS]):
        usable = [status is Status.USABLE for status in statuses[zone]]
        clear = [cover.of_whole(cover.clear) for cover in measured.covers[zone]]
        curves = {name.upper(): np.where(usable, measured.column(name)[zone], np.nan) for name in drawn}
        seasons.append(FieldSeason(label, statuses[zone], clear, curves or {"Clear share": np.array(clear) / 100}))
    return seasons
