"""PlanetScope and RapidEye analytic products: the GeoTIFF, with the XML beside it that tells what its numbers are."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.bands import Band
from ...core.errors import InputError
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ..formats.gdal_raster import open_stored
from ..formats.sensors import SENSORS, Sensor, has_word
from ..formats.siblings import listing, starting_with
from ..formats.text_values import day_of_year_in
from ..formats.xml_tree import Element, read_xml
from ..inference.plain_raster import calibrated_scene
from ..options import ReadOptions
from ..product import Group, Product

# The scene's name comes before the kind of asset: 20170831_172754_101c_3B, or RapidEye's 3363308_2014-08-17_RE3_3A.
_METADATA = re.compile(r"(.+_[13][AB]|.+_(?:RE\d|BGRN))(?:_\w+?)?_metadata(?:_\w+)?\.xml", re.IGNORECASE)
# The name of a user's own file may start alike, so only Planet's own words may follow.
_IMAGE_END = re.compile(r"(_(Analytic(MS)?|SR|8b|harmonized|clip|reproject|file_format))*\.tiff?", re.IGNORECASE)
_NOT_AN_IMAGE = r"udm2?|visual|browse|mask|metadata"
_SENSOR_BY_BANDS = {4: "planetscope", 5: "rapideye", 8: "superdove"}
_LATER_DOVES = ("PS2.SD", "PSB.SD")
_SUPERDOVE_FOUR_BANDS = ("2", "4", "6", "8")
_SURFACE_SCALE = 1e-4
_SMALLEST_SHARE = 0.25  # of the area that the XML describes


def _images_of(metadata: str, names: Sequence[str]) -> list[str]:
    """Return the images among some names that a metadata file describes."""
    match = _METADATA.fullmatch(metadata)
    start = match[1] if match else metadata
    stem = re.sub(r"(?i)_metadata.*", "", metadata)
    images = [
        name
        for name in names
        if any(
            name.lower().startswith(each.lower()) and _IMAGE_END.fullmatch(name, len(each)) for each in (stem, start)
        )
    ]
    return [name for name in images if has_word("8b", name) == has_word("8b", metadata)]


def _metadata_of(path: Path) -> Path | None:
    """Return the XML that a path is, or that describes it."""
    if not path.is_file() or not re.search(r"_([13][AB]|RE\d|BGRN)[_.]", path.name, re.IGNORECASE):
        return None
    if _METADATA.fullmatch(path.name):
        return path
    return next((file for file in _metadata_named_like(path) if _images_of(file.name, [path.name])), None)


def _metadata_named_like(path: Path) -> list[Path]:
    """Return the XML files beside a file whose scene's name starts its own."""
    matches = (_METADATA.fullmatch(name) for name in listing(path.parent) if name.lower().endswith(".xml"))
    return [path.with_name(match[0]) for match in matches if match and path.name.lower().startswith(match[1].lower())]


def _claim(path: str) -> str | None:
    return path if _metadata_of(Path(path)) else None


