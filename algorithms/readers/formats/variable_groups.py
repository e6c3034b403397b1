"""An image in a file that has groups: at its root, in one group, or in a group for each resolution."""

from __future__ import annotations

import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .band_files import stacked, working_grid
from .band_names import is_ancillary
from .multidim import ROOT, MultidimFile
from .sensors import band_code
from .stored import StoredRaster
from .text_values import number_in
from .variable import Variable
from .variables import band_variables, cube_variable, has_image, image_of

Group = Mapping[str, Variable]


def image_groups(file: MultidimFile, top: str = ROOT) -> list[Group]:
    """Return the groups at or below `top` that hold the image, each with the coordinates of the groups above it."""
    if top == ROOT and has_image(file.variables):
        return [file.variables]
    inherited: dict[str, Group] = {}
    families: dict[str, list[Group]] = {}
    for name in file.groups_in(top):
        if is_ancillary(name):
            continue
        own = file.variables_of(name)
        above = inherited.get(posixpath.dirname(name), {})
        inherited[name] = {**above, **{key: each for key, each in own.items() if len(each.shape) < 2}}
        if band_variables(own) or cube_variable(own):
            families.setdefault(posixpath.dirname(name), []).append({**above, **own})
    largest = max(families.values(), key=_band_count, default=[])
    shapes = {band.image_shape for group in largest for band in band_variables(group)}
    if len(shapes) > 1 and len(shapes) == len(largest):
        return largest
    # Groups of one resolution are several levels or dates, and not parts of one image.
    return [group for group in sorted(largest, key=lambda group: -_band_count([group])) if has_image(group)][:1]


def _band_count(groups: Sequence[Group]) -> int:
    return sum(len(band_variables(group)) for group in groups)


def image_in_groups(
    path: str, groups: Sequence[Group], attributes: Mapping[str, Any], pixel_size: float | None
) -> StoredRaster:
    """Return the image in some `image_groups`. With several resolutions it is on a grid of `pixel_size` (m)."""
    rasters = [image_of(path, group, attributes, north_up=True) for group in groups]
    if len(rasters) == 1:
        return rasters[0]
    grid = working_grid(rasters, pixel_size)
    copies: dict[str, list[StoredRaster]] = {}
    for raster in rasters:
        for index, band in enumerate(raster.bands):
            copies.setdefault(band_code(band.name) or band.name, []).append(raster.only_band(index))
    in_order = sorted(copies, key=lambda code: (number_in(code) or 0, code))
    chosen = [_coarsest_that_serves(copies[code], grid.columns) for code in in_order]
    return replace(stacked(path, chosen, grid=grid), files=(path,))


def _coarsest_that_serves(copies: Sequence[StoredRaster], columns: int) -> StoredRaster:
    """Level 2A has a band at several resolutions."""
    fine_first = sorted(copies, key=lambda raster: -raster.grid.columns)
    return ([raster for raster in fine_first if raster.grid.columns >= columns] or fine_first[:1])[-1]
