"""From a path to the reader that understands it."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..progress import SILENT, Progress
from ..scene import Scene
from . import aviris, prisma, sentinel2
from .calibration import calibrated_scene
from .gdal_raster import open_stored
from .options import ReadOptions


def open_scene(path: str | os.PathLike, options: ReadOptions | None = None, progress: Progress = SILENT) -> Scene:
    """Open a product: its file, its header, or the folder or zip that holds just one product."""
    options = options or ReadOptions()
    scene = _open_product(str(path), options, progress)
    return scene if options.sun_zenith is None else replace(scene, sun_zenith=options.sun_zenith)


def _open_product(path: str, options: ReadOptions, progress: Progress) -> Scene:
    safe = sentinel2.find_product(path)
    if not safe and os.path.isdir(path):
        path = _product_in_folder(path)
    if not safe and not prisma.is_prisma(path):
        scene = calibrated_scene(open_stored(path), options, progress)
        return aviris.with_companions(scene, progress) if aviris.is_aviris(scene.path) else scene
    if options.scale is not None or options.offset is not None or options.quantity is not None:
        progress.warn("The product states its own scale and level, so SCALE, OFFSET and QUANTITY are not used.")
    return sentinel2.open_sentinel2(safe, options.pixel_size, progress) if safe else prisma.open_prisma(path, progress)


def _product_in_folder(folder: str) -> str:
    try:
        names = sorted(str(path) for path in Path(folder).iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read ({error.strerror}); check its permissions.") from None
    products = [name for name in names if name.lower().endswith(".he5") or aviris.is_reflectance_header(name)]
    if len(products) == 1:
        return products[0]
    found = f"{len(products)} products" if products else "no single PRISMA, AVIRIS-NG or Sentinel-2 product"
    raise InputError(f"The folder {Path(folder).name} holds {found}; choose the image file itself.")
