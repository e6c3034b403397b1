"""An image with the pixels of some classes set to no-data. Every other pixel keeps its stored number."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..core.errors import InputError
from ..core.grid import Window
from ..core.machine import one_ahead
from ..core.progress import SILENT, Progress
from ..core.scene import Quantity, Scene, Storage
from ..rasters.gdal_access import checked, close_dataset, open_raster
from ..rasters.geotiff import BLOCK_SIDE, describe_bands, new_geotiff
from ..rasters.styles import style_path
from ..readers.inference.radiance import WATTS

_WARNING_SHARE = 0.98
_FLOAT_NO_DATA = -9999.0


def check_is_image(scene: Scene, mask_path: str, progress: Progress) -> None:
    """Refuse a mask that is given as the image too, which a form suggests while the mask is the active layer."""
    if os.path.exists(scene.path) and os.path.exists(mask_path) and os.path.samefile(scene.path, mask_path):
        raise InputError(f"{scene.name} is both INPUT and MASK, which cannot be the same; choose the image as INPUT.")
    if [band.name for band in scene.bands] == ["Cloud mask"]:
        progress.warn(f"{scene.name} is a cloud mask itself; choose the image as INPUT if that was meant.")


def write_masked(
    path: Path, scene: Scene, hidden: np.ndarray, *, style: str, record: Mapping[str, str], progress: Progress = SILENT
) -> None:
    """Write the scene as its product stores it, with the same type, scale and bands, less the `hidden` pixels."""
    storage = storage_of(scene)
    metadata = {**storage.metadata, **_illumination(scene), **record}
    if scene.quantity is Quantity.RADIANCE and storage.read is None:
        metadata["units"] = WATTS
    copy = _Copy(scene, storage, hidden, metadata, progress)
    no_data = usual_no_data(storage)
    if not copy.write(path, storage.dtype, no_data, style):
        dtype, unused = copy.unused_number()
        wider = "" if dtype == storage.dtype else f", in the wider type {dtype.name}"
        progress.info(f"{no_data:g} is a value in {scene.name}, so no-data is written as {unused:g}{wider}.")
        copy.write(path, dtype, unused, style)
    if copy.removed > _WARNING_SHARE * copy.with_data:
        progress.warn(
            f"The mask removes {copy.removed / copy.with_data:.1%} of {scene.name}, which leaves almost nothing; "
            "if the scene is not overcast, check CLASSES, and that the mask has 0 for clear and is this image's."
        )


class _Copy:
    """Writes the masked image. After a write, `with_data` and `removed` count the pixels that had data and lost it."""

    def __init__(
        self, scene: Scene, storage: Storage, hidden: np.ndarray, metadata: Mapping[str, str], progress: Progress
    ) -> None:
        self._scene = scene
        self._storage = storage
        self._hidden = hidden
        self._metadata = metadata
        self._progress = progress
        self._bands = storage.readable(scene.bands)
        self.with_data = 0
        self.removed = 0

    def write(self, path: Path, dtype: np.dtype, no_data: float, style: str) -> bool:
        """Write the file, and return True; or stop, and return False, on finding that a kept pixel has `no_data`."""
        scene = self._scene
        storage = self._storage
        self.with_data = self.removed = 0
        with new_geotiff(path, scene.grid, len(scene.bands), dtype.type, no_data, style, self._metadata) as dataset:
            describe_bands(dataset, scene.bands, storage.scale, storage.offset, storage.units)
            has_palette = _copy_palette(scene, dataset)
            for window, values, missing in self._windows():
                hidden = self._hidden[window.slices]
                has_data = ~missing.all(axis=0)
                self.with_data += np.count_nonzero(has_data)
                self.removed += np.count_nonzero(has_data & hidden)
                for index, own, blank in zip(self._bands, values, missing | hidden):
                    numbers = np.where(blank, 0, own).astype(dtype)
                    if dtype.kind != "f" and ((numbers == no_data) & ~blank).any():
                        return False
                    numbers[blank] = no_data
                    checked(dataset.GetRasterBand(index + 1).WriteArray, numbers, window.column, window.row)
                    self._progress.check()
                checked(dataset.FlushCache)
        if has_palette:  # QGIS then draws the classes in their own colours
            style_path(path).unlink()
        return True

    def unused_number(self) -> tuple[np.dtype, float]:
        """Return an integer type, and a number of it that no kept pixel has. The type is wider if none is free."""
        dtype = self._storage.dtype
        limits = np.iinfo(dtype)
        lowest = max(limits.min, limits.max - 65535)
        is_used = np.zeros(limits.max - lowest + 1, bool)
        for window, values, missing in self._windows():
            kept = values[~(missing | self._hidden[window.slices]) & (values >= lowest)]
            is_used[(kept - lowest).astype(int).clip(0, is_used.size - 1)] = True
        if not is_used.all():
            return dtype, float(lowest + np.flatnonzero(~is_used)[-1])
        wider = np.dtype(f"{dtype.kind}{2 * dtype.itemsize}")
        return wider, float(np.iinfo(wider).max)

    def _windows(self) -> Iterator[tuple[Window, np.ndarray, np.ndarray]]:
        """Yield each window, its stored numbers (band, row, column), and where those are no-data."""
        windows = self._scene.windows(BLOCK_SIDE)
        own = self._storage.band_no_data
        read = partial(stored_numbers, self._scene, self._storage, self._bands)
        for done, (window, values) in enumerate(zip(windows, one_ahead(read, windows))):
            self._progress.report(done / len(windows))
            missing = ~np.isfinite(values)
            for place, index in enumerate(self._bands):
                no_data = own[index] if own else self._storage.no_data
                if no_data is not None:
                    with np.errstate(over="ignore"):
                        missing[place] |= values[place] == (
                            values.dtype.type(no_data) if values.dtype.kind == "f" else no_data
                        )
            yield window, values, missing


def storage_of(scene: Scene) -> Storage:
    """Return how a scene's values are stored; as plain float32 if its reader does not say."""
    count = len(scene.bands)
    return scene.storage or Storage(np.dtype(np.float32), np.ones(count), np.zeros(count))


