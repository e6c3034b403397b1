"""Measuring a scene: the four bands as counts, water, and the parameters that no setting changes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Callable

import numpy as np

from ...arrays.cells import cell_means, cell_shape, cell_window
from ...arrays.kernels.runs import Regions
from ...arrays.tiles import Tile, tile_rows
from ...atmosphere import rayleigh
from ...core.bands import nearest_band, usable_bands
from ...core.errors import InputError
from ...core.grid import Window
from ...core.machine import map_in_threads, require_memory
from ...core.progress import SILENT, Progress
from ...core.scene import Quantity, Scene
from .context import REACH
from .spectral import COUNTS
from .tile_image import TileImage
from .water import surface_types, water_in_image

# Each band's parameter, the wavelength to look for, and how far from it a band may lie.
COLOURS = {"BLUE": (475, 45), "RED": (660, 40), "NIR": (845, 65), "SWIR": (1610, 80)}
_DEFAULT_PIXEL_SIZE = 333.0  # m
_MAX_COUNT = 8000  # so that the sum of four bands fits 16 bits
_BYTES_PER_CELL = 40
# Keeping the parameters saves a quarter of the time, and takes about 150 bytes for each cell.
_MAX_CACHED_CELLS = 4_200_000
_TILE_SIDE = 800
_CACHED_TILE_SIDE = 1024  # a margin is worked on again at each move of a slider


@dataclass(frozen=True, eq=False)
class Evidence:
    """Images on the working grid, whose cells are `cell` pixels and `metres` across; `valid_pixels` is on the scene's.

    `counts` is blue, red, NIR and SWIR, 0 where not `valid`. `surface` is parameter 22, `even_texture` 9a and 9b, and
    `ndi_peak` 12. `south` is the step in rows that leads south.
    """

    counts: np.ndarray
    valid: np.ndarray
    valid_pixels: np.ndarray
    cell: int
    metres: float
    surface: np.ndarray
    even_texture: np.ndarray
    ndi_peak: np.ndarray
    is_probav: bool
    south: int
    tile_side: int
    _cache: dict[Window, TileImage] = field(default_factory=dict)

    def image(self, window: Window) -> TileImage:
        """Return a window's parameters. Unless the scene is large, they are kept for the next pass."""
        image = self._cache.get(window) or TileImage(
            window, counts=self.counts, valid=self.valid, surface=self.surface, ndi_peak=self.ndi_peak
        )
        if self.valid.size <= _MAX_CACHED_CELLS:
            self._cache[window] = image
        return image

    def fill(
        self,
        results: Sequence[np.ndarray],
        work: Callable[[TileImage, Window], Sequence[np.ndarray]],
        reach: int,
        progress: Progress,
    ) -> None:
        """Fill whole images from what `work` gives for each tile. A pixel may depend on others up to `reach` away."""

        def fill_tile(tile: Tile) -> None:
            for result, part in zip(results, work(self.image(tile.read), tile.read)):
                result[tile.kept.slices] = part[tile.middle]

        if self.valid.size <= _MAX_CACHED_CELLS:  # all passes then share their tiles
            reach = REACH
        rows = tile_rows(self.valid.shape, self.tile_side, reach)
        map_in_threads(fill_tile, [tile for row in rows for tile in row], progress)


def four_bands(scene: Scene, numbers: Sequence[int | None] = (None,) * 4) -> list[int]:
    """Return the indices of blue, red, NIR and SWIR. `numbers`, from 1, replace those found by wavelength."""
    indices = []
    for (name, target), number in zip(COLOURS.items(), numbers):
        index = nearest_band(usable_bands(scene.bands), *target) if number is None else number - 1
        if index is None:
            raise InputError(
                f"{scene.name} has no band known to be near {target[0]} nm; set {name} to its number, or add it to "
                "the stack."
            )
        if not 0 <= index < len(scene.bands) or index in indices:
            raise InputError(
                f"{name} is band {index + 1}, and {scene.name} has {len(scene.bands)}; give four different ones."
            )
        indices.append(index)
    return indices


