"""A folder with a file a band, at one resolution or several: COGs or JPEG 2000 from a catalogue, Theia, HLS."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ...core.errors import CloudsieveError, InputError
from ...core.progress import Progress
from ...core.scene import Scene
from ...core.text import read_text
from ..formats.band_files import stacked, working_grid
from ..formats.band_names import colour_band, colour_word, is_ancillary
from ..formats.gdal_raster import open_stored
from ..formats.sensors import SENSORS, band_code, has_word, without_band_code
from ..formats.siblings import names_in
from ..formats.stored import StoredRaster
from ..inference.plain_raster import calibrated_scene
from ..options import ReadOptions
from ..product import Group, Product

_SUFFIXES = (".tif", ".tiff", ".jp2", ".img")
_LEAST_BANDS = 3
_RESOLUTION_FOLDER = re.compile(r"R\d\dm", re.IGNORECASE)
# Parts of a name that differ between the bands of one scene.
_VARYING = re.compile(r"[_.-]\d\dm(?![a-z0-9])|_VCID_1|(?<![a-z0-9])S[RT]_(?=B\d)", re.IGNORECASE)
# What stands in place of the band in the names of the scene's other layers.
_OTHER_LAYER = r"(TCI|PVI|SCL|AOT|WVP|visual|preview|thumbnail|Fmask|QA\w*|BQA|[SV][AZ]A|B\d\w*)"
_METADATA_FILES = r"tileInfo\.json|(granule_|tile_?)?metadata\.xml|MTD_TL\.xml|.*_MTD_ALL\.xml"
_LARGEST_METADATA_BYTES = 4_000_000

BandSet = dict[str, Path]  # a scene's files by their band's code or colour


def _band_sets(folder: Path, names: Sequence[str]) -> dict[str, BandSet]:
    """Return the sets of files in a folder whose names differ only in the band, under that name with a star."""
    files = [folder / name for name in names]
    for inner in [file for file in files if _RESOLUTION_FOLDER.fullmatch(file.name)]:
        files += names_in(inner, r"[^.].*")
    sets: dict[str, BandSet] = {}
    for file in sorted(files):  # a band's finest file sorts first
        stem = _VARYING.sub("", file.stem)
        if file.suffix.lower() not in _SUFFIXES or is_ancillary(stem):
            continue
        if code := band_code(f"_{stem}"):
            sets.setdefault(without_band_code(stem), {}).setdefault(code, file)
        elif colour := colour_word(stem):
            sets.setdefault("*".join(stem.rsplit(colour, 1)), {}).setdefault(colour, file)
    # Theia has each band twice, and FRE is corrected for slopes as well.
    sets = {
        key: bands for key, bands in sets.items() if "_SRE_" not in key or key.replace("_SRE_", "_FRE_") not in sets
    }
    return {
        key: bands for key, bands in sets.items() if len(bands) >= _LEAST_BANDS and _has_one_band(min(bands.values()))
    }


def _has_one_band(path: Path) -> bool:
    try:
        with closing(open_stored(str(path))) as raster:
            return len(raster.bands) == 1
    except CloudsieveError:
        return True  # opening the scene will say what is wrong


def _sets_in(folder: Path) -> dict[str, BandSet]:
    return _band_sets(folder, [path.name for path in names_in(folder, r"[^.].*")])


def _scene_folder(path: Path) -> Path:
    """Return the folder of the scene that a file or folder is in."""
    folder = path if path.is_dir() else path.absolute().parent
    return folder.absolute().parent if _RESOLUTION_FOLDER.fullmatch(folder.name) else folder


def _is_member(name: str, key: str) -> bool:
    start, _, end = map(re.escape, key.partition("*"))
    start = start.replace("FRE", "[FS]RE")
    return bool(re.fullmatch(rf"{start}{_OTHER_LAYER}{end}", _VARYING.sub("", Path(name).stem), re.IGNORECASE))


def _set_of(path: Path) -> tuple[str, BandSet] | None:
    """Return the set that a folder holds alone, or that a file belongs to."""
    sets = _sets_in(_scene_folder(path))
    if path.is_dir() or re.fullmatch(_METADATA_FILES, path.name, re.IGNORECASE):
        return next(iter(sets.items())) if len(sets) == 1 else None
    for key, bands in sets.items():
        if path.name in (file.name for file in bands.values()) or _is_member(path.name, key):
            return key, bands
    return None


def _claim(path: str) -> str | None:
    return path if os.path.isdir(path) and _set_of(Path(path)) else None


def _owner_of(path: str) -> str | None:
    """The file itself is passed on, since its folder may hold other scenes too."""
    given = Path(path)
    may_belong = (
        band_code(f"_{given.stem}") or colour_word(given.stem) or has_word(_OTHER_LAYER, given.stem)
    ) and given.suffix.lower() in _SUFFIXES
    if not given.is_file() or not (may_belong or re.fullmatch(_METADATA_FILES, given.name, re.IGNORECASE)):
        return None
    return path if _set_of(given) else None


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    sets = _band_sets(folder, names)
    for key, bands in sets.items():
        own = {file.relative_to(folder).parts[0] for file in bands.values()}
        members = [name for name in names if name in own or _is_member(name, key) or _RESOLUTION_FOLDER.fullmatch(name)]
        yield Group(folder if len(sets) == 1 else min(bands.values()), members)


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    found = _set_of(Path(path))
    if found is None:
        raise InputError(f"The band files of {Path(path).name} are no longer there; check the folder.")
    key, files = found
    folder = _scene_folder(Path(path))
    if has_word(f"{SENSORS['landsat8'].signs}|{SENSORS['landsat7'].signs}", key):
        files.pop("8", None)  # the panchromatic band would set a grid twice as fine
    rasters = [_band(label, files[label]) for label in sorted(files, key=_spectral_order)]
    items = {"product name": f"{min(files.values()).stem} {folder.absolute().name}", **_metadata_in(folder)}
    stored = stacked(path, rasters, grid=working_grid(rasters, options.pixel_size), items=items, progress=progress)
    progress.info(f"{len(rasters)} band files in {folder.absolute().name} are read as one image.")
    scene = calibrated_scene(stored, options, progress)
    return replace(scene, product=scene.product.replace("band stack", "band files"))


def _spectral_order(label: str) -> tuple[float, str]:
    if wavelength := colour_band(label).wavelength:
        return wavelength, label
    return float(re.sub(r"\D", "", label)), label


def _band(label: str, path: Path) -> StoredRaster:
    """Open a band's file, and name the band as the file does unless it states its own wavelength."""
    raster = open_stored(str(path))
    if len(raster.bands) != 1:
        raise InputError(f"{path.name} has {len(raster.bands)} bands, unlike the files beside it; choose it by itself.")
    name = label
    if label[0].isdigit():
        name = f"B{label:0>2}" if re.search(rf"(?i)b0{label}", path.stem) else f"B{label}"
    own = raster.bands[0]
    band = own if own.wavelength and not colour_word(own.name) else colour_band(name)
    return replace(raster, bands=(replace(band, name=name),))


