"""The table: one row for each polygon and date."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from osgeo import ogr

from ...arrays.lists import as_list
from ...core.progress import Progress
from ...masks.cover import Cover, Status
from ...rasters.features import Field, VectorLayer
from ...series import Date
from .averaging import LEADING_COLUMNS
from .columns import free_name, renamed_fields
from .measure import Measurements

_DECIMALS = 6


class Table(NamedTuple):
    """`rows` have one value for each of the `fields`. They are in the order of the polygons, and then of the dates."""

    fields: tuple[Field, ...]
    rows: list[tuple]


def table_of(
    layer: VectorLayer,
    dates: Sequence[Date],
    measured: Measurements,
    statuses: Sequence[Sequence[Status]],
    names: Sequence[str],
    progress: Progress,
) -> Table:
    """Return the table with the means that `names` lists. `statuses` is by polygon and then by date."""
    own = renamed_fields(layer.fields, (*LEADING_COLUMNS, *names), progress)
    taken = [*(field.name for field in own), *names]
    fields = (
        *own,
        Field("date", ogr.OFTDate),
        *(Field(name, ogr.OFTReal) for name in Cover._fields),
        Field("usable", ogr.OFTInteger, ogr.OFSTBoolean),
        *(Field(name, ogr.OFTReal) for name in names),
        # These tell apart polygons whose fields are alike, and images that have one date or none.
        Field(free_name("polygon", taken), ogr.OFTInteger),
        Field(free_name("scene", taken)),
    )
    days = [date.day.isoformat() if date.day else None for date in dates]
    scenes = [date.name for date in dates]
    columns = [measured.column(name) for name in names]
    empty = [None] * len(names)
    rows = []
    for zone, feature in enumerate(layer.features):
        progress.check()
        means = as_list(np.round([column[zone] for column in columns], _DECIMALS).T)
        for day, scene, cover, status, values in zip(days, scenes, measured.covers[zone], statuses[zone], means):
            usable = status is Status.USABLE
            values = [None if math.isnan(value) else value for value in values] if usable else empty
            rows.append((*feature.values, day, *cover, usable, *values, zone + 1, scene))
    return Table(fields, rows)
