"""Writing a composite, its count of clear dates and its map of sources, block by block."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ...core.grid import Window
from ...core.legend import LegendEntry
from ...core.progress import Progress
from ...core.scene import Quantity
from ...display.styles import count_legend, source_legend
from ...rasters.gdal_access import checked
from ...rasters.geotiff import describe_bands, new_geotiff
from ...rasters.outputs import Outputs
from ...rasters.styles import class_style
from ...readers.inference.dates import DATE_ITEM
from ...readers.inference.radiance import WATTS
from .encoding import Encoding
from .periods import Period
from .plan import Input, Plan
from .stacks import NEVER_SEEN, NO_SOURCE, Stack


class Composite(NamedTuple):
    """One composite to be written: that of a `period`, or with none, that of all the dates."""

    period: Period | None
    inputs: list[Input]
    stack: Stack


def output_name(name: str, period: Period | None) -> str:
    """Return the name among the outputs of a period's OUTPUT, COUNT or SOURCE."""
    return f"{name} {period.label}" if period else name


def write_composite(
    plan: Plan,
    composite: Composite,
    encoding: Encoding,
    outputs: Outputs,
    record: Mapping[str, str],
    progress: Progress,
) -> tuple[int, int]:
    """Write the outputs. Return how many pixels have data on some date, and how many of those are never clear."""
    model = plan.model
    storage = encoding.storage
    period, inputs, stack = composite
    metadata = {key: text for key, text in storage.metadata.items() if not _describes_one_date(key)}
    if model.quantity is Quantity.RADIANCE and storage.inferred is None:
        metadata["units"] = WATTS
    seen = 0
    never_clear = 0
    with ExitStack() as files:

        def new_map(name: str, title: str, dtype: type, no_data: int, legend: list[LegendEntry]) -> gdal.Dataset | None:
            if name not in outputs.paths:
                return None
            path = files.enter_context(outputs.writing(output_name(name, period)))
            dataset = files.enter_context(new_geotiff(path, plan.grid, 1, dtype, no_data, class_style(legend), record))
            dataset.GetRasterBand(1).SetDescription(title)
            return dataset

        count_map = new_map("COUNT", "Clear dates", np.int16, NEVER_SEEN, count_legend(len(inputs)))
        titles = {each.number: each.date.title for each in inputs}
        source_map = new_map("SOURCE", "Source image", np.uint16, NO_SOURCE, source_legend(titles))
        path = files.enter_context(outputs.writing(output_name("OUTPUT", period)))
        image = files.enter_context(
            new_geotiff(
                path,
                plan.grid,
                len(model.bands),
                encoding.dtype.type,
                encoding.no_data,
                model.style,
                {**metadata, **record},
            )
        )
        describe_bands(image, model.bands, storage.scale, storage.offset, storage.units)
        for done, window in enumerate(plan.blocks):
            progress.report(done / len(plan.blocks))
            block = stack.combined(window, with_sources=source_map is not None, progress=progress)
            for index in range(len(model.bands)):
                progress.check()
                _write(image, index + 1, encoding.finished(block.numbers[:, index].copy()), window)
            counts = stack.counts(window)
            seen += np.count_nonzero(counts != NEVER_SEEN)
            never_clear += np.count_nonzero(counts == 0)
            for dataset, values in ((count_map, counts), (source_map, block.sources)):
                if dataset is not None:
                    _write(dataset, 1, values, window)
    return seen, never_clear


def _write(dataset: gdal.Dataset, number: int, values: np.ndarray, window: Window) -> None:
    band = dataset.GetRasterBand(number)
    checked(band.WriteArray, values, window.column, window.row)
    checked(band.FlushCache)  # or GDAL keeps a copy of the whole raster


def _describes_one_date(key: str) -> bool:
    return key.startswith("cloudsieve_") or bool(DATE_ITEM.fullmatch(key))
