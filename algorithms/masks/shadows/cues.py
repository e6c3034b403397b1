"""The network's inputs for each cell: how dark it is, and where the clouds put their shadows."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...arrays.cells import interpolated
from ...arrays.tiles import tile_rows
from ...arrays.windows import dilate
from ...core.grid import Window
from ...core.machine import map_in_threads
from ...core.progress import Progress
from .ground import LEVEL_BLOCK, Ground, sunlit_levels
from .match import Bounds, Offset, footprints, shifted, usual_offset
from .network import Cues

# A window must be this many cells larger than the cells that are kept of it, and start on a block's corner.
# That holds the 44 cells which the network sees, and those that interpolation and smoothing add.
MARGIN = 4 * LEVEL_BLOCK
TILE_SIDE = 768
# Ground within this many cells of a footprint does not count as surely sunlit.
_NEAR = 3
# The heights, as multiples of the usual one, at which a cloud that was not matched may lie.
_OTHER_HEIGHTS = (0.3, 0.45, 0.6, 0.8, 1.0, 1.25, 1.6, 2.0, 2.6)
# The colours of a scene's shadows are counted in bins of this width in the logarithm of two bands.
_COLOUR_BIN = 0.06
_COLOUR_BINS = 90
_LOWEST_LIGHT = -4.7
_MOST_SAMPLES = 500_000
# Any smaller share of cloud in an image counts as about the same.
_FEW_CLOUDS = 0.0005


@dataclass(frozen=True, eq=False)
class Layout:
    """What is worked out for a whole scene before its cells are described, a tile at a time.

    `cast` marks the clouds' footprints. `cloud_count` and `unknown_count` say at how many of the other heights the
    line to the sun meets cloud, or leaves the image. `colour_odds` is the logarithm of how much commoner each colour
    is in the footprints than far from them.
    """

    ground: Ground
    land_levels: np.ndarray
    water_levels: np.ndarray
    offset: Offset
    cast: np.ndarray
    cloud_count: np.ndarray
    unknown_count: np.ndarray
    colour_odds: np.ndarray
    land_level: float  # the mean of `land_levels`
    cloud_share: float
    depth: float  # the median darkness in the footprints
    spread: float  # the standard deviation of the darkness away from them


class Statistics(NamedTuple):
    """The fields of a Layout that describe its whole scene, and on which every cell's class depends."""

    offset: Offset
    colour_odds: np.ndarray
    land_level: float
    cloud_share: float
    depth: float
    spread: float

    @classmethod
    def of(cls, layout: Layout) -> Statistics:
        """Return those of a layout, without its images."""
        return cls(*(getattr(layout, name) for name in cls._fields))


def lay_out(ground: Ground, bounds: Bounds, progress: Progress, whole: Statistics | None = None) -> Layout | None:
    """Match a scene's clouds to its dark ground. Return None if they fit none.

    A part of a scene takes the statistics of the `whole`, in the place of its own.
    """
    water = ground.water
    land_levels = sunlit_levels(ground, ground.seen & ~water)
    water_levels = sunlit_levels(ground, water)
    darkness = np.empty(water.shape, np.float16)

    def find_darkness(window: Window) -> None:
        on_land = _dimming(ground, land_levels, window)
        on_water = _dimming(ground, water_levels, window)
        darkness[window.slices] = _darkness(ground, window, on_land, on_water)

    windows = [tile.kept for row in tile_rows(water.shape, TILE_SIDE, margin=0) for tile in row]
    map_in_threads(find_darkness, windows, progress.part(0, 0.3))
    offset = whole.offset if whole else usual_offset(ground, darkness, bounds)
    if offset is None:
        return None
    cast = footprints(ground, darkness, offset.shift, bounds, progress.part(0.3, 1))
    cloud_count = np.zeros(cast.shape, np.uint8)
    unknown_count = np.zeros(cast.shape, np.uint8)
    for height in _OTHER_HEIGHTS:
        cloud_count += shifted(ground.cloud, height * offset.shift)
        unknown_count += ~shifted(ground.known, height * offset.shift)

    shaded = ground.seen & cast
    sunny = ground.seen & ~dilate(cast, _NEAR)
    layout = Layout(
        ground=ground,
        land_levels=land_levels,
        water_levels=water_levels,
        offset=offset,
        cast=cast,
        cloud_count=cloud_count,
        unknown_count=unknown_count,
        colour_odds=np.log(_colour_shares(ground, shaded) / _colour_shares(ground, sunny)).astype(np.float32),
        land_level=float(land_levels.mean()),
        cloud_share=float(ground.cloud.sum() / ground.known.sum()),
        depth=float(np.median(_sample(darkness, shaded))) if shaded.any() else 0.0,
        spread=max(float(np.std(_sample(darkness, sunny))), 0.02) if sunny.any() else 0.1,
    )
    return replace(layout, **whole._asdict()) if whole else layout


