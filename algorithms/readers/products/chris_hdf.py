"""CHRIS products as ESA delivers them: HDF4, read by pyhdf, or without its band table by GDAL."""

from __future__ import annotations

import os
import threading
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal

from ...core.bands import Band
from ...core.dependencies import optional_module
from ...core.errors import InputError
from ...core.grid import Grid
from ...core.machine import require_memory
from ...core.progress import Progress
from ...core.scene import ArraySource, Quantity, Scene, Storage
from ...rasters.gdal_access import as_text, checked, open_raster
from ..formats import hdf4
from ..formats.chris_layout import (
    SATURATED,
    band_at,
    nominal_bands,
    normalised_attributes,
    with_attributes,
    without_noise,
)
from ..formats.text_values import number_in
from ..options import ReadOptions
from ..product import Product

_STORED_WIDTH = 766
# The image's first column and width by mode; the rest of a line is overscan and dark reference.
_COLUMNS = {"1": (6, 372), "2": (12, 744), "3": (12, 744), "4": (12, 744), "5": (12, 370)}
_SCANNED_BACKWARDS = ("2", "3")  # of the five images of an overpass
_TO_WATTS = np.float32(1e-3)  # from µW/m²/sr/nm
_library_lock = threading.Lock()  # HDF4 is not thread-safe


class _Content(NamedTuple):
    attributes: dict[str, str]
    image: np.ndarray | None
    mask: np.ndarray | None
    bands: tuple[Band, ...]


def _claim(path: str) -> str | None:
    return path if hdf4.is_hdf4(path) else None


def _open(path: str, options: ReadOptions, progress: Progress) -> Scene:
    """Read the whole image into memory, cut to its ground pixels, the right way up, and with its noise repaired."""
    name = os.path.basename(path)
    content = _read(path)
    attributes = content.attributes
    mode = content.attributes.get("chris mode", "")[:1]
    if content.image is None or content.image.ndim != 3 or not content.image.size or not mode:
        raise InputError(f"{name} is an HDF4 file but not a CHRIS or MODIS product; export its image as a GeoTIFF.")
    if mode not in _COLUMNS:
        raise InputError(f"{name} has CHRIS mode {mode}, which has too few bands; use an image of mode 1 to 5.")
    first, width = _COLUMNS[mode] if content.image.shape[2] == _STORED_WIDTH else (0, content.image.shape[2])
    lines = int(max(number_in(attributes.get("number of ground lines")) or 0, 0)) or None
    step = -1 if attributes.get("image number", "")[:1] in _SCANNED_BACKWARDS else 1

    def ground_pixels(array: np.ndarray) -> np.ndarray:
        return array[:, :lines, first : first + width][:, ::step]

    cube = ground_pixels(content.image).astype(np.float32) * _TO_WATTS
    masks = (
        ground_pixels(content.mask) if content.mask is not None and content.mask.shape == content.image.shape else None
    )
    bands = content.bands if len(content.bands) == len(cube) else _nominal_bands(name, mode, len(cube), progress)
    scene = Scene(
        path=path,
        product="CHRIS",
        grid=Grid(cube.shape[1], cube.shape[2]),
        bands=bands,
        quantity=Quantity.RADIANCE,
        source=ArraySource(cube),
        files=(path,),
        storage=Storage.of(np.int32, len(bands), scale=1e-3, no_data=-9999),
    )
    if masks is not None:
        masks = masks.astype(np.int16, copy=False)
        saturated = np.asarray((masks & SATURATED).any(axis=0))
        scene = replace(scene, saturated=saturated.copy)
    return without_noise(with_attributes(scene, attributes), cube, None if masks is None else list(masks), progress)


def _nominal_bands(name: str, mode: str, count: int, progress: Progress) -> tuple[Band, ...]:
    bands = nominal_bands(int(mode))
    if len(bands) != count:
        raise InputError(
            f"{name} has {count} bands where mode {mode} has {len(bands)}, and its band table cannot be read; "
            "install pyhdf, or save the product as BEAM-DIMAP in SNAP."
        )
    progress.warn(
        f"The band table of {name} cannot be read (that needs pyhdf), so mode {mode}'s nominal bands are used."
    )
    return bands


def _read(path: str) -> _Content:
    modules = [optional_module(f"pyhdf.{module}") for module in ("SD", "HDF", "VS")]
    try:
        hdf4.require_complete(path)
        with _library_lock:
            return _by_pyhdf(path, *modules[:2]) if all(modules) else _by_gdal(path)
    except InputError:
        raise
    except Exception:  # pyhdf and GDAL raise many kinds
        raise InputError(f"{os.path.basename(path)} is cut short or damaged; copy or download it again.") from None


def _by_pyhdf(path: str, sd: Any, hdf: Any) -> _Content:
    with ExitStack() as opened:
        file = sd.SD(path)
        opened.callback(file.end)
        names = {name.lower().replace("_", " "): name for name in file.datasets()}

        def array(start: str) -> np.ndarray | None:
            name = next((name for tidy, name in names.items() if tidy.startswith(start)), None)
            if name is None:
                return None
            require_memory(12 * int(np.prod(file.datasets()[name][1], dtype=float)), os.path.basename(path))
            dataset = file.select(name)
            opened.callback(dataset.endaccess)
            return dataset.get()

        return _Content(
            normalised_attributes(file.attributes()), array("rci image"), array("saturation"), _table(path, hdf)
        )


def _table(path: str, hdf: Any) -> tuple[Band, ...]:
    with ExitStack() as opened:
        file = hdf.HDF(path)
        opened.callback(file.close)
        tables = file.vstart()
        opened.callback(tables.end)
        reference = tables.find("Mode Information") or tables.find("Mode_Information")
        if not reference:
            return ()
        table = tables.attach(reference)
        opened.callback(table.detach)
        count, _, fields, *_ = table.inquire()
        rows = [dict(zip(fields, record)) for record in table.read(count)]
    pairs = [(number_in(str(row.get("WlMid"))), number_in(str(row.get("BWidth")))) for row in rows]
    return tuple(band_at(round(centre, 3), round(width, 3)) for centre, width in pairs if centre and width)


def _by_gdal(path: str) -> _Content:
    name = os.path.basename(path)
    if gdal.GetDriverByName("HDF4") is None:
        raise InputError(f"{name} is an HDF4 file, and this QGIS reads none; install pyhdf, or use BEAM-DIMAP.")
    file = open_raster(path)
    attributes = normalised_attributes({as_text(key): as_text(value) for key, value in file.GetMetadata().items()})
    image = None
    mask = None
    for part in [open_raster(source) for source, _ in file.GetSubDatasets()] or [file]:
        require_memory(12 * part.RasterCount * part.RasterXSize * part.RasterYSize, name)
        if part.RasterCount <= 1:
            continue
        if part.GetRasterBand(1).DataType == gdal.GDT_Int32:
            image = checked(part.ReadAsArray)
        else:
            mask = checked(part.ReadAsArray)
    return _Content(attributes, image, mask, ())


PRODUCT = Product(
    name="CHRIS",
    claim=_claim,
    open=_open,
    suffixes=(".hdf",),
)
