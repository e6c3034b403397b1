"""cloudsieve.cover"""

from __future__ import annotations

from dataclasses import dataclass, replace

from osgeo import ogr

from ...core.errors import InputError
from ...core.progress import Progress
from ...display.styles import cover_style
from ...masks.cover import Cover, covers_of
from ...masks.outlines import on_map_grid
from ...masks.read import read_mask
from ...rasters.features import Field
from ..timeseries.columns import renamed_fields
from ..timeseries.settings import USUAL_MIN_CLEAR
from .arguments import LOGGED, AnyPath, Polygons, VectorOutput, given_layer, given_path, write_layer
from .results import FileResult

_SHAPEFILE_NAME_LENGTH = 10


@dataclass(frozen=True)
class CoverResult(FileResult):
    """`covers` has each polygon's `cloud_cover`, `shadow`, `snow`, `clear` and `no_data`, in the order of the zones."""

    covers: tuple[Cover, ...]


def cover(
    input: AnyPath, *, zones: Polygons, output: VectorOutput, prefix: str = "", progress: Progress = LOGGED
) -> CoverResult:
    """Copy the polygons of `zones`, and add each one's percentages of cloud, shadow, snow, clear and no-data in a mask.

    The ending of `output` chooses the format. `prefix` goes before the names of the new fields.
    """
    path = given_path(input, "INPUT")
    layer = given_layer(zones, "ZONES", progress)
    if not layer.polygons() and any(feature.shape for feature in layer.features):
        raise InputError("ZONES has no polygons; buffer its points or lines first.")
    mask = on_map_grid(read_mask(path, progress=progress.part(0, 0.2)), progress.in_worker())
    if mask.grid.affine() is None and layer.crs:
        raise InputError(f"{mask.name} has no georeferencing to place ZONES by; georeference it first.")
    names = _new_names(prefix or "", output, progress)
    fields = (*renamed_fields(layer.fields, names, progress), *(Field(name, ogr.OFTReal) for name in names))

    covers = covers_of(layer, mask, progress.part(0.2, 0.9))
    without_data = sum(each.cloud_cover is None for each in covers)
    if covers and without_data == len(covers):
        progress.warn(f"No polygon lies on a valid pixel of {mask.name}; check the CRS of both.")
    progress.info(f"Polygons measured: {len(covers) - without_data}. Polygons on no valid pixel: {without_data}.")

    features = [feature._replace(values=(*feature.values, *each)) for feature, each in zip(layer.features, covers)]
    measured = replace(layer, fields=fields, features=features)
    written = write_layer(output, measured, cover_style(names, USUAL_MIN_CLEAR), [path, *layer.files], progress)
    return CoverResult(output=written, covers=tuple(covers))


def _new_names(prefix: str, output: VectorOutput, progress: Progress) -> list[str]:
    names = [prefix + name for name in Cover._fields]
    if not str(output).lower().endswith(".shp"):
        return names
    names = [name[:_SHAPEFILE_NAME_LENGTH] for name in names]
    if len(set(names)) < len(names):
        raise InputError("PREFIX is too long for a shapefile's field names; shorten it, or write a GeoPackage.")
    progress.info(f"A shapefile's names have ten letters, so the cloud cover is in {names[0]}.")
    return names