def stored_numbers(scene: Scene, storage: Storage, bands: list[int], window: Window) -> np.ndarray:
    """Return the stored numbers (band, row, column), which may be in a float type with NaN for no data."""
    if storage.read:
        values = storage.read(bands, window)
    else:
        values = scene.read(bands, window)
        values -= storage.offset[bands, None, None].astype(np.float32)
        values /= storage.scale[bands, None, None].astype(np.float32)
    if storage.dtype.kind == "f" or values.dtype.kind != "f":
        return values
    limits = np.iinfo(storage.dtype)
    return np.rint(values).clip(limits.min, limits.max)  # bands that were averaged have fractions


def usual_no_data(storage: Storage) -> float:
    """Return the product's own no-data if it fits the type, and else the number that it is least likely to hold."""
    own = storage.no_data
    if storage.dtype.kind == "f":
        fits = own is not None and (np.isinf(own) or abs(own) <= float(np.finfo(storage.dtype).max))
        return own if own is not None and fits else _FLOAT_NO_DATA
    limits = np.iinfo(storage.dtype)
    if own is not None and limits.min <= own <= limits.max and own == int(own):
        return own
    return float(limits.min or limits.max)


def _copy_palette(scene: Scene, target: gdal.Dataset) -> bool:
    """Give the copy of a map of classes their colours and names, and return whether it has any."""
    if len(scene.bands) > 1 or not os.path.isfile(scene.path):
        return False
    try:
        source = open_raster(scene.path)
    except InputError:  # a format that only our own readers open
        return False
    band = source.GetRasterBand(1) if source.RasterCount else None
    palette = band.GetRasterColorTable() if band else None
    if band and palette and target.GetRasterBand(1).DataType in (gdal.GDT_Byte, gdal.GDT_UInt16):
        target.GetRasterBand(1).SetRasterColorTable(palette)
        if names := band.GetCategoryNames():
            target.GetRasterBand(1).SetCategoryNames(names)
    has_palette = palette is not None
    close_dataset(source)
    return has_palette


def _illumination(scene: Scene) -> dict[str, str]:
    angles = {"sun_zenith": scene.sun_zenith, "sun_azimuth": scene.sun_azimuth}
    return {name: f"{angle:g}" for name, angle in angles.items() if angle is not None}