def measure(
    scene: Scene,
    bands: Sequence[int],
    *,
    water: np.ndarray | None = None,
    working_pixel: float = 100.0,
    tile_side: int | None = None,
    progress: Progress = SILENT,
) -> Evidence:
    """Read a scene of reflectance, and compute what no setting of `decide` changes.

    `bands` are the indices of blue, red, NIR and SWIR. `water` is a boolean image on the scene's grid; without one,
    water is estimated from the image. Finer pixels than `working_pixel` (m) are averaged to cells.
    """
    scene.refuse_picture()
    scene.refuse_unless_reflectance()
    pixel = scene.grid.pixel_size() or _DEFAULT_PIXEL_SIZE
    cell = min(max(1, int(1.01 * working_pixel / pixel)), max(scene.grid.shape))
    shape = cell_shape(scene.grid.shape, cell)
    require_memory(_BYTES_PER_CELL * shape[0] * shape[1] + 3 * scene.grid.rows * scene.grid.columns, scene.name)
    if cell > 1:
        progress.info(f"The image is classified in cells of {cell} x {cell} pixels (WORKING_PIXEL sets this).")
    counts, valid, valid_pixels = _read_counts(scene, bands, cell, progress.part(0, 0.5))
    if water is None:
        progress.info("No water map is given, so water is judged from the image; WATER takes a better one.")
    water = water_in_image(counts, valid) if water is None else cell_means(water, cell) > 0.5
    evidence = Evidence(
        counts=counts,
        valid=valid,
        valid_pixels=valid_pixels,
        cell=cell,
        metres=cell * pixel,
        surface=surface_types(water, pixel_km2=(cell * pixel / 1000) ** 2),
        even_texture=np.empty((2, *shape), np.uint8),
        ndi_peak=np.empty(shape, np.int16),
        is_probav=scene.product.startswith("PROBA-V"),
        south=1 if scene.grid.placement()[5] <= 0 else -1,
        tile_side=tile_side or (_CACHED_TILE_SIDE if valid.size <= _MAX_CACHED_CELLS else _TILE_SIDE),
    )
    _fill_parameters(evidence, progress.part(0.55, 0.95))
    return evidence


def thinned(evidence: Evidence, step: int) -> Evidence:
    """Return the evidence of each `step`th row and column, as if the image had no others."""
    counts, valid, surface = (
        np.ascontiguousarray(image[..., ::step, ::step])
        for image in (evidence.counts, evidence.valid, evidence.surface)
    )
    thin = replace(
        evidence,
        counts=counts,
        valid=valid,
        cell=evidence.cell * step,
        metres=evidence.metres * step,
        surface=surface,
        even_texture=np.empty((2, *valid.shape), np.uint8),
        ndi_peak=np.empty(valid.shape, np.int16),
        _cache={},
    )
    _fill_parameters(thin, SILENT)
    return thin


def _fill_parameters(evidence: Evidence, progress: Progress) -> None:
    """Fill parameters 9 and 12."""
    evidence.fill(
        (*evidence.even_texture, evidence.ndi_peak),
        lambda image, _: (image.even_texture_5, image.even_texture_11, image.ndi_high_pass),
        7,
        progress,
    )
    peaks = Regions(evidence.ndi_peak > 0)
    evidence.ndi_peak[:] = peaks.painted(peaks.totals(evidence.ndi_peak).maxima.astype(np.int16))


def _read_counts(scene: Scene, bands: Sequence[int], cell: int, progress: Progress) -> tuple[np.ndarray, ...]:
    """Return int16 counts (4, row, column) on cells of `cell` pixels, the valid cells, and the valid pixels."""
    shape = cell_shape(scene.grid.shape, cell)
    air = None
    counts = np.empty((4, *shape), np.int16)
    valid = np.empty(shape, bool)
    valid_pixels = np.empty(scene.grid.shape, bool)
    if scene.quantity is Quantity.SURFACE_REFLECTANCE:
        progress.info("The rules are for the top of the atmosphere, so Rayleigh scattering is added back.")
        wavelengths = np.array([target for target, _ in COLOURS.values()], float)
        air = rayleigh.path_reflectance(wavelengths, rayleigh.Geometry()).astype(np.float32)[:, None, None]

    def read(window: Window) -> None:
        values = scene.read(bands, window)
        at = cell_window(window, cell).slices
        known = np.isfinite(values).all(axis=0)
        valid_pixels[window.slices] = known
        if not known.all():
            np.copyto(values, np.float32(np.nan), where=~known)
        values = cell_means(values.clip(0, _MAX_COUNT / COUNTS, out=values), cell)
        valid[at] = np.isfinite(values[0])
        if air is not None:
            values += air * np.maximum(1 - values, 0)
        values *= np.float32(COUNTS)
        np.copyto(values, np.float32(0), where=~valid[at])
        counts[(slice(None), *at)] = np.rint(values, out=values)

    map_in_threads(read, scene.windows(cell), progress)
    return counts, valid, valid_pixels
