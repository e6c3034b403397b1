"""A scene: one image in physical units, whatever its format."""

from __future__ import annotations

import datetime
import enum
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .bands import ABSORBING_RANGES, Band, usable_bands
from .errors import InputError
from .grid import Grid, Window, spread_indices
from .links import name_of
from .progress import SILENT, Progress

# Smaller windows lose time to Python's overhead; larger ones gain nothing.
_WINDOW_BYTES = 24_000_000
# A file's blocks are read whole up to this size, so that none is decompressed twice.
_LARGEST_BLOCK_BYTES = 250_000_000


class Quantity(enum.Enum):
    """What a scene's values are."""

    SURFACE_REFLECTANCE = "surface reflectance"
    TOA_REFLECTANCE = "top-of-atmosphere reflectance"
    RADIANCE = "radiance"
    PICTURE = "8-bit picture values"
    UNKNOWN = "numbers of unknown scale"


class BandSource(Protocol):
    """The pixels behind a scene. `read` may be called from several threads at once."""

    @property
    def block_shape(self) -> tuple[int, int]:
        """Rows and columns of the unit in which the file is stored."""

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        """Return a new float32 array (band, row, column) in physical units, NaN where there is no data."""

    def close(self) -> None:
        """Release the files."""


@runtime_checkable
class QuickSource(Protocol):
    """A BandSource that may have a shortcut to the means of cells, as JPEG 2000 has in its resolution levels."""

    def quick_cells(self, bands: Sequence[int], window: Window, cell: int) -> np.ndarray | None:
        """Return nearly the means of what `read` gives, over cells of `cell` pixels a side: (band, row, column).

        None means that the pixels must be read: there is no shortcut, or some of them lack data or are saturated.
        """


def quick_cells(source: BandSource, bands: Sequence[int], window: Window, cell: int) -> np.ndarray | None:
    """Return `QuickSource.quick_cells` of a source; None if it has no such shortcut, or if `cell` is 1."""
    return source.quick_cells(bands, window, cell) if cell > 1 and isinstance(source, QuickSource) else None


class Storage(NamedTuple):
    """How a product stores its values, so that a copy can do the same: number times `scale`, plus `offset`.

    `scale` and `offset` have one entry a band, as the file states them. `inferred` is the pair that gives the scene's
    values, where the stated ones do not.
    `read` gives the stored numbers (band, row, column); without it they are computed back from the values.
    `units` has each band's unit, if any is stated. `absent` are the bands whose files are missing.
    `band_no_data` has each band's own no-data value, NaN for none, where they may differ.
    `planck` has K1 and K2 of the thermal bands whose numbers are radiance.
    """

    dtype: np.dtype
    scale: np.ndarray
    offset: np.ndarray
    no_data: float | None = None
    read: Callable[[Sequence[int], Window], np.ndarray] | None = None
    metadata: Mapping[str, str] = {}
    units: tuple[str, ...] = ()
    absent: tuple[int, ...] = ()
    band_no_data: tuple[float, ...] = ()
    inferred: tuple[np.ndarray, np.ndarray] | None = None
    planck: Mapping[int, tuple[float, float]] = {}

    @classmethod
    def of(cls, dtype: type, count: int, scale: ArrayLike, no_data: float, offset: ArrayLike = 0.0) -> Storage:
        """Return the storage of `count` bands. `scale` and `offset` are one number, or one for each band."""
        return cls(np.dtype(dtype), np.full(count, scale, float), np.full(count, offset, float), no_data)

    def readable(self, bands: Sequence[Band]) -> list[int]:
        """Return the indices of the bands that can be copied."""
        return [index for index, band in enumerate(bands) if (band.usable or self.read) and index not in self.absent]

    def cropped(self, window: Window) -> Storage:
        """Return the storage of a window of the image."""
        read = self.read
        return self._replace(read=lambda bands, part: read(bands, part.within(window))) if read else self

    def numbers_of(self, band: int, values: np.ndarray) -> np.ndarray:
        """Return the numbers, unrounded, in which a band's physical values would be stored."""
        scale, offset = self.inferred or (self.scale, self.offset)
        if band in self.planck:
            k1, k2 = self.planck[band]
            values = k1 / np.expm1(k2 / values)
        return (values - np.float32(offset[band])) / np.float32(scale[band])


