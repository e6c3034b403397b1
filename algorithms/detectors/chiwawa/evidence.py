"""Measuring a scene: one pass through the cube, which no setting affects."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays.cells import cell_means, cell_shape, cell_window
from ...atmosphere.correction import Correction
from ...atmosphere.rayleigh import Geometry
from ...atmosphere.retrieval import Retrieval
from ...atmosphere.sun import as_reflectance
from ...atmosphere.water_vapour import retrieval_for, scene_geometry, vapour_cell, warn_if_too_smooth
from ...core.errors import InputError
from ...core.grid import Window
from ...core.machine import map_in_threads, require_memory
from ...core.progress import SILENT, Progress
from ...core.scene import Quantity, Scene
from .advice import water_vapour_advice
from .features import FeatureReader, Features
from .high_cloud import HighCloudBands, at_sea_level, despeckled

# The features, and the arrays of `decide` at its peak; then the outputs on the scene's own grid.
_BYTES_PER_CELL = 110
_BYTES_PER_PIXEL = 12
# Clipped reflectance is often stored as no-data, so a pixel this dark counts as measured though it lacks a band.
_NEARLY_BLACK = 0.02
_MIN_COLUMN = 0.01  # g/cm²


@dataclass(frozen=True, eq=False)
class Evidence:
    """What `decide` needs of a scene.

    The arrays lie on cells of `cell` x `cell` scene pixels, apart from `valid_pixels`; `cell` is 1 unless the sensor
    sees water vapour more coarsely than the scene's grid. `cell_size` is in metres. NaN marks what is unknown.
    `cirrus` is the reflectance at 1380 nm beyond what the ground can give, and `oxygen_path` is about 1 for a clear
    sky. Each is None unless the scene has its bands, at the top of the atmosphere.
    """

    features: Features
    water_vapour: np.ndarray
    elevation: np.ndarray | None
    valid_pixels: np.ndarray
    hyperspectral: bool
    cell: int = 1
    cell_size: float | None = None
    cirrus: np.ndarray | None = None
    oxygen_path: np.ndarray | None = None


def measure(
    scene: Scene,
    *,
    water_vapour: np.ndarray | None = None,
    elevation: np.ndarray | None = None,
    progress: Progress = SILENT,
) -> Evidence:
    """Read a scene once, and return its spectral features and its water vapour.

    `water_vapour` (g/cm²) and `elevation` (m) are images on its grid, and replace the product's own.
    """
    scene = as_reflectance(scene, progress)
    check_scene(scene, has_water_vapour=water_vapour is not None)
    cell = vapour_cell(scene)
    pixel_size = scene.grid.pixel_size()
    if cell > 1:
        progress.info(f"The water-vapour band is coarser than the grid, so cells of {cell} x {cell} pixels are judged.")
    if pixel_size is None and any(band.resolution for band in scene.bands):
        progress.warn(f"{scene.name} has no pixel size, and is taken as 60 m; at 10 or 20 m, expect false alarms.")
    if water_vapour is None and scene.water_vapour is not None:
        water_vapour = scene.water_vapour()
        progress.info("Water vapour comes from the product's own map.")
    if elevation is None and scene.elevation is not None:
        elevation = scene.elevation()
        progress.info("The product's own elevation serves as the DEM.")
    if water_vapour is not None:
        warn_if_too_smooth(water_vapour, scene, progress)
        water_vapour = cell_means(np.where(water_vapour > 0, water_vapour, np.nan).astype(np.float32), cell)
    scan = _WindowReader(scene, cell, water_vapour, progress)
    map_in_threads(scan.fill, scene.windows(cell), progress)
    column = scan.water_vapour()
    column[~(column > _MIN_COLUMN) | np.isinf(column) | np.isnan(scan.features.vnir_min)] = np.nan
    if elevation is not None:
        elevation = cell_means(elevation.astype(np.float32), cell)
    return Evidence(
        features=scan.features,
        water_vapour=column,
        elevation=elevation,
        valid_pixels=scan.valid_pixels,
        hyperspectral=scan.reader.hyperspectral,
        cell=cell,
        cell_size=pixel_size and pixel_size * cell,
        cirrus=None if scan.cirrus is None else despeckled(scan.cirrus),
        oxygen_path=None if scan.oxygen_path is None else at_sea_level(despeckled(scan.oxygen_path), elevation),
    )


def check_scene(scene: Scene, *, has_water_vapour: bool) -> None:
    """Raise at once, before any large read, if CHIWAWA cannot run on this scene."""
    scene.require_reflectance()
    FeatureReader(scene)
    if not has_water_vapour and scene.water_vapour is None and scene.quantity is not Quantity.TOA_REFLECTANCE:
        advice = water_vapour_advice(scene)
        raise InputError(f"{scene.name} is surface reflectance with no water-vapour map; {advice}.")
    pixels = scene.grid.rows * scene.grid.columns
    require_memory(pixels * _BYTES_PER_PIXEL + pixels * _BYTES_PER_CELL // vapour_cell(scene) ** 2, scene.name)


class _WindowReader:
    """Fills the arrays of the Evidence, window by window. Windows do not overlap, so threads need no lock."""

    def __init__(self, scene: Scene, cell: int, water_vapour: np.ndarray | None, progress: Progress) -> None:
        shape = cell_shape(scene.grid.shape, cell)
        self.reader = FeatureReader(scene)
        self.features = Features(*(np.empty(shape, np.float32) for _ in Features._fields))
        self.valid_pixels = np.empty(scene.grid.shape, bool)
        self._scene = scene
        self._cell = cell
        self._bands = list(self.reader.bands)
        self._correction = None
        geometry = Geometry()
        if scene.quantity is Quantity.TOA_REFLECTANCE:
            geometry = scene_geometry(scene, progress)
            self._correction = Correction([scene.bands[band] for band in self._bands], geometry)
        self._high = HighCloudBands(scene, geometry)
        self.cirrus = None
        self.oxygen_path = None
        if self._correction:  # an atmospheric correction leaves nothing but noise in these bands
            self._bands += [band for band in self._high.bands if band not in self._bands]
            self.cirrus = np.empty(shape, np.float32) if self._high.cirrus_bands else None
            self.oxygen_path = np.empty(shape, np.float32) if self._high.oxygen else None
        self._vapour = retrieval_for(scene, geometry) if water_vapour is None else water_vapour
        if isinstance(self._vapour, Retrieval):
            self._signals = np.empty((2, *shape), np.float32)
            self._bands += [band for band in self._vapour.bands if band not in self._bands]
            progress.info(f"Water vapour is retrieved from {self._vapour.description}.")

    def water_vapour(self) -> np.ndarray:
        """Return the column water vapour of each cell in g/cm², once every window has been filled."""
        return self._vapour.map(self._signals) if isinstance(self._vapour, Retrieval) else self._vapour

    def fill(self, window: Window) -> None:
        """Read one window, and fill its part of the features and of the water-vapour signals."""
        cube = self._scene.read(self._bands, window)
        key_bands = cube[[self._bands.index(band) for band in self.reader.key_bands]]
        valid = np.isfinite(key_bands).all(axis=0) | (np.fmin.reduce(key_bands) < _NEARLY_BLACK)
        self.valid_pixels[window.slices] = valid
        if not valid.all():
            np.copyto(cube, np.float32(np.nan), where=~valid)
        cube = cell_means(cube, self._cell)
        cells = cell_window(window, self._cell).slices
        if isinstance(self._vapour, Retrieval):
            signals = self._vapour.signals(cube[[self._bands.index(band) for band in self._vapour.bands]])
            self._signals[(slice(None), *cells)] = signals
            column = self._vapour.column(signals)
        else:
            column = self._vapour[cells]
        toa = dict(zip(self._bands, cube))
        cube = cube[: len(self.reader.bands)]
        if self._correction:
            cube = self._correction.to_surface(cube, column)
        for whole, part in zip(self.features, self.reader(cube)):
            whole[cells] = part
        if self.cirrus is not None:
            self.cirrus[cells] = self._high.cirrus(toa, self.features.infrared_max[cells], column)
        if self.oxygen_path is not None:
            self.oxygen_path[cells] = self._high.oxygen_path(toa)
