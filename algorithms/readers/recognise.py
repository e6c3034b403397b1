"""From a path to the reader that understands it."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..progress import SILENT, Progress
from ..scene import Scene
from . import aviris, prisma
from .calibration import calibrated_scene
from .gdal_raster import open_stored
from .options import ReadOptions


def open_scene(path: str | os.PathLike, options: ReadOptions | None = None, progress: Progress = SILENT) -> Scene:
    """Open a product: its file, its header, or the folder or zip that holds just one product."""
    options = options or ReadOptions()
    path = _product_in_folder(str(path)) if os.path.isdir(path) else str(path)
    if prisma.is_prisma(path):
        scene = prisma.open_prisma(path, progress)
        if options.scale is not None or options.offset is not None or options.quantity is not None:
            progress.warn(f"{scene.name} states its own scale and level, so SCALE, OFFSET and QUANTITY are not used.")
    else:
        scene = calibrated_scene(open_stored(path), options, progress)
        if aviris.is_aviris(scene.path):
            scene = aviris.with_companions(scene, progress)
    return scene if options.sun_zenith is None else replace(scene, sun_zenith=options.sun_zenith)


def _product_in_folder(folder: str) -> str:
    try:
        names = sorted(str(path) for path in Path(folder).iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read ({error.strerror}); check its permissions.") from None
    products = [name for name in names if name.lower().endswith(".he5") or aviris.is_reflectance_header(name)]
    if len(products) == 1:
        return products[0]
    found = f"{len(products)} products" if products else "no PRISMA or AVIRIS-NG reflectance product"
    raise InputError(f"The folder {Path(folder).name} holds {found}; choose the image file itself.")
