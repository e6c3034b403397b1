"""DESIS: a GeoTIFF whose wavelengths and gains are in an ENVI header beside it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scene import Scene
from ..formats.gdal_raster import open_stored
from ..formats.siblings import sibling
from ..formats.text_values import day_of_year_in
from ..formats.xml_tree import read_xml
from ..inference.plain_raster import calibrated_scene
from ..options import ReadOptions
from ..product import Group, Product, led_by

_NAME = re.compile(r"(DESIS-HSI-.*-)(SPECTRAL_IMAGE\.\w+|METADATA\.xml|HISTORY\.xml|QL_[\w-]+\.\w+)", re.IGNORECASE)
_IMAGE = r"SPECTRAL_IMAGE\.tiff?"


def _claim(path: str) -> str | None:
    return (
        path
        if re.fullmatch(rf"DESIS-HSI-.*-{_IMAGE}", Path(path).name, re.IGNORECASE) and Path(path).is_file()
        else None
    )


def _owner_of(path: str) -> str | None:
    match = _NAME.fullmatch(Path(path).name)
    return sibling(path, re.escape(match[1]) + _IMAGE) if match and Path(path).is_file() else None


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    yield from led_by(rf"(DESIS-HSI-.*-){_IMAGE}")(folder, names)


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    name = Path(path).name
    stored = open_stored(path)
    if not options.bands and not any(band.wavelength for band in stored.bands):
        stored.close()
        raise InputError(f"{name} has its wavelengths in {Path(path).stem}.hdr, which is missing; put that beside it.")
    metadata = sibling(path, re.escape(name[: name.upper().rindex("SPECTRAL_IMAGE")]) + r"METADATA\.xml")
    if metadata:
        document = read_xml(metadata)
        sun = {"sun zenith": document.text("sunZenithAngle"), "sun azimuth": document.text("sunAzimuthAngle")}
        stored = replace(stored, items={**stored.items, **sun}, files=(*stored.files, metadata))
    scene = calibrated_scene(stored, options, progress)
    return replace(scene, product="DESIS", day_of_year=scene.day_of_year or day_of_year_in(name.rpartition("_0")[2]))


PRODUCT = Product(
    name="DESIS",
    claim=_claim,
    open=_open,
    owner_of=_owner_of,
    groups=_groups,
    takes_options=True,
)
