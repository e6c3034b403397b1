"""From a path to the reader that understands it."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Callable

from ..errors import InputError
from ..progress import SILENT, Progress
from ..scene import Scene
from . import aviris, chris_hdf, dimap, landsat, prisma, probav, sentinel2
from .calibration import calibrated_scene
from .gdal_raster import open_stored
from .options import ReadOptions


def open_scene(path: str | os.PathLike, options: ReadOptions | None = None, progress: Progress = SILENT) -> Scene:
    """Open a product: its file, its header, or the folder or zip that holds just one product."""
    options = options or ReadOptions()
    scene = _open_product(str(path), options, progress)
    given = {name: getattr(options, name) for name in ("sun_zenith", "sun_azimuth", "day_of_year")}
    return replace(scene, **{name: value for name, value in given.items() if value is not None})


def _open_product(path: str, options: ReadOptions, progress: Progress) -> Scene:
    reader = _reader_of(path, options, progress)
    if reader is None and os.path.isdir(path):
        path = _product_in_folder(path)
        reader = _reader_of(path, options, progress)
    if reader is None:
        scene = calibrated_scene(open_stored(path), options, progress)
        return aviris.with_companions(scene, progress) if aviris.is_aviris(scene.path) else scene
    if options.scale is not None or options.offset is not None or options.quantity is not None:
        progress.warn("The product states its own scale and level, so SCALE, OFFSET and QUANTITY are not used.")
    return reader()


def _reader_of(path: str, options: ReadOptions, progress: Progress) -> Callable[[], Scene] | None:
    """Return the call that opens a known product, or None for what may be a plain raster."""
    if safe := sentinel2.find_product(path):
        return partial(sentinel2.open_sentinel2, safe, options.pixel_size, progress)
    if product := landsat.find_product(path):
        return partial(landsat.open_landsat, path, *product)
    if header := dimap.find_header(path):
        return partial(dimap.open_dimap, header, progress)
    if chris_hdf.is_hdf4(path):
        return partial(chris_hdf.open_chris_hdf, path, progress)
    if prisma.is_prisma(path):
        return partial(prisma.open_prisma, path, progress)
    if probav.is_probav(path):
        return partial(probav.open_probav, path)
    return None


def _product_in_folder(folder: str) -> str:
    try:
        names = sorted(str(path) for path in Path(folder).iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read ({error.strerror}); check its permissions.") from None
    products = [
        name
        for name in names
        if name.lower().endswith((".he5", ".hdf", ".hdf5", ".dim", "_radiometry.tif"))
        or aviris.is_reflectance_header(name)
    ]
    if len(products) == 1:
        return products[0]
    found = f"{len(products)} products" if products else "no product that Cloudsieve knows"
    raise InputError(f"The folder {Path(folder).name} holds {found}; choose the image file itself.")
