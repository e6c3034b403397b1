"""netCDF with a variable a band, or a cube with labelled bands, as xarray, openEO and SNAP write it."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

from ...core.progress import Progress
from ...core.scene import Scene
from ..formats.netcdf import NetcdfFile, is_netcdf
from ..formats.variable_groups import image_groups, image_in_groups
from ..inference.plain_raster import calibrated_scene
from ..inference.time_axis import one_date, time_axis
from ..options import ReadOptions
from ..product import Product


def _claim(path: str) -> str | None:
    """A file with one layer, such as a DEM, is left to GDAL."""
    if not is_netcdf(path):
        return None
    with closing(NetcdfFile(path)) as file:
        return path if image_groups(file) else None


def is_one_layer_through_time(path: str) -> bool:
    """Whether a file holds several dates of one layer, such as NDVI. It is claimed only as part of a series."""
    if not is_netcdf(path):
        return False
    with closing(NetcdfFile(path)) as file:
        found = None if image_groups(file) else time_axis(file.variables)
        return found is not None and len(found[1]) > 1


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    file = NetcdfFile(path)
    try:
        date = one_date(image_groups(file) or [file.variables], file.attributes, options.time_step)
        stored = image_in_groups(path, date.groups, date.attributes, options.pixel_size)
    except BaseException:
        file.close()
        raise
    return date.noted_in(calibrated_scene(replace(stored, close=file.close), options, progress))


PRODUCT = Product(
    name="netCDF",
    claim=_claim,
    open=_open,
    suffixes=(".nc", ".nc4"),
    takes_options=True,
)