def cues_of(layout: Layout, window: Window) -> Cues:
    """Return the cues of a window's cells, each scaled to about -2 to 2. The shipped weights depend on every one."""
    ground = layout.ground
    part = window.slices
    seen = ground.seen[part]
    light = ground.light[(slice(None), *part)].astype(np.float32)
    on_land = _dimming(ground, layout.land_levels, window)
    on_water = _dimming(ground, layout.water_levels, window)
    darkness = _darkness(ground, window, on_land, on_water)
    # Ground that lies wholly in a wide shadow is dim only beside the whole scene.
    scene_dimming = layout.land_level - light.mean(axis=0)
    return {
        "red": (light[0] + 2.3) * seen,
        "near infrared": (light[1] + 1.6) * seen,
        "short-wave infrared": (light[2] + 1.9) * seen,
        "red dimming": 2 * on_land[0] * seen,
        "near-infrared dimming": 2 * on_land[1] * seen,
        "short-wave dimming": 1.5 * on_land[2] * seen,
        "dimming against the scene": 2 * scene_dimming * seen,
        "darkness": 4 * darkness,
        "darkness by spread": np.clip(darkness / np.float32(3 * layout.spread), -2, 3),
        "darkness by depth": np.clip(darkness / np.float32(max(layout.depth, 0.05)), -2, 3),
        "colour odds": 0.5 * layout.colour_odds.take(_colour_bins(light)) * seen,
        "footprint": layout.cast[part],
        "cloud sunward": layout.cloud_count[part] / np.float32(3),
        "unknown sunward": layout.unknown_count[part] / np.float32(4),
        "ground": seen,
        "water": ground.water[part],
        "cloud": ground.cloud[part],
        "thick cloud": ground.thick[part],
        "depth": 4 * layout.depth - 1,
        "spread": 8 * layout.spread - 1,
        "prominence": min(layout.offset.prominence, 15.0) / 5 - 1.5,
        "cloud share": math.log(layout.cloud_share + _FEW_CLOUDS) / 2 + 1.5,
        "has near infrared": float(ground.band_count >= 2),
        "has short-wave infrared": float(ground.band_count == 3),
    }


def _dimming(ground: Ground, levels: np.ndarray, window: Window) -> np.ndarray:
    """Return (3, row, column): by how much the logarithm of each band lies under its sunlit level."""
    return interpolated(levels, LEVEL_BLOCK, window) - ground.light[(slice(None), *window.slices)]


def _darkness(ground: Ground, window: Window, on_land: np.ndarray, on_water: np.ndarray) -> np.ndarray:
    """Return the share of the sunlit light that each cell lacks, and 0 where the ground is not seen."""
    # A shadow dims every band, whereas plants and soil are dark in only some.
    dimming = (on_land.mean(axis=0) + on_land[1:].min(axis=0)) / 2
    dimming = np.where(ground.water[window.slices], on_water.mean(axis=0), dimming)
    return np.clip(1 - np.exp(-dimming), -0.3, 0.7) * ground.seen[window.slices]


def _colour_bins(light: np.ndarray) -> np.ndarray:
    """Return the place of each cell's colour in a table of red against the infrared."""
    red, infrared = (
        np.clip((band - _LOWEST_LIGHT) / _COLOUR_BIN, 0, _COLOUR_BINS - 1).astype(np.intp)
        for band in (light[0], (light[1] + light[2]) / 2)
    )
    return red * _COLOUR_BINS + infrared


def _colour_shares(ground: Ground, where: np.ndarray) -> np.ndarray:
    light = np.array([_sample(band, where) for band in ground.light])
    counts = np.bincount(_colour_bins(light), minlength=_COLOUR_BINS**2).reshape(_COLOUR_BINS, _COLOUR_BINS)
    # The constant makes a colour that is rare on both sides count for neither.
    return ndimage.gaussian_filter(counts / max(counts.sum(), 1), 1.0).ravel() + 5e-5


def _sample(image: np.ndarray, where: np.ndarray) -> np.ndarray:
    values = image[where]
    return values[:: len(values) // _MOST_SAMPLES + 1].astype(np.float32)
