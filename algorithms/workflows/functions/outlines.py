"""cloudsieve.outlines"""

from __future__ import annotations

import math
from collections.abc import Collection, Generator
from contextlib import closing

from osgeo import ogr

from ...core.mask import MASK_LEGEND
from ...core.progress import Progress
from ...masks.outlines import GroundArea, on_map_grid, region_polygons, smoothed
from ...masks.read import Mask, read_mask
from ...rasters.features import Feature, Field, VectorLayer
from ...rasters.styles import polygon_style
from .arguments import LOGGED, AnyPath, Numbers, VectorOutput, given_classes, given_path, write_layer
from .parameters import CLASS_NAMES
from .results import FileResult

_FIELDS = (Field("class", ogr.OFTInteger), Field("name"), Field("area", ogr.OFTReal))


def outlines(
    input: AnyPath,
    *,
    output: VectorOutput,
    classes: Numbers = (1, 2, 3, 4, 5),
    smooth: bool = False,
    progress: Progress = LOGGED,
) -> FileResult:
    """Write each region of a mask's `classes` as a polygon, with its `class`, the class's `name` and its `area` in m².

    The ending of `output` chooses the format. The polygons follow the pixels' edges, unless `smooth` rounds them.
    """
    path = given_path(input, "INPUT")
    chosen = given_classes(classes)
    mask = on_map_grid(read_mask(path, progress=progress.part(0, 0.1)), progress.in_worker())
    style = polygon_style([MASK_LEGEND[value] for value in chosen])
    with closing(_features(mask, chosen, smooth=smooth, progress=progress.part(0.1, 1))) as features:
        layer = VectorLayer("outlines", mask.grid.crs, _FIELDS, features, ogr.wkbPolygon)
        return FileResult(write_layer(output, layer, style, [path], progress))


def _features(
    mask: Mask, chosen: Collection[int], *, smooth: bool, progress: Progress
) -> Generator[Feature, None, None]:
    ground = GroundArea(mask.grid)
    terms = mask.grid.placement()
    pixel_side = min(math.hypot(terms[1], terms[4]), math.hypot(terms[2], terms[5]))
    with closing(region_polygons(mask, chosen, progress)) as regions:
        for value, polygon in regions:
            shape = smoothed(polygon, pixel_side) if smooth else polygon
            yield Feature(bytes(shape.ExportToWkb()), (value, CLASS_NAMES[value], ground.square_metres(shape)))
