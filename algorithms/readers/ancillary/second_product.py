"""Water vapour and elevation for a scene, from a plain raster or from another product of the same scene."""

from __future__ import annotations

import os
from contextlib import closing
from dataclasses import replace

import numpy as np

from ...atmosphere.water_vapour import retrieve_water_vapour
from ...core.bands import usable_bands
from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ...core.scene import Quantity, Scene
from ..formats.archive import is_archive
from ..formats.gdal_raster import open_stored
from ..formats.hdf5 import Hdf5File, is_hdf5
from ..opening import open_scene, product_file
from ..options import ReadOptions
from ..products import emit
from ..registry import claim
from .second_raster import placed_on, read_dem, read_vapour_raster, vapour_band


def best_water_vapour(scene: Scene, progress: Progress = SILENT) -> np.ndarray:
    """Return g/cm² (row, column): from the scene's paired product if it has one, else from the scene."""
    paired = scene.paired_product
    return read_water_vapour(paired, scene, progress) if paired else retrieve_water_vapour(scene, progress)


def read_water_vapour(path: str, scene: Scene, progress: Progress = SILENT) -> np.ndarray:
    """Return g/cm² on the scene's grid: a raster's, a product's own, or retrieved from a radiance product."""
    path = product_file(path, as_stored=True)
    if (values := _emit_layer(path, scene, progress, vapour=True)) is not None:
        return values
    if not os.path.isdir(path) and claim(path, with_parts=False) is None and not is_archive(path):
        with closing(open_stored(path, progress=progress)) as stored:
            if vapour_band(stored) is not None:
                return read_vapour_raster(path, scene, progress)
    with open_scene(path, ReadOptions(pixel_size=60), progress) as product:
        if not product.water_vapour and (
            product.quantity is Quantity.SURFACE_REFLECTANCE or not usable_bands(product.bands)
        ):
            raise InputError(
                f"{product.name} has no water-vapour map, and is not radiance; give a raster of water vapour alone, or "
                "the radiance or PRISMA L2C product of the same scene."
            )
        progress.info(f"Water vapour comes from {product.name}.")
        with_sun = replace(product, sun_zenith=product.sun_zenith or scene.sun_zenith)
        values = product.water_vapour() if product.water_vapour else retrieve_water_vapour(with_sun, progress)
    return placed_on(scene, values, product.grid, product.name, progress)


def read_elevation(path: str, scene: Scene, progress: Progress = SILENT) -> np.ndarray:
    """Return metres on the scene's grid, NaN in the voids."""
    values = _emit_layer(product_file(path, as_stored=True), scene, progress, vapour=False)
    return read_dem(path, scene, progress) if values is None else values


def _emit_layer(path: str, scene: Scene, progress: Progress, *, vapour: bool) -> np.ndarray | None:
    if not is_hdf5(path):
        return None
    with closing(Hdf5File(path)) as file:
        if not (emit.is_companion(file) if vapour else emit.is_emit(file)):
            return None
        return placed_on(scene, *emit.companion_layer(file, vapour=vapour), file.name, progress)
