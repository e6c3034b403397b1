"""A folder with a file a band, at one resolution or several: COGs or JPEG 2000 from a catalogue, Theia, HLS."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ...core.errors import CloudsieveError, InputError
from ...core.grid import Window
from ...core.progress import Progress
from ...core.scene import Scene
from ...core.text import read_text
from ..formats.band_files import stacked, working_grid
from ..formats.band_names import colour_band, colour_word
from ..formats.band_sets import OTHER_LAYER, SUFFIXES, BandSet, BandSets, band_sets
from ..formats.gdal_raster import open_stored
from ..formats.sensors import SENSORS, band_code, has_word
from ..formats.siblings import listing, names_in
from ..formats.stored import StoredRaster
from ..formats.text_values import number_in
from ..inference.plain_raster import calibrated_scene
from ..options import ReadOptions
from ..product import Group, Product

_RESOLUTION_FOLDER = re.compile(r"R\d\dm", re.IGNORECASE)
_METADATA_FILES = r"tileInfo\.json|(granule_|tile_?)?metadata\.xml|MTD_TL\.xml|.*_MTD_ALL\.xml"
_LARGEST_METADATA_BYTES = 4_000_000
_MOST_BANDS_IN_A_FILE = 2  # the Copernicus Browser can add its dataMask to each band
_LANDSAT = (SENSORS["landsat8"], SENSORS["landsat7"])
_PANCHROMATIC = "8"


def _sets_among(folder: Path, names: Sequence[str]) -> BandSets:
    inner = filter(_RESOLUTION_FOLDER.fullmatch, names)
    paths = [*names, *(f"{each}/{name}" for each in inner for name in _visible_names(folder / each))]
    return band_sets(tuple(paths))


def _visible_names(folder: Path) -> list[str]:
    return [name for name in listing(folder) if name[0] != "."]


def _has_band_files(folder: Path, bands: BandSet) -> bool:
    """Whether files that are named like bands are not whole images, such as those of plots B1, B2 and B3."""
    try:
        with closing(open_stored(str(folder / min(bands.values())))) as raster:
            return len(raster.bands) <= _MOST_BANDS_IN_A_FILE
    except CloudsieveError:
        return True  # opening the scene will say what is wrong


def _scene_folder(path: Path) -> Path:
    """Return the folder of the scene that a file or folder is in."""
    folder = path if path.is_dir() else path.absolute().parent
    return folder.absolute().parent if _RESOLUTION_FOLDER.fullmatch(folder.name) else folder


def _set_of(path: Path) -> tuple[str, BandSet] | None:
    """Return the set that a folder holds alone, or that a file belongs to."""
    folder = _scene_folder(path)
    found = _sets_among(folder, _visible_names(folder))
    stands_for_folder = path.is_dir() or re.fullmatch(_METADATA_FILES, path.name, re.IGNORECASE)
    keys = found.sets if stands_for_folder else filter(None, [found.key_of(path.name)])
    scenes = list(islice((key for key in keys if _has_band_files(folder, found.sets[key])), 2))
    return (scenes[0], found.sets[scenes[0]]) if len(scenes) == 1 else None


def _claim(path: str) -> str | None:
    return path if os.path.isdir(path) and _set_of(Path(path)) else None


def _owner_of(path: str) -> str | None:
    """The file itself is passed on, since its folder may hold other scenes too."""
    given = Path(path)
    may_belong = (
        band_code(f"_{given.stem}") or colour_word(given.stem) or has_word(OTHER_LAYER, given.stem)
    ) and given.suffix.lower() in SUFFIXES
    if not given.is_file() or not (may_belong or re.fullmatch(_METADATA_FILES, given.name, re.IGNORECASE)):
        return None
    return path if _set_of(given) else None


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    found = _sets_among(folder, names)
    inner = list(filter(_RESOLUTION_FOLDER.fullmatch, names))
    members = {key: list(inner) for key, bands in found.sets.items() if _has_band_files(folder, bands)}
    for name in names if members else ():
        if (key := found.key_of(name)) and key in members:
            members[key].append(name)
    for key, own in members.items():
        yield Group(folder if len(members) == 1 else folder / min(found.sets[key].values()), own)


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    found = _set_of(Path(path))
    if found is None:
        raise InputError(f"The band files of {Path(path).name} are no longer there; check the folder.")
    key, files = found
    folder = _scene_folder(Path(path))
    by_label = {label: _band(label, folder / files[label]) for label in sorted(files, key=_spectral_order)}
    if _has_landsats_panchromatic(key, by_label):
        by_label.pop(_PANCHROMATIC).close()  # it would set a grid twice as fine
    metadata = _metadata_in(folder, key)
    divisor = number_in(metadata.pop("divisor", None))
    rasters = [_with_divisor(raster, divisor) for raster in by_label.values()]
    items = {"product name": f"{Path(min(files.values())).stem} {folder.absolute().name}", **metadata}
    stored = stacked(path, rasters, grid=working_grid(rasters, options.pixel_size), items=items, progress=progress)
    progress.info(f"{len(rasters)} band files in {folder.absolute().name} are read as one image.")
    scene = calibrated_scene(stored, options, progress)
    return replace(scene, product=scene.product.replace("band stack", "band files"))


def _has_landsats_panchromatic(key: str, rasters: Mapping[str, StoredRaster]) -> bool:
    """A name such as L5 may be a plot's, so it counts only if band 8 is also finer than all the others."""
    if _PANCHROMATIC not in rasters:
        return False
    others = [raster.grid.columns for label, raster in rasters.items() if label != _PANCHROMATIC]
    is_finest = rasters[_PANCHROMATIC].grid.columns > max(others)
    return any(has_word(each.signs, key) or (is_finest and has_word(each.hints, key)) for each in _LANDSAT)


