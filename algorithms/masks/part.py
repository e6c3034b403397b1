"""The mask of an area of interest records which part of its image it covers, so that later tools work on that part."""

from __future__ import annotations

import re
from collections.abc import Mapping

from ..core.errors import CloudsieveError
from ..core.grid import Window
from ..core.progress import Progress
from ..core.scene import Scene
from ..rasters.gdal_access import open_raster

_ITEM = "CLOUDSIEVE_AREA"
_TEXT = "{columns} x {rows} pixels from column {column} and row {row} of {whole_columns} x {whole_rows}"
_PATTERN = re.compile(re.sub(r"\{(\w+)\}", r"(?P<\1>\\d{1,9})", _TEXT))


def part_record(part: Window, whole: tuple[int, int]) -> dict[str, str]:
    """Return the metadata of a mask that covers a part of an image whose shape is `whole`."""
    return {_ITEM: _TEXT.format(**part._asdict(), whole_rows=whole[0], whole_columns=whole[1])}


def is_of_an_area(record: Mapping[str, str]) -> bool:
    """Return whether a mask's metadata says that it covers only a part of its image."""
    return _ITEM in record


def part_under(mask_path: str, scene: Scene, progress: Progress) -> Scene:
    """Return the part of a scene that a mask was made for. For any other mask, return the whole scene."""
    try:
        match = _PATTERN.fullmatch(open_raster(mask_path).GetMetadataItem(_ITEM) or "")
    except CloudsieveError:  # whoever reads the mask says what is wrong with it
        return scene
    if match is None or (int(match["whole_rows"]), int(match["whole_columns"])) != scene.grid.shape:
        return scene
    part = Window(*(int(match[name]) for name in Window._fields))
    if not 0 < part.rows <= scene.grid.rows - part.row or not 0 < part.columns <= scene.grid.columns - part.column:
        return scene
    progress.info(f"The mask is that of an area, so the output covers its {part.columns} x {part.rows} pixels.")
    return scene.cropped(part)
