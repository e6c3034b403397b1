"""EnMAP L1C radiance and L2A reflectance: the metadata file, the spectral image, or their folder."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.bands import Band
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ..formats.gdal_raster import open_stored
from ..formats.siblings import sibling
from ..formats.text_values import day_of_year_in
from ..formats.xml_tree import read_xml
from ..inference.plain_raster import calibrated_scene
from ..options import ReadOptions
from ..product import Group, Product, led_by

_NAME = re.compile(r"(ENMAP.*-)(METADATA\.XML|SPECTRAL_IMAGE\w*\.\w+)", re.IGNORECASE)
_LEVELS = {"L1C": Quantity.RADIANCE, "L2A": Quantity.SURFACE_REFLECTANCE}


def _find_metadata(path: str) -> str | None:
    """Return the metadata file that `path` is, or is the image of."""
    match = _NAME.fullmatch(Path(path).name)
    return sibling(path, re.escape(match[1]) + r"METADATA\.XML") if match and Path(path).is_file() else None


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    metadata = _find_metadata(path) or path
    document = read_xml(metadata)
    name = Path(metadata).name
    level = document.first("base").text("level") or document.text("processingLevel") or name[12:15]
    if level not in _LEVELS:
        raise InputError(f"{name} is of level {level[:9]}, whose detectors are not yet aligned; use EnMAP L1C or L2A.")
    prefix = re.escape(name[: -len("METADATA.XML")])
    image = (
        sibling(metadata, prefix + r"SPECTRAL_IMAGE(_COG)?\.(TIFF?|BSQ|BIL|BIP|JP2)")
        if path.lower().endswith(".xml")
        else path
    )
    if image is None:
        raise InputError(f"{name} has no SPECTRAL_IMAGE file beside it; keep the product's files together.")
    stored = open_stored(image)
    entries = list(document.first("bandCharacterisation").all("bandID"))
    tags = ("wavelengthCenterOfBand", "FWHMOfBand", "GainOfBand", "OffsetOfBand")
    table = np.array([[entry.number(tag) for tag in tags] for entry in entries], float)
    if len(entries) != len(stored.bands) or np.isnan(table).any():
        raise InputError(
            f"{name} does not describe the {len(stored.bands)} bands of its image; use the two as they came."
        )
    background = document.number("backgroundValue")
    stored = replace(
        stored,
        bands=tuple(Band(f"{centre:.1f} nm", float(centre), float(width)) for centre, width in table[:, :2]),
        scale=table[:, 2],
        offset=table[:, 3],
        no_data=np.where(np.isnan(stored.no_data), background or 0.0, stored.no_data),
        items={"units": "W/m2/sr/nm"} if level == "L1C" else {},
    )
    elevation = document.first("sunElevationAngle").number("center")
    return replace(
        calibrated_scene(stored, ReadOptions(quantity=_LEVELS[level]), progress),
        path=path,
        product=f"EnMAP {level}",
        files=(metadata, *stored.files),
        sun_zenith=90 - elevation if elevation and 0 < elevation <= 90 else None,
        sun_azimuth=document.first("sunAzimuthAngle").number("center"),
        view_zenith=min(abs(document.first("acrossOffNadirAngle").number("center") or 0), 60),
        day_of_year=day_of_year_in(document.text("startTime")),
        paired_product=_level_1(metadata) if level == "L2A" else None,
    )


def _level_1(metadata: str) -> str | None:
    """The two levels share their data take, time and tile, and differ in when they were processed."""
    take = re.search(r"L2A-(DT\d+_\w+?Z_\d+)_", Path(metadata).name)
    return sibling(metadata, rf"ENMAP.*L1C-{take[1]}_.*METADATA\.XML", rf"ENMAP.*L1C-{take[1]}_.*") if take else None


def _owner_of(path: str) -> str | None:
    """Return the metadata file of the product that a quality layer or a quick-look belongs to."""
    match = re.fullmatch(r"(ENMAP.*-)(QL_\w+\.\w+|HISTORY\.XML)", Path(path).name, re.IGNORECASE)
    return sibling(path, re.escape(match[1]) + r"METADATA\.XML") if match and Path(path).is_file() else None


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    yield from led_by(r"(ENMAP.*-)METADATA\.XML")(folder, names)
    yield Group(None, [name for name in names if re.match(r"ENMAP.*-QL_", name, re.IGNORECASE)])


PRODUCT = Product(
    name="EnMAP",
    claim=lambda path: path if _find_metadata(path) else None,
    open=_open,
    owner_of=_owner_of,
    groups=_groups,
)
