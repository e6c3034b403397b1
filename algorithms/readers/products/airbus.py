"""Pléiades, Pléiades Neo and SPOT: the DIMAP file, any of its images, or their folder."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scene import Scene
from ...core.text import read_text
from ..formats import airbus_dimap
from ..formats.band_files import stacked
from ..formats.siblings import listing
from ..formats.tiles import TILE_NUMBERS, open_tiles
from ..formats.xml_tree import read_xml
from ..inference.calibrated_counts import scene_of_counts
from ..options import ReadOptions
from ..product import Group, Product

_METADATA = re.compile(r"DIM_(.+)\.XML", re.IGNORECASE)
_IMAGE = re.compile(r"IMG_(.+)\.(TIFF?|JP2)|IMAGERY\.TIFF?", re.IGNORECASE)
_VERSION_1_METADATA = "metadata.dim"
_LARGEST_METADATA_BYTES = 4_000_000


def _is_metadata(path: Path) -> bool:
    if path.name.lower() == _VERSION_1_METADATA and path.is_file():  # SNAP's files end in .dim too
        return "<PHYSICAL_GAIN>" in read_text(str(path), _LARGEST_METADATA_BYTES)
    return bool(_METADATA.fullmatch(path.name)) and path.is_file()


def _metadata_of(path: Path) -> Path | None:
    """Return the DIMAP file that a path is, or that lists it as an image."""
    if _is_metadata(path):
        return path
    if not (_IMAGE.fullmatch(path.name) and path.is_file()):
        return None
    names = (name for name in listing(path.parent) if _METADATA.fullmatch(name) or name.lower() == _VERSION_1_METADATA)
    for name in sorted(names, key=lambda name: name[4:-4].lower() not in path.name.lower()):  # the likeliest first
        metadata = path.with_name(name)
        if _is_metadata(metadata) and path.name.lower() in _listed_images(metadata):
            return metadata
    return None


def _listed_images(metadata: Path) -> set[str]:
    return {name.lower() for tiles in airbus_dimap.image_files(read_xml(str(metadata))) for name in tiles}


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    """The panchromatic half of a bundle only accompanies the multispectral one."""
    spellings = {name.lower(): name for name in names}
    for metadata in (folder / name for name in names if _is_metadata(folder / name)):
        images = []
        is_scene = True
        with suppress(InputError):  # the scene's run will say what is wrong
            images = [spellings[name] for name in _listed_images(metadata) if name in spellings]
            is_scene = not airbus_dimap.is_panchromatic(read_xml(str(metadata)))
        yield Group(metadata if is_scene else None, [metadata.name, *images])


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    metadata = _metadata_of(Path(path)) or Path(path)
    document = read_xml(str(metadata))
    if airbus_dimap.is_panchromatic(document):
        raise InputError(f"{Path(path).name} is panchromatic; choose the multispectral image of the same order.")
    calibration = airbus_dimap.calibration_of(document, metadata.name)
    present = {name.lower(): str(metadata.with_name(name)) for name in listing(metadata.parent)}
    sets = [
        [present[name.lower()] for name in tiles if name.lower() in present and _is_wanted(name, path, options)]
        for tiles in airbus_dimap.image_files(document)
    ]
    if not sets or not all(sets):
        raise InputError(f"An image that {metadata.name} lists is not beside it; keep the product's files together.")
    with ExitStack() as opened:
        rasters = [opened.enter_context(closing(open_tiles(tiles, progress))) for tiles in sets]
        stored = rasters[0] if len(rasters) == 1 else stacked(path, rasters, progress=progress)
        opened.pop_all()
    stored = replace(stored, path=path, files=(*stored.files, str(metadata)))
    return scene_of_counts(stored, calibration, options, progress)


def _is_wanted(image: str, given: str, options: ReadOptions) -> bool:
    """A tile stands for the whole image, unless it is to be copied."""
    own = TILE_NUMBERS.findall(Path(given).name)
    return not (options.as_stored and own) or TILE_NUMBERS.findall(image) == own


PRODUCT = Product(
    name="Pléiades and SPOT",
    claim=lambda path: path if _metadata_of(Path(path)) else None,
    open=_open,
    groups=_groups,
    takes_options=True,
)
