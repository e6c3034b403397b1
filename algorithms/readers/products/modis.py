"""MODIS surface reflectance on a grid, in HDF-EOS: MOD09 and MYD09 (A1, GA and CMG), and MCD43A4."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ..formats import hdf4
from ..formats.band_files import stacked
from ..formats.gdal_raster import open_stored
from ..formats.sensors import SENSORS
from ..formats.stored import StoredRaster
from ..formats.subdatasets import subdatasets
from ..inference.plain_raster import calibrated_scene
from ..inference.sample import sample_numbers
from ..options import ReadOptions
from ..product import Product

# A daily product calls the first of a pixel's observations sur_refl_b01_1.
_BAND_LAYER = re.compile(
    r"(?:sur_refl_b0|Nadir_Reflectance_Band|Coarse Resolution Surface Reflectance Band )([1-7])(_1)?"
)
_SUN_LAYERS = {
    "sun zenith": ("SolarZenith_1", "sur_refl_szen", "Coarse Resolution Solar Zenith Angle"),
    "sun azimuth": ("SolarAzimuth_1",),
}
_SCALE = 1e-4  # some products state this, and others its inverse
_DEGREES_PER_NUMBER = 0.01


def _claim(path: str) -> str | None:
    return path if hdf4.is_hdf4(path) and hdf4.is_hdf_eos(path) else None


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    layers = {name: source for name, source in subdatasets(path).items() if ":EOS_GRID:" in source}
    sources = {match[1]: source for name, source in layers.items() if (match := _BAND_LAYER.fullmatch(name))}
    if not sources:
        raise InputError(
            f"{os.path.basename(path)} has no gridded MODIS reflectance; use MOD09GA, MOD09A1 or MCD43A4, or export "
            "its image as a GeoTIFF."
        )
    with ExitStack() as opened:
        rasters = [_band(opened.enter_context(closing(open_stored(sources[code]))), code) for code in sorted(sources)]
        items = {"sensor": "MODIS", **_stated(rasters[0].items), **_sun(layers, progress)}
        stored = replace(stacked(path, rasters, progress=progress), items=items, files=(path,))
        opened.pop_all()
    scene = calibrated_scene(stored, ReadOptions(quantity=Quantity.SURFACE_REFLECTANCE), progress)
    return replace(scene, product="MODIS surface reflectance")


def _band(raster: StoredRaster, code: str) -> StoredRaster:
    bands = (SENSORS["modis"].bands[code],)
    return replace(raster.only_band(0), bands=bands, scale=np.array([_SCALE]), offset=np.zeros(1), units=())


def _stated(items: Mapping[str, str]) -> dict[str, str]:
    keys = {"rangebeginningdate": "acquisition date", "shortname": "short name"}
    return {ours: items[theirs] for theirs, ours in keys.items() if theirs in items}


def _sun(layers: Mapping[str, str], progress: Progress) -> dict[str, str]:
    """Return the median of each of the sun's angles that the product has, in degrees."""
    angles = {}
    for item, names in _SUN_LAYERS.items():
        for source in (layers[name] for name in names if name in layers):
            with closing(open_stored(source)) as layer:
                numbers = sample_numbers(layer, progress)
            if numbers.size:
                angles[item] = str(_DEGREES_PER_NUMBER * np.nanmedian(numbers))
    return angles


PRODUCT = Product(
    name="MODIS",
    claim=_claim,
    open=_open,
    suffixes=(".hdf",),
)
