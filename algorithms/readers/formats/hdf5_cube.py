"""A cube in an HDF5 dataset as a Scene, and the layers that lie beside it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ...core.bands import Band
from ...core.errors import InputError
from ...core.grid import Grid, Window
from ...core.machine import require_memory
from ...core.scene import Quantity, Scene
from .band_names import BandText, identify_bands
from .hdf5 import Hdf5File
from .stored import StoredRaster, bands_first
from .units import factor_of_unit

_FILL = -9999.0


class Cube:
    """An HDF5 dataset of three axes. `band_axis` is 0 or 2; `count` is its bands, and `shape` its rows and columns."""

    def __init__(self, file: Hdf5File, dataset: str, band_axis: int) -> None:
        shape = list(file.shape(dataset) or ())
        if len(shape) != 3 or 0 in shape:
            raise InputError(f"{file.name} has no cube in {dataset}; download the whole product again.")
        self.file = file
        self._dataset = dataset
        self._bands_first = band_axis == 0
        self.count = shape.pop(band_axis)
        self.shape = (shape[0], shape[1])
        require_memory(40 * shape[0] * shape[1], file.name)

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        """Return the stored numbers (band, row, column) of a window."""
        first = min(bands)
        last = max(bands) + 1
        if self._bands_first:
            return self.file.read(self._dataset, slice(first, last), *window.slices)[np.subtract(bands, first)]
        # Whole spectra lie together in the file, and are much quicker to read than parts of them.
        return bands_first(self.file.read(self._dataset, *window.slices, slice(0, self.count)), bands)

    def band(self, index: int) -> np.ndarray:
        """Return one whole band as float32 (row, column), NaN for fill."""
        return _fill_as_nan(self.read([index], Window(0, 0, *self.shape))[0])

    def bands(self, centres: Sequence, widths: Sequence | None, good: Sequence | None) -> tuple[Band, ...]:
        """Return the bands from the file's lists of centres, widths (both in nm or µm) and good-band flags."""
        if len(centres) != self.count:
            raise InputError(
                f"{self.file.name} has no wavelengths for its {self.count} bands; use the whole product, since tools "
                "that crop one can drop them."
            )
        lists = (each if each is not None and len(each) == self.count else [""] * self.count for each in (widths, good))
        bands = identify_bands([BandText("", *map(_as_number, entries)) for entries in zip(centres, *lists)])
        return tuple(replace(band, name=f"{band.wavelength or 0:.1f} nm") for band in bands)

    def scene(
        self, path: str, product: str, grid: Grid, bands: tuple[Band, ...], *, unit: str = "", scale: float = 1
    ) -> Scene:
        """Return the cube as a Scene, whose values are the stored numbers times `scale`.

        With a `unit` it is radiance, in that unit unless the file states its own. Without one it is surface
        reflectance.
        """
        file = self.file
        stated = self.file.text("units", self._dataset)
        unit = stated if unit and factor_of_unit(stated) else unit
        fill = file.number("_FillValue", self._dataset) or file.number("Data_Ignore_Value", self._dataset) or _FILL
        chunks = file.chunks(self._dataset)
        stored = StoredRaster(
            path=path,
            files=(path,),
            grid=grid,
            bands=bands,
            items={"units": unit} if unit else {},
            dtype=self.read([0], Window(0, 0, 1, 1)).dtype,
            no_data=np.full(self.count, fill),
            scale=np.full(self.count, float(scale)),
            offset=np.zeros(self.count),
            block_shape=(chunks[self._bands_first], chunks[self._bands_first + 1]) if chunks else (1, self.shape[1]),
            read_stored=self.read,
            close=file.close,
        )
        source = replace(stored, scale=stored.scale * (factor_of_unit(unit) or 1))
        quantity = Quantity.RADIANCE if unit else Quantity.SURFACE_REFLECTANCE
        return Scene(
            path=path,
            product=product,
            grid=grid,
            bands=bands,
            quantity=quantity,
            source=source,
            files=(path,),
            storage=stored.storage()._replace(inferred=(source.scale, source.offset)),
        )

    def layer(self, dataset: str) -> Callable[[], np.ndarray] | None:
        """Return a function that reads a dataset as float32 (row, column); None unless it has the cube's shape."""
        return partial(_layer, self.file, dataset) if self.file.shape(dataset) == self.shape else None

    def median(self, dataset: str) -> float | None:
        """Return the median of a `layer`; None if it is absent or empty."""
        values = layer() if (layer := self.layer(dataset)) else np.empty(0)
        return float(np.nanmedian(values)) if np.isfinite(values).any() else None

    def swath(self, longitude: str, latitude: str) -> Grid:
        """Return the grid from two datasets of degrees. Without them it has no georeferencing."""
        if not self.layer(longitude) or not self.layer(latitude):
            return Grid(*self.shape)
        return Grid.of_swath(self.file.read(longitude), self.file.read(latitude))


def _as_number(value: object) -> str:
    return {"True": "1", "False": "0"}.get(str(value), str(value))


def _layer(file: Hdf5File, dataset: str) -> np.ndarray:
    return _fill_as_nan(file.read(dataset))


def _fill_as_nan(values: np.ndarray) -> np.ndarray:
    return np.where(values > _FILL, values, np.nan).astype(np.float32)