@dataclass(frozen=True, eq=False)
class ArraySource:
    """Pixels that are in memory already, as (band, row, column)."""

    cube: np.ndarray
    block_shape: tuple[int, int] = (1, 1)

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        """See `BandSource`."""
        return self.cube[(list(bands), *window.slices)].astype(np.float32, copy=False)

    def close(self) -> None:
        """Do nothing, since there is no file."""


@dataclass(frozen=True, eq=False)
class SourceWrapper:
    """A BandSource that passes every call on to `source`. A subclass overrides only what it changes."""

    source: BandSource

    @property
    def block_shape(self) -> tuple[int, int]:
        """See `BandSource`."""
        return self.source.block_shape

    def source_window(self, window: Window) -> Window:
        """Return the pixels of `source` that lie under one of this source's windows."""
        return window

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        """See `BandSource`."""
        return self.source.read(bands, self.source_window(window))

    def quick_cells(self, bands: Sequence[int], window: Window, cell: int) -> np.ndarray | None:
        """See `QuickSource`. A subclass that changes values returns None wherever it would change these."""
        return quick_cells(self.source, bands, self.source_window(window), cell)

    def close(self) -> None:
        """See `BandSource`."""
        self.source.close()


@dataclass(frozen=True, eq=False)
class _CroppedSource(SourceWrapper):
    part: Window

    def source_window(self, window: Window) -> Window:
        return window.within(self.part)


