"""From a path, or the source of a layer, to its Scene."""

from __future__ import annotations

import os
import re
from contextlib import closing
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

from osgeo import gdal

from ..core.assigned_crs import with_assigned_crs
from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..core.scene import Scene
from ..rasters.archive_checks import archive_and_member
from ..rasters.temporary_folder import remove_abandoned
from .discovery import find_scenes
from .formats.archive import Unpacked, UnpackedSource, is_archive
from .formats.gdal_raster import open_stored
from .inference.plain_raster import calibrated_scene
from .options import ReadOptions
from .products import modis, netcdf, zarr
from .registry import claim
from .sources import file_of_part, without_options

_CHECKED_WHEN_UNPACKED = (".nc", ".nc4", ".h5", ".he5", ".hdf5", ".hdf")
_LAYERED_PRODUCTS = (netcdf.PRODUCT, zarr.PRODUCT, modis.PRODUCT)  # one layer of theirs can be copied by itself
_DEEPEST_ARCHIVE = 2  # EnMAP comes as a zip in a tar
_PRODUCT_METADATA = re.compile(r"(?<!\.aux)\.(xml|json|dim|hdr|imd)$|MTL\.txt$", re.IGNORECASE)


def open_scene(path: str | os.PathLike, options: ReadOptions | None = None, progress: Progress = SILENT) -> Scene:
    """Open an image: a raster, a product or any part of one, or a folder or archive that holds just one of those."""
    options = options or ReadOptions()
    _clear_temporary_files_once()
    scene = _open(without_options(str(path)), options, progress, depth=0)
    return with_given_sun(replace(scene, grid=with_assigned_crs(scene.grid, str(path))), options)


@cache
def _clear_temporary_files_once() -> None:
    remove_abandoned()


def with_given_sun(scene: Scene, options: ReadOptions) -> Scene:
    """Return the scene with the angles and the day that the user gave in place of its own."""
    given = {name: getattr(options, name) for name in ("sun_zenith", "sun_azimuth", "day_of_year")}
    return replace(scene, **{name: value for name, value in given.items() if value is not None})


def product_file(source: str, *, as_stored: bool = False) -> str:
    """Return the file of the product that a layer's source names a part of; for any other, the source itself."""
    file = file_of_part(source)
    claimed = claim(file, with_parts=not as_stored) if file else None
    if file is None or (claimed is None and os.path.exists(file)):
        return source
    return source if as_stored and claimed and claimed[0] in _LAYERED_PRODUCTS else file


def _open(path: str, options: ReadOptions, progress: Progress, *, depth: int) -> Scene:
    """`depth` counts the archives that have been unpacked to reach `path`."""
    path = product_file(path, as_stored=options.as_stored)
    member = ""
    if (inside := archive_and_member(path)) and _needs_its_archive(path, inside[1], options):
        path, member = inside
    if claimed := claim(path, with_parts=not (options.as_stored and _is_raster_file(path))):
        product, product_path = claimed
        if not product.takes_options:
            options.warn_if_unused(progress)
        return product.open(product_path, options, progress)
    if options.time_step is not None and netcdf.is_one_layer_through_time(path):
        return netcdf.PRODUCT.open(path, options, progress)
    if os.path.isdir(path):
        return _open(
            _scene_in_folder(Path(path), f"The folder {Path(path).name}", "choose one", progress),
            options,
            progress,
            depth=depth,
        )
    if is_archive(path):
        return _open_archive(path, member, options, progress, depth=depth + 1)
    return calibrated_scene(open_stored(path, progress=progress), options, progress)


def _is_raster_file(path: str) -> bool:
    return path.lower().endswith((".tif", ".tiff", ".jp2", ".img", ".hdr", ".nc", ".jpg", ".jpeg"))


def _needs_its_archive(source: str, member: str, options: ReadOptions) -> bool:
    """Whether a file in an archive may be part of a product, and not a whole image that GDAL can read in place."""
    if member.lower().endswith(_CHECKED_WHEN_UNPACKED):
        return True
    if options.as_stored:
        return False
    if not member or any(map(_PRODUCT_METADATA.search, gdal.ReadDir(os.path.dirname(source)) or ())):
        return True
    with closing(open_stored(source)) as stored:
        return not any(band.wavelength for band in stored.bands) and (
            len(stored.bands) < 3 or stored.dtype.itemsize == 1
        )


def _scene_in_folder(folder: Path, name: str, remedy: str, progress: Progress) -> str:
    """Return the one scene in a folder, at any depth. `remedy` is what to do if there are several."""

    def search_all(_: Path) -> bool:
        progress.check()
        return True

    scenes = list(islice(find_scenes(folder, search_all), 2))
    if scenes == [folder]:
        raise InputError(f"{name} cannot be read, or is not a whole product; check its permissions.")
    if not scenes:
        raise InputError(f"{name} holds no product that Cloudsieve knows; choose the image file itself.")
    if len(scenes) > 1:
        names = " and ".join(scene.name for scene in scenes)
        raise InputError(f"{name} holds several products, such as {names}; {remedy}, or run a batch.")
    return str(scenes[0])


def _open_archive(path: str, member: str, options: ReadOptions, progress: Progress, *, depth: int) -> Scene:
    name = os.path.basename(path)
    if depth > _DEEPEST_ARCHIVE:
        raise InputError(f"{name} lies in an archive within an archive; unpack them first.")
    progress.info(f"{name} is unpacked into a temporary folder; an unpacked product opens faster.")
    unpacked = Unpacked(path, progress)
    try:
        inside = str(unpacked.path_of(member))
        if os.path.isdir(inside) and not claim(inside):
            inside = _scene_in_folder(Path(inside), name, "unpack it and choose one", progress)
        scene = _open(inside, options, progress, depth=depth)
    except BaseException:
        unpacked.remove()
        raise
    return replace(scene, path=path, files=(path,), source=UnpackedSource(scene.source, unpacked))