def _metadata_in(folder: Path) -> dict[str, str]:
    """Return the product's name and the sun's angles, from the files that catalogues put with Sentinel-2's bands."""
    items = {}
    patterns = {
        "product uri": r'"productName"\s*:\s*"([^"]{1,200})"|<TILE_ID[^<>]{0,99}>([^<]{1,200})<',
        "sun zenith": r"(?s)<(?:Mean_Sun_Angle|Sun_Angles)>.{0,300}?<ZENITH_ANGLE[^<>]{0,99}>([^<]{1,40})<",
        "sun azimuth": r"(?s)<(?:Mean_Sun_Angle|Sun_Angles)>.{0,300}?<AZIMUTH_ANGLE[^<>]{0,99}>([^<]{1,40})<",
    }
    # A granule keeps its metadata above IMG_DATA.
    above = names_in(folder.absolute().parent, r"MTD_TL\.xml") if folder.absolute().name == "IMG_DATA" else []
    for file in (*names_in(folder, _METADATA_FILES), *above):
        text = read_text(str(file), _LARGEST_METADATA_BYTES)
        for key, pattern in patterns.items():
            if match := re.search(pattern, text):
                items[key] = match[match.lastindex or 0]
    return items


PRODUCT = Product(
    name="Band files",
    claim=_claim,
    open=_open,
    owner_of=_owner_of,
    groups=_groups,
    takes_options=True,
)