@dataclass(frozen=True, eq=False)
class Scene:
    """An open image. Use it in a `with` block, which closes its files.

    `water_vapour` (g/cm²), `elevation` (m), `saturated` and `water` read the product's own layers, on the scene's
    grid, where it has them. `saturated` is true where any band is; `saturated_bands` takes bands and a window, as
    `read` does, and tells which. `read` gives an estimate for such a pixel, at least as bright as the clipping level.
    `sensor` is a key of the table sensors.json, if the bands are known to be that sensor's.
    `files` lists all that the scene is read from, so that no output replaces one of them. Angles are in
    degrees, and radiance is in W/m²/sr/µm.
    """

    path: str
    product: str
    grid: Grid
    bands: tuple[Band, ...]
    quantity: Quantity
    source: BandSource
    files: tuple[str, ...] = ()
    sensor: str = ""
    sun_zenith: float | None = None
    sun_azimuth: float | None = None
    view_zenith: float | None = None
    sensor_height: float | None = None  # an aircraft's, in metres above the ground
    day_of_year: int | None = None
    lossy: bool = False  # whether the file's compression has changed the values
    storage: Storage | None = None
    uncropped_shape: tuple[int, int] | None = None  # of the image that this scene is a window of
    darkest_reflectance: tuple[float, ...] = ()  # of each band; given only if the wavelengths and level are not stated
    days: tuple[datetime.date | None, ...] = ()  # of all the file's dates, if this scene was chosen from among them
    level_is_guessed: bool = False  # it comes from the pixels, since nothing states it or they contradict that
    level_is_unknown: bool = False  # nothing states it, and cloud hides the dark ground that would show it
    water_vapour: Callable[[], np.ndarray] | None = None
    elevation: Callable[[], np.ndarray] | None = None
    saturated: Callable[[], np.ndarray] | None = None
    saturated_bands: Callable[[Sequence[int], Window], np.ndarray] | None = None
    water: Callable[[], np.ndarray] | None = None
    paired_product: str | None = None  # another product of this scene, which has better water vapour
    water_vapour_file: str = ""  # the name that the product's separate water-vapour file has, whether it is here or not

    def __enter__(self) -> Scene:
        return self

    def __exit__(self, *_: object) -> None:
        self.source.close()

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return name_of(self.path)

    @property
    def description(self) -> str:
        """One sentence for the log: the product, its size and its values."""
        size = f"{self.grid.columns} x {self.grid.rows} pixels"
        return f"{self.name}: {self.product}, {size}, {len(self.bands)} bands of {self.quantity.value}."

    @property
    def is_reflectance(self) -> bool:
        """Whether the values are reflectance, at either level."""
        return self.quantity in (Quantity.SURFACE_REFLECTANCE, Quantity.TOA_REFLECTANCE)

    def read(self, bands: Sequence[int], window: Window | None = None) -> np.ndarray:
        """Return float32 (band, row, column), NaN where there is no data. Bands count from 0, in any order."""
        return self.source.read(bands, window or Window(0, 0, *self.grid.shape))

    def windows(self, multiple: int = 1) -> list[Window]:
        """Cut the scene into windows that are cheap to read. Their corners fall on multiples of `multiple`."""
        rows, columns = self.grid.shape
        block_rows, block_columns = map(min, self.source.block_shape, self.grid.shape)
        pixel_bytes = 4 * len(self.bands)
        whole_cells = math.lcm(block_rows, multiple), math.lcm(block_columns, multiple)
        if math.prod(map(min, whole_cells, self.grid.shape)) * pixel_bytes <= _LARGEST_BLOCK_BYTES:
            block_rows, block_columns = whole_cells
        elif block_rows * block_columns * pixel_bytes > _LARGEST_BLOCK_BYTES:
            block_rows = 1
            block_columns = columns
        pixels = _WINDOW_BYTES // pixel_bytes
        width = min(columns, block_columns * max(1, pixels // (block_rows * block_columns)))
        height = block_rows * max(1, pixels // (block_rows * width))
        height, width = (multiple * math.ceil(side / multiple) for side in (height, width))
        return [
            Window(row, column, min(height, rows - row), min(width, columns - column))
            for row in range(0, rows, height)
            for column in range(0, columns, width)
        ]

    def cropped(self, window: Window) -> Scene:
        """Return a window as a scene of its own, which shares this one's open files."""

        def part_of(layer: Callable[[], np.ndarray] | None) -> Callable[[], np.ndarray] | None:
            return None if layer is None else lambda: layer()[window.slices]

        def saturated_bands(bands: Sequence[int], part: Window) -> np.ndarray:
            return whole_flags(bands, part.within(window)) if whole_flags else np.empty(0)

        whole_flags = self.saturated_bands
        return replace(
            self,
            grid=self.grid.cropped(window),
            source=_CroppedSource(self.source, window),
            storage=self.storage and self.storage.cropped(window),
            uncropped_shape=self.uncropped_shape or self.grid.shape,
            water_vapour=part_of(self.water_vapour),
            elevation=part_of(self.elevation),
            saturated=part_of(self.saturated),
            saturated_bands=saturated_bands if whole_flags else None,
            water=part_of(self.water),
        )

    def valid_pixels(self, progress: Progress = SILENT) -> np.ndarray:
        """Return bool (row, column), true where any of three sample bands has data. This reads through the file."""
        clean = list(usable_bands(self.bands, ABSORBING_RANGES) or range(len(self.bands)))
        bands = [clean[index] for index in spread_indices(len(clean), 3)]
        valid = np.empty(self.grid.shape, bool)
        for window in self.windows():
            progress.check()
            valid[window.slices] = np.isfinite(self.read(bands, window)).any(axis=0)
        return valid

    def require_reflectance(self) -> None:
        """Raise unless the scene holds reflectance in bands of known wavelength."""
        self.refuse_picture()
        if not any(band.wavelength for band in self.bands):
            raise InputError(
                f"{self.name} does not say what its bands are; set BANDS to their names or wavelengths in the "
                "file's order, such as 'B02, B03, B04, B08' or '490, 560, 665, 842', or to the sensor's name."
            )
        self.refuse_unless_reflectance()

    def refuse_picture(self) -> None:
        """Raise an InputError if the scene is an 8-bit picture."""
        if self.quantity is Quantity.PICTURE:
            raise InputError(
                f"{self.name} is an 8-bit picture, not calibrated reflectance; use the product that it was made from "
                "(for Landsat, its MTL file), or set SCALE if its numbers are in proportion to reflectance."
            )

    def refuse_unless_reflectance(self) -> None:
        """Raise an InputError if the scene holds radiance, or numbers of unknown scale."""
        if self.quantity is Quantity.RADIANCE:
            raise InputError(f"{self.name} holds radiance, and reflectance is needed; use the reflectance product.")
        if self.quantity is Quantity.UNKNOWN:
            raise InputError(
                f"{self.name} has values too high for reflectance, so it holds radiance or has an unknown scale; set "
                "QUANTITY if it is radiance, or SCALE to the factor that gives 0 to 1 (0.01 for percent)."
            )
