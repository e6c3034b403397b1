"""cloudsieve.timeseries"""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from osgeo import ogr

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scene import Quantity
from ...display.fields.charts import Moment
from ...display.fields.page import MOST_FIELDS, FieldReport, write_field_report
from ...display.fields.thumbnails import Thumbnails
from ...masks.cover import Status
from ...masks.zones import zones_in
from ...rasters.area import Area
from ...rasters.feature_writer import check_table_path
from ...rasters.features import Feature, VectorLayer
from ...rasters.outputs import reserved
from ...series import Series
from ..timeseries.averaging import Averaging
from ..timeseries.measure import Measurements, measure_series
from ..timeseries.report import field_seasons, labels_of
from ..timeseries.settings import INDICES, MIN_CLEAR, USUAL_MIN_CLEAR
from ..timeseries.table import Table, table_of
from .arguments import (
    LOGGED,
    AnyPath,
    Entry,
    Extent,
    Polygons,
    VectorOutput,
    given_entry,
    given_layer,
    given_number,
    given_request,
    optional_path,
    write_layer,
)
from .series_arguments import Day, given_series, split_series_arguments


@dataclass(frozen=True)
class TimeseriesResult:
    """`values` has a tuple for each polygon and date, in the order of `columns`. A path not asked for is None."""

    output: str | None
    report: str | None
    columns: tuple[str, ...]
    values: Sequence[tuple] = field(repr=False)

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each polygon and date, as `pandas.DataFrame` takes them. An empty cell is None."""
        return [dict(zip(self.columns, row)) for row in self.values]


def timeseries(
    input: Any = None,
    *,
    zones: Polygons,
    output: VectorOutput | None = None,
    report: AnyPath | None = None,
    folder: AnyPath | None = None,
    pattern: str = "",
    start: Day | str | None = None,
    end: Day | str | None = None,
    masks: AnyPath | None = None,
    min_clear: float = USUAL_MIN_CLEAR,
    indices: Iterable[Entry] | Entry = (),
    label: str | None = None,
    shadows: bool = True,
    area: Polygons | None = None,
    extent: Extent | None = None,
    detector: Entry | None = None,
    preset: AnyPath | int | None = None,
    settings: AnyPath | None = None,
    progress: Progress = LOGGED,
    **others: object,
) -> TimeseriesResult:
    """Make a table with a row for each polygon of `zones` and each date of a series: its cover, NDVI and band means.

    The series is given by `input` or `folder`, and `start` and `end` narrow it. `masks` is a folder that `series` or
    `batch` wrote; unset, the masks are found now, with their `shadows`. A polygon is usable on a date if `min_clear`
    percent of it is clear, and otherwise its means are empty. `indices` names more of them, such as 'evi, ndmi'.
    The ending of `output` chooses the format. `report` is an HTML page, in which the field `label` names the polygons.
    The remaining arguments are those of `detect`.
    """
    least_clear = given_number(min_clear, MIN_CLEAR, "MIN_CLEAR")
    averaging = Averaging(_given_indices(indices))
    layer = _given_zones(zones, progress)
    labels = labels_of(layer, label)
    mask_folder = optional_path(masks, "MASKS")
    where, others = split_series_arguments({**others, "folder": folder, "pattern": pattern, "start": start, "end": end})
    request = given_request(
        {**others, "shadows": bool(shadows), "map_grid": False},
        detector=detector,
        preset=preset,
        settings=settings,
        area=area,
        extent=extent,
        progress=progress,
    )
    if not callable(output) and (output := optional_path(output, "OUTPUT")):
        check_table_path(output, layer.files)
    series = given_series(input, where, request, progress.part(0, 0.05), zones=Area.of_layer(layer, "ZONES"))
    layer = _placed(layer, series)
    inputs = [*layer.files, *request.files, *series.files]

    paths = {"REPORT": optional_path(report, "REPORT")}
    with reserved(paths, inputs=inputs, suffixes={"REPORT": ".html"}, progress=progress) as outputs:
        thumbnails = _thumbnails(layer, series, progress) if outputs.paths else None
        measured = measure_series(
            series,
            request,
            layer,
            averaging,
            masks=Path(mask_folder).absolute() if mask_folder else None,
            thumbnails=thumbnails,
            scratch_parent=Path(output).absolute().parent if isinstance(output, str) else Path(tempfile.gettempdir()),
            progress=progress.part(0.05, 0.9),
        )
        statuses = [[cover.status(least_clear) for cover in covers] for covers in measured.covers]
        averaging.log(progress)
        _log(series, measured, statuses, progress)
        table = table_of(layer, series.dates, measured, statuses, (*averaging.indices, *averaging.band_names), progress)
        if thumbnails:
            shown = FieldReport(
                moments=[Moment(date.day, date.name) for date in series.dates],
                fields=field_seasons(labels, measured, statuses, averaging.indices),
                field_count=len(labels),
                min_clear=least_clear,
                thumbnails=thumbnails,
            )
            with outputs.writing("REPORT") as staged:
                write_field_report(staged, shown, progress.part(0.9, 0.95))
        written = _write(output, table, [*inputs, *measured.files], progress.part(0.95, 1)) if output else None
    return TimeseriesResult(
        output=written, report=paths["REPORT"], columns=tuple(each.name for each in table.fields), values=table.rows
    )


def _given_indices(indices: Iterable[Entry] | Entry | None) -> list[str]:
    """NDVI always comes first."""
    if isinstance(indices, str):
        indices = re.findall(r"[^,;\s]+", indices)
    entries: Iterable[Entry] = [indices] if isinstance(indices, int) else indices or ()
    names = [given_entry(entry, INDICES, "INDICES") for entry in entries if str(entry).lower() != "ndvi"]
    return list(dict.fromkeys(["ndvi", *names]))


def _given_zones(zones: Polygons, progress: Progress) -> VectorLayer:
    layer = given_layer(zones, "ZONES", progress)
    if not layer.polygons():
        has_shapes = any(feature.shape for feature in layer.features)
        remedy = "buffer its points or lines first" if has_shapes else "draw or select some"
        raise InputError(f"ZONES has no polygons; {remedy}.")
    return layer


def _placed(layer: VectorLayer, series: Series) -> VectorLayer:
    """Polygons with no CRS are taken to be in that of the first date."""
    for date in series.dates:
        if layer.crs and date.grid.affine() is None:
            raise InputError(f"{date.name} has no georeferencing to place ZONES by; georeference it, or leave it out.")
    return replace(layer, crs=layer.crs or series.dates[0].grid.crs)


def _thumbnails(layer: VectorLayer, series: Series, progress: Progress) -> Thumbnails:
    features = list(layer.features)
    if len(features) > MOST_FIELDS:
        progress.warn(f"REPORT shows only the first {MOST_FIELDS:,} polygons; for others, select them and run again.")
    zones = zones_in(replace(layer, features=features[:MOST_FIELDS]), layer.crs, progress)
    return Thumbnails(zones, layer.crs, len(series.dates))


def _log(series: Series, measured: Measurements, statuses: Sequence[Sequence[Status]], progress: Progress) -> None:
    usable = sum(each.count(Status.USABLE) for each in statuses)
    unseen = sum(all(cover.clear is None for cover in covers) for covers in measured.covers)
    progress.info(
        f"Polygons: {len(statuses):,}. Dates: {len(series.dates):,}. "
        f"Usable rows: {usable:,} of {len(statuses) * len(series.dates):,}."
    )
    if unseen == len(statuses):
        progress.warn("No polygon lies on a valid pixel of any date; check the CRS of ZONES and of the images.")
    elif unseen:
        progress.warn(f"Polygons on no valid pixel of any date, whose rows are empty: {unseen:,}.")
    if undated := [date.name for date in series.dates if not date.day]:
        others = f" and {len(undated) - 1} more" if len(undated) > 1 else ""
        progress.warn(f"The date is empty for {undated[0]}{others}; put it in the file's name, as 2024-05-31.")
    levels = {date.quantity for date in series.dates}
    if Quantity.SURFACE_REFLECTANCE in levels and levels & {Quantity.TOA_REFLECTANCE, Quantity.RADIANCE}:
        progress.warn(
            "Some dates are surface reflectance and others top-of-atmosphere, whose NDVI is lower, so the curves will "
            "jump; give products of one level."
        )


def _write(output: VectorOutput, table: Table, inputs: Sequence[str], progress: Progress) -> str:
    def features() -> Iterable[Feature]:
        for done, row in enumerate(table.rows):
            progress.report(done / len(table.rows))
            yield Feature(None, row)

    layer = VectorLayer(name="OUTPUT", crs="", fields=table.fields, features=features(), geometry_type=ogr.wkbNone)
    return write_layer(output, layer, "", inputs, progress)