def _owner_of(path: str) -> str | None:
    """Return the metadata of the scene that a usable-data mask belongs to."""
    given = Path(path)
    if not given.is_file() or not has_word("udm2?", given.name):
        return None
    return next(map(str, _metadata_named_like(given)), None)


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    for metadata in names:
        if match := _METADATA.fullmatch(metadata):
            own = starting_with(names, match[1])
            yield from (Group(folder / image, [image]) for image in _images_of(metadata, own))
            yield Group(None, [name for name in own if has_word(_NOT_AN_IMAGE, name)])


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    metadata = _metadata_of(Path(path)) or Path(path)
    if metadata == Path(path):
        images = _images_of(metadata.name, listing(metadata.parent))
        if not images:
            raise InputError(f"{metadata.name} has no analytic image beside it; keep the product's files together.")
        path = str(metadata.with_name(images[0]))
    document = read_xml(str(metadata))
    stored = open_stored(path)
    if len(stored.bands) not in _SENSOR_BY_BANDS or stored.dtype.itemsize == 1:
        return calibrated_scene(stored, options, progress)  # a picture, or a selection of the bands
    sensor, bands = _sensor_and_bands(document, len(stored.bands))
    options.warn_if_unused(progress)
    _warn_if_shrunken(document, Path(path).name, stored.grid, progress)
    scale, quantity = _scale_and_quantity(document, Path(path).name, metadata.name, len(stored.bands))
    storage = stored.storage()._replace(scale=scale)
    stored = replace(
        stored,
        bands=bands,
        scale=scale,
        offset=np.zeros_like(scale),
        no_data=np.where(np.isnan(stored.no_data), 0, stored.no_data),
    )
    elevation = document.number("illuminationElevationAngle")
    return Scene(
        path=path,
        product=sensor.title,
        sensor=sensor.key,
        grid=stored.grid,
        bands=stored.bands,
        quantity=quantity,
        source=stored,
        files=(*stored.files, str(metadata)),
        storage=storage._replace(units=("W/m2/sr/um",) * len(scale)) if quantity is Quantity.RADIANCE else storage,
        sun_zenith=90 - elevation if elevation and 0 < elevation <= 90 else None,
        sun_azimuth=document.number("illuminationAzimuthAngle"),
        day_of_year=day_of_year_in(document.text("acquisitionDateTime") or document.text("acquisitionDate")),
    )


def _sensor_and_bands(document: Element, count: int) -> tuple[Sensor, tuple[Band, ...]]:
    """The four-band products of the later Doves have SuperDove's blue, green, red and near infrared."""
    if count == len(_SUPERDOVE_FOUR_BANDS) and document.first("Instrument").text("shortName") in _LATER_DOVES:
        sensor = SENSORS["superdove"]
        return sensor, tuple(sensor.bands[code] for code in _SUPERDOVE_FOUR_BANDS)
    sensor = SENSORS[_SENSOR_BY_BANDS[count]]
    return sensor, tuple(sensor.bands.values())


def _warn_if_shrunken(document: Element, image: str, grid: Grid, progress: Progress) -> None:
    """Clouds are told from roofs by their size, so a thumbnail that keeps the scene's pixel size loses them."""
    rows = document.number("numRows")
    columns = document.number("numColumns")
    stated_size = document.number("rowGsd")
    size = grid.pixel_size()
    if not (rows and columns and stated_size and size) or has_word("clip", image):
        return
    if math.prod(grid.shape) * size * size < _SMALLEST_SHARE * rows * columns * stated_size * stated_size:
        progress.warn(
            f"{image} has {grid.shape[1]} x {grid.shape[0]} pixels and its XML says {columns:g} x {rows:g}, so unless "
            f"it is a clip, its pixel size of {size:.3g} m is wrong and clouds will be missed; correct its "
            "georeferencing, or use the original."
        )


def _scale_and_quantity(document: Element, image: str, metadata: str, count: int) -> tuple[np.ndarray, Quantity]:
    """Return each band's scale, and what it gives. The XML of a surface-reflectance image describes its radiance."""
    if has_word("SR", image):
        return np.full(count, _SURFACE_SCALE), Quantity.SURFACE_REFLECTANCE
    entries = list(document.all("bandSpecificMetadata"))
    for tag, quantity in (
        ("reflectanceCoefficient", Quantity.TOA_REFLECTANCE),
        ("radiometricScaleFactor", Quantity.RADIANCE),
    ):
        scale = np.array([entry.number(tag) or 0 for entry in entries], float)
        if len(scale) == count and ((scale > 1e-9) & (scale < 1e3)).all():
            return scale, quantity
    raise InputError(f"{metadata} does not give the scale of the {count} bands of {image}; use the two as they came.")


PRODUCT = Product(
    name="PlanetScope and RapidEye",
    claim=_claim,
    open=_open,
    owner_of=_owner_of,
    groups=_groups,
    takes_options=True,
)
