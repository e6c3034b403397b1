"""Adding the shadows to a mask."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from ...arrays.cells import interpolated
from ...arrays.tiles import Tile, tile_rows
from ...core.errors import SettingsError
from ...core.grid import Window
from ...core.machine import map_in_threads, require_memory
from ...core.mask import MaskClass, in_classes, is_cloud
from ...core.progress import SILENT, Progress
from ...core.scene import Scene
from ..odds import ShadowOdds
from .cues import MARGIN, TILE_SIDE, Layout, Statistics, cues_of, lay_out
from .direction import shadow_bounds, shadow_length
from .ground import LEVEL_BLOCK, read_ground
from .network import Network, shipped_network
from .terrain import corrected_for_terrain, elevation_in_cells

CLOUD_HEIGHTS = (200.0, 10_000.0)  # m
_USUAL_CLOUD_TOP = 4000.0  # m
_USUAL_PIXEL = 30.0  # m, for an image that does not say
_FINEST_CELL = 20.0  # m
_FEWEST_CELLS_ACROSS = 64
_MOST_CELLS = 14_000_000
_BYTES_PER_CELL = 40
_SMOOTHING = 0.6  # cells
# Under a half, so that a shadow takes in its soft edge, as people draw it.
_MIN_PROBABILITY = 0.35
# Each doubling of the sensitivity raises the log-odds of shadow by this much.
_ODDS_PER_DOUBLING = 2.0
# The direction is doubtful if another fits this well, as a share of the best fit.
_DOUBTFUL_RUNNER_UP = 0.7
_GROUND_CLASSES = (MaskClass.CLEAR, MaskClass.SNOW, MaskClass.THIN_SNOW)


@dataclass(frozen=True, eq=False)
class SceneMatch:
    """How a whole scene's clouds match its dark ground, in cells of `cell` pixels. With no `statistics`, they don't."""

    cell: int
    statistics: Statistics | None


def add_shadows(
    scene: Scene,
    classes: np.ndarray,
    *,
    heights: tuple[float, float] = CLOUD_HEIGHTS,
    sensitivity: float = 1.0,
    dem: str | None = None,
    other_dates: ShadowOdds | None = None,
    network: Network | None = None,
    whole: SceneMatch | None = None,
    progress: Progress = SILENT,
) -> np.ndarray:
    """Return a copy of the mask with shadows added as class 5. `dem` replaces the product's own elevation.

    A part of a scene that is given the match of the `whole` gets the shadows that it has in the whole.
    """
    check_heights(heights)
    classes = classes.copy()
    cell = whole.cell if whole else cell_size(scene)
    layout = layout_of(scene, classes, heights, progress.part(0, 0.7), dem=dem, whole=whole)
    if layout is None:
        return classes

    def mark(tile: Tile) -> int:
        from_other_dates = other_dates.in_cells(tile.read, cell) if other_dates else 0.0
        added_odds = _ODDS_PER_DOUBLING * math.log2(sensitivity) + from_other_dates
        probability = _probability(layout, tile.read, network or shipped_network(), added_odds)
        pixels = classes[Window(*(cell * np.array(tile.kept))).slices]
        kept = Window(cell * tile.inner.row, cell * tile.inner.column, *pixels.shape)
        is_shadow = interpolated(probability, cell, kept) > _MIN_PROBABILITY
        is_shadow &= in_classes(pixels, _GROUND_CLASSES)
        pixels[is_shadow] = MaskClass.SHADOW
        return np.count_nonzero(is_shadow)

    tiles = [tile for row in tile_rows(layout.cast.shape, TILE_SIDE, MARGIN) for tile in row]
    shadow_count = sum(map_in_threads(mark, tiles, progress.part(0.7, 1)))
    if shadow_count and layout.offset.runner_up > _DOUBTFUL_RUNNER_UP:
        progress.warn(
            f"The clouds of {scene.name} fit dark ground about as well in several directions, so the shadows are "
            "doubtful; set SUN_AZIMUTH."
        )
    return classes


def check_heights(heights: tuple[float, float]) -> None:
    """Raise a SettingsError unless the lowest cloud is under the highest."""
    if heights[0] >= heights[1]:
        raise SettingsError(f"The lowest cloud is at {heights[0]:g} m and the highest at {heights[1]:g} m; swap them.")


def match_scene(
    scene: Scene, classes: np.ndarray, *, heights: tuple[float, float], dem: str | None, progress: Progress
) -> SceneMatch:
    """Return what `add_shadows` needs to know of a whole scene, in order to work on a part of it."""
    check_heights(heights)
    layout = layout_of(scene, classes, heights, progress, dem=dem)
    return SceneMatch(cell_size(scene), None if layout is None else Statistics.of(layout))


def cell_size(scene: Scene) -> int:
    """Return the width, in pixels, of the cells in which a scene's shadows are sought."""
    rows, columns = scene.grid.shape
    to_fit_in_memory = math.ceil(math.sqrt(rows * columns / _MOST_CELLS))
    to_reach_finest = round(_FINEST_CELL / (scene.grid.pixel_size() or _USUAL_PIXEL))
    return max(to_fit_in_memory, min(to_reach_finest, min(rows, columns) // _FEWEST_CELLS_ACROSS), 1)


def shadow_alignment(scene: Scene) -> int:
    """Return the step, in pixels, on which a part of a scene must begin to have the whole's cells and blocks."""
    return LEVEL_BLOCK * cell_size(scene)


def layout_of(
    scene: Scene,
    classes: np.ndarray,
    heights: tuple[float, float],
    progress: Progress,
    *,
    dem: str | None = None,
    whole: SceneMatch | None = None,
) -> Layout | None:
    """Match a mask's clouds to the scene's dark ground, and say what came of it."""
    if whole and whole.statistics is None:
        return None
    if not whole and not is_cloud(classes).any():
        progress.info("The mask has no cloud, so it gets no shadow.")
        return None
    cell = whole.cell if whole else cell_size(scene)
    require_memory(_BYTES_PER_CELL * classes.size // cell**2 + 3 * classes.size, scene.name)
    ground = read_ground(scene, classes, cell, progress.part(0, 0.6))
    metres = cell * (scene.grid.pixel_size() or _USUAL_PIXEL)
    elevation = elevation_in_cells(scene, ground, dem=dem, cell=cell, progress=progress.in_worker())
    if elevation is not None:
        progress.info("The shading of slopes is removed with " + ("the DEM." if dem else "the product's elevation."))
        steps = scene.grid.pixel_steps()
        size = np.full(2, metres) if steps is None else cell * steps.mean(axis=1)
        ground = corrected_for_terrain(ground, elevation, scene, cell_size=size, progress=progress)
    del elevation
    layout = None
    if (whole or ground.cloud.any()) and ground.seen.any():
        bounds = shadow_bounds(scene, heights=heights, cell_metres=metres, progress=progress)
        layout = lay_out(ground, bounds, progress.part(0.6, 1), whole.statistics if whole else None)
    if layout is None:
        progress.info("The clouds fit no dark ground, so no shadow is marked.")
    else:
        progress.info(f"The clouds fit best on the ground {_in_words(scene, layout.offset.shift, cell)} from them.")
    return layout


def shadow_reach(scene: Scene) -> tuple[int, int, int, int]:
    """Return how many pixels up, down, left and right of a place the clouds that shade it mostly lie."""
    slope = 1.0 if scene.sun_zenith is None else shadow_length(min(scene.sun_zenith, 70))
    reach = _USUAL_CLOUD_TOP * slope / (scene.grid.pixel_size() or _USUAL_PIXEL)
    to_sun = None if scene.sun_azimuth is None else scene.grid.direction_of(scene.sun_azimuth)
    if to_sun is None:
        return (math.ceil(reach),) * 4
    down, right = to_sun * reach
    return max(math.ceil(-down), 0), max(math.ceil(down), 0), max(math.ceil(-right), 0), max(math.ceil(right), 0)


def _probability(layout: Layout, window: Window, network: Network, added_odds: np.ndarray | float) -> np.ndarray:
    """Return the probability of shadow in a window's cells. A cell under cloud takes that of the ground beside it."""
    seen = layout.ground.seen[window.slices]
    log_odds = network.log_odds(cues_of(layout, window), seen.shape)
    probability = special.expit(log_odds + added_odds) * seen
    weight = ndimage.gaussian_filter(seen.astype(np.float32), _SMOOTHING)
    return ndimage.gaussian_filter(probability, _SMOOTHING) / np.maximum(weight, np.float32(0.02))


def _in_words(scene: Scene, shift: np.ndarray, cell: int) -> str:
    """Return a shift in cells as, for instance, '740 m north-west'."""
    pixels = cell * float(np.hypot(*shift))
    pixel_size = scene.grid.pixel_size()
    north = scene.grid.direction_of(0)
    east = scene.grid.direction_of(90)
    if pixel_size is None or north is None or east is None:
        names = ("up", "up and right", "right", "down and right", "down", "down and left", "left", "up and left")
        return f"{pixels:.0f} pixels {_of_eight(names, forward=-shift[0], right=shift[1])}"
    names = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
    return f"{pixels * pixel_size:.0f} m {_of_eight(names, forward=north @ shift, right=east @ shift)}"


def _of_eight(names: tuple[str, ...], *, forward: float, right: float) -> str:
    return names[round(math.atan2(right, forward) / (math.pi / 4)) % 8]