def _with_divisor(raster: StoredRaster, divisor: float | None) -> StoredRaster:
    if not divisor or not 1 < divisor < 1e6 or raster.scale[0] != 1 or raster.dtype.kind == "f":
        return raster
    return replace(raster, scale=np.array([1 / divisor]))


def _spectral_order(label: str) -> tuple[float, str]:
    if wavelength := colour_band(label).wavelength:
        return wavelength, label
    return float(re.sub(r"\D", "", label)), label


def _band(label: str, path: Path) -> StoredRaster:
    """Open a band's file, and name the band as the file does unless it states its own wavelength."""
    raster = open_stored(str(path))
    if len(raster.bands) > _MOST_BANDS_IN_A_FILE:
        raise InputError(f"{path.name} has {len(raster.bands)} bands, unlike the files beside it; choose it by itself.")
    if len(raster.bands) > 1:
        raster = _without_data_mask(raster)
    name = label
    if label[0].isdigit():
        name = f"B{label:0>2}" if re.search(rf"(?i)b0{label}", path.stem) else f"B{label}"
    own = raster.bands[0]
    band = own if own.wavelength and not colour_word(own.name) else colour_band(name)
    return replace(raster, bands=(replace(band, name=name),))


def _without_data_mask(raster: StoredRaster) -> StoredRaster:
    """Return the first of two bands, with no data where the second is 0."""

    def read(bands: Sequence[int], window: Window) -> np.ndarray:
        numbers, mask = raster.read_stored([0, 1], window)
        has_data = mask > 0
        if has_data.any() and np.ptp(mask[has_data]):
            raise InputError(f"{raster.name} has a second band that is no data mask; save each band on its own.")
        return np.where(has_data, numbers, np.nan)[None].repeat(len(bands), axis=0)

    return replace(raster.only_band(0), read_stored=read)


def _metadata_in(folder: Path, key: str) -> dict[str, str]:
    """Return the product's name, the sun's angles and Theia's divisor, from the files that come with a set of bands."""
    items = {}
    patterns = {
        "product uri": r'"productName"\s*:\s*"([^"]{1,200})"|<TILE_ID[^<>]{0,99}>([^<]{1,200})<',
        "divisor": r"<REFLECTANCE_QUANTIFICATION_VALUE[^<>]{0,99}>([^<]{1,40})<",
        "sun zenith": r"(?s)<(?:Mean_Sun_Angle|Sun_Angles)>.{0,300}?<ZENITH_ANGLE[^<>]{0,99}>([^<]{1,40})<",
        "sun azimuth": r"(?s)<(?:Mean_Sun_Angle|Sun_Angles)>.{0,300}?<AZIMUTH_ANGLE[^<>]{0,99}>([^<]{1,40})<",
    }
    # A granule keeps its metadata above IMG_DATA.
    above = names_in(folder.absolute().parent, r"MTD_TL\.xml") if folder.absolute().name == "IMG_DATA" else []
    beside = names_in(folder, _METADATA_FILES)
    # Where Theia's scenes share a folder, each has a file of its own.
    own = [file for file in beside if key.startswith(file.name.removesuffix("MTD_ALL.xml"))]
    for file in (*(own or beside), *above):
        text = read_text(str(file), _LARGEST_METADATA_BYTES)
        for item, pattern in patterns.items():
            if match := re.search(pattern, text):
                items[item] = match[match.lastindex or 0]
    return items


PRODUCT = Product(
    name="Band files",
    claim=_claim,
    open=_open,
    owner_of=_owner_of,
    groups=_groups,
    takes_options=True,
)
