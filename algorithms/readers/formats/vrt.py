"""Virtual rasters, whose bands lose their names and scales: those are taken from the files that they refer to."""

from __future__ import annotations

import html
import os
import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Callable, NamedTuple

from osgeo import gdal

from ...core.errors import InputError
from ...rasters.gdal_access import as_text
from .band_names import colour_band, colour_word
from .sensors import band_code, band_code_match
from .stored import StoredRaster

_SOURCE_FILE = re.compile(r'<SourceFilename(?: relativeToVRT="(\d)")?[^>]*>([^<]*)<')
_NOT_A_FILE = re.compile(r"/vsi|\w{2,}:")  # GDAL's other ways to name a raster


class _Source(NamedTuple):
    """`band` counts from 0. `is_rescaled` is true if the VRT changes the numbers."""

    path: str
    band: int
    is_rescaled: bool

    @property
    def is_missing(self) -> bool:
        return not _NOT_A_FILE.match(self.path) and not os.path.exists(self.path)


def require_sources(dataset: gdal.Dataset, name: str) -> None:
    """Raise if a file that the VRT refers to is missing."""
    for index in range(dataset.RasterCount):
        for source in _sources(dataset, index):
            if source.is_missing:
                raise InputError(
                    f"{name} refers to {source.path}, which is missing; put that file back, or build the VRT again."
                )


def with_sources(
    stored: StoredRaster, dataset: gdal.Dataset, open_source: Callable[[str], StoredRaster]
) -> StoredRaster:
    """Return the raster with what each band's first source says, wherever the VRT itself says nothing."""
    bands = list(stored.bands)
    scale = stored.scale.copy()
    offset = stored.offset.copy()
    items = stored.items
    opened: dict[str, StoredRaster] = {}
    for index, band in enumerate(stored.bands):
        sources = _sources(dataset, index)
        source = next((each for each in sources if not each.is_missing), None)
        if source is None:
            if sources:
                require_sources(dataset, stored.name)
            continue
        if source.path not in opened:
            with closing(open_source(source.path)) as raster:
                opened[source.path] = raster
        raster = opened[source.path]
        if not 0 <= source.band < len(raster.bands):
            continue
        if not dataset.GetRasterBand(index + 1).GetDescription() and not (
            band.wavelength and not colour_word(band.name)
        ):
            own = named_after_file(raster).bands[source.band]
            bands[index] = own if own.wavelength or band_code(own.name) else band
        if scale[index] == 1 and offset[index] == 0 and not source.is_rescaled:
            scale[index] = raster.scale[source.band]
            offset[index] = raster.offset[source.band]
            items = {**raster.items, **items}
    return replace(stored, bands=tuple(bands), scale=scale, offset=offset, items=items)


def named_after_file(raster: StoredRaster) -> StoredRaster:
    """Return a raster of one band with that band named after the file, if the file's name says which it is."""
    stem = Path(raster.name).stem
    band = raster.bands[0]
    if len(raster.bands) > 1 or (band.wavelength and not colour_word(band.name)):
        return raster
    code = band_code_match(stem)
    if code and not colour_word(stem[code.end() :]):  # in plot_B2_red, B2 may be the plot's number
        return replace(raster, bands=(replace(band, name=stem, wavelength=None, width=None),))
    if colour_word(stem) and not band_code(band.name):
        return replace(raster, bands=(replace(colour_band(stem), name=stem),))
    return raster


def _sources(dataset: gdal.Dataset, index: int) -> list[_Source]:
    folder = os.path.dirname(as_text(dataset.GetDescription()))
    found = []
    for text in map(as_text, (dataset.GetRasterBand(index + 1).GetMetadata("vrt_sources") or {}).values()):
        if file := _SOURCE_FILE.search(text):
            path = html.unescape(file[2])
            band = re.search(r"<SourceBand>(\d+)<", text)
            found.append(
                _Source(
                    path=os.path.join(folder, path) if file[1] == "1" and not _NOT_A_FILE.match(path) else path,
                    band=int(band[1]) - 1 if band else -1,
                    is_rescaled=bool(re.search(r"<(ScaleRatio|ScaleOffset|LUT|Exponent)>", text)),
                )
            )
    return found
