"""Telling the scenes in a folder from the files that only accompany them. Each product says how its own lie."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing
from fnmatch import fnmatchcase
from pathlib import Path

from ..core.errors import CloudsieveError
from .formats import archive, envi
from .formats.gdal_raster import open_stored
from .registry import PRODUCTS

_LEAST_BANDS = 3  # fewer are a DEM, a mask or a map of something
# Images in formats that are read when they are chosen, but are seldom calibrated scenes.
_OTHER_IMAGE_SUFFIXES = (
    ".png",
    ".jpg",
    ".jpeg",
    ".ecw",
    ".sid",
    ".ntf",
    ".kea",
    ".pix",
    ".grd",
    ".n1",
    ".gz",
    ".7z",
    ".rar",
)
_RASTER_SUFFIXES = (".tif", ".tiff", ".jp2", ".vrt", ".img", ".bsq", ".bil", ".bip")


def find_scenes(
    folder: Path,
    is_wanted: Callable[[Path], bool] = lambda _: True,
    on_left_out: Callable[[Path, str], None] = lambda path, reason: None,
    *,
    least_bands: int = _LEAST_BANDS,
) -> Iterator[Path]:
    """Yield the scenes in a tree, in order. A folder that cannot be read is yielded too, so that it is reported.

    `on_left_out` is told of each raster that is in no product and is no scene, and why. A raster needs
    `least_bands` to be a scene.
    """
    seen = set()
    waiting = [folder]
    while waiting:
        here = waiting.pop()
        if here.resolve() in seen or not is_wanted(here):  # links can lead in a circle
            continue
        seen.add(here.resolve())
        try:
            names = sorted(name for name in os.listdir(here) if not name.startswith((".", "__MACOSX")))
        except OSError:
            yield here
            continue
        scenes, loose = _products_among(here, names)
        folders = {name for name in loose if os.path.isdir(here / name)}
        lower_names = {name.lower() for name in names}
        for path in (here / name for name in loose if name not in folders):
            reason = _why_no_scene(path, lower_names, least_bands)
            if reason is None:
                scenes.append(path)
            elif reason:
                on_left_out(path, reason)
        yield from sorted(scenes)
        waiting += [here / name for name in sorted(folders, reverse=True)]


def matches_pattern(scene: Path, folder: Path, pattern: str) -> bool:
    """Whether a scene's name, or its path within `folder`, matches a pattern.

    The pattern is wildcards with semicolons between them. An empty one matches everything.
    """
    wildcards = [part.strip().lower() for part in pattern.split(";") if part.strip()] or ["*"]
    names = (scene.name, scene.relative_to(folder).as_posix())
    return any(fnmatchcase(name.lower(), wildcard) for wildcard in wildcards for name in names)


def _products_among(folder: Path, names: Sequence[str]) -> tuple[list[Path], Sequence[str]]:
    """Return the products of several files in one folder, and the names that belong to none of them."""
    scenes = []
    for product in PRODUCTS:
        taken: set[str] = set()
        for group in product.groups(folder, names):
            taken.update(group.members)
            if group.scene:
                scenes.append(group.scene)
        names = [name for name in names if name not in taken]
    return scenes, names


def _why_no_scene(path: Path, lower_names: Collection[str], least_bands: int) -> str | None:
    """Return None if a file that is in no group is a scene; else the reason, which is empty if it is no image at all.

    `lower_names` are those of its folder, in lower case.
    """
    name = path.name.lower()
    if name.endswith(archive.SUFFIXES) or any(name.endswith(product.suffixes) for product in PRODUCTS):
        return None
    suffix = path.suffix.lower()
    has_header = f"{name}.hdr" in lower_names or (
        suffix in envi.DATA_SUFFIXES and f"{path.stem.lower()}.hdr" in lower_names
    )
    if suffix not in _RASTER_SUFFIXES and not has_header:
        return "a batch does not read this format" if suffix in _OTHER_IMAGE_SUFFIXES else ""
    try:
        with closing(open_stored(str(path))) as stored:
            count = len(stored.bands)
    except (CloudsieveError, RuntimeError, ValueError):
        return None  # a damaged file may be one, and its run will say what is wrong
    return None if count >= least_bands else f"it has only {count} band{'s' if count > 1 else ''}"
