"""WorldView, GeoEye and QuickBird: an image or its tiles, with the IMD file of the same name."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scene import Scene
from ...core.text import read_text
from ..formats import imd
from ..formats.siblings import listing
from ..formats.tiles import TILE_NUMBERS, open_tiles
from ..inference.calibrated_counts import scene_of_counts
from ..options import ReadOptions
from ..product import Group, Product

_IMAGE_SUFFIXES = (".tif", ".tiff", ".ntf", ".jp2")
_OTHER_SUFFIXES = (".imd", ".til", ".rpb", ".xml")
_START_BYTES = 100_000


def _product_name(file_name: str) -> str:
    """Return what the names of a product's files share, in lower case."""
    return TILE_NUMBERS.sub("", file_name.rpartition(".")[0]).lower()


def _is_metadata(path: Path) -> bool:
    """GDAL writes IMD files for other satellites too, without these groups."""
    return path.suffix.lower() == ".imd" and path.is_file() and "BAND_" in read_text(str(path), _START_BYTES).upper()


def _metadata_of(path: Path) -> Path | None:
    if path.suffix.lower() not in _IMAGE_SUFFIXES + _OTHER_SUFFIXES or not path.is_file():
        return None
    stems = dict.fromkeys((TILE_NUMBERS.sub("", path.stem), path.stem))
    candidates = (path.with_name(stem + end) for stem in stems for end in (".IMD", ".imd"))
    return next((file for file in candidates if _is_metadata(file)), None)


def _images_by_product(names: Sequence[str]) -> dict[str, list[str]]:
    images: dict[str, list[str]] = {}
    for name in names:
        if name.lower().endswith(_IMAGE_SUFFIXES):
            images.setdefault(_product_name(name), []).append(name)
    return images


def _images_of(metadata: Path, images: dict[str, list[str]]) -> list[str]:
    """Return the image of the same name, or else the tiles. A user may have merged the tiles under that name."""
    own = images.get(_product_name(metadata.name), [])
    whole = [name for name in own if Path(name).stem.lower() == metadata.stem.lower()]
    return whole[:1] or own


def _groups(folder: Path, names: Sequence[str]) -> Iterator[Group]:
    """The panchromatic and short-wave infrared parts of an order only accompany the multispectral one."""
    found = [folder / name for name in names if name.lower().endswith(".imd") and _is_metadata(folder / name)]
    by_product = _images_by_product(names) if found else {}
    for metadata in found:
        images = _images_of(metadata, by_product)
        is_scene = bool(images)
        with suppress(InputError):  # the scene's run will say what is wrong
            is_scene = is_scene and imd.has_colour(imd.read_imd(str(metadata)))
        yield Group(folder / images[0] if is_scene else None, [metadata.name, *images])


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    given = Path(path)
    metadata = _metadata_of(given) or given
    calibration = imd.calibration_of(imd.read_imd(str(metadata)), given.name)
    images = _images_of(metadata, _images_by_product(listing(given.parent)))
    is_image = given.suffix.lower() in _IMAGE_SUFFIXES
    if is_image and (options.as_stored or given.name not in images):  # a tile that is to be copied stands alone
        images = [given.name]
    if not images:
        raise InputError(
            f"{metadata.name} has no image beside it; keep the product's files together, under their names."
        )
    stored = open_tiles([str(given.with_name(name)) for name in images], progress)
    stored = replace(stored, path=path, files=(*stored.files, str(metadata)))
    return scene_of_counts(stored, calibration, options, progress)


PRODUCT = Product(
    name="WorldView",
    claim=lambda path: path if _metadata_of(Path(path)) else None,
    open=_open,
    groups=_groups,
    takes_options=True,
)
