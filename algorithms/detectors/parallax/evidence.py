"""Measuring a scene: the rank transform, the optical flows and the features, tile by tile."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...arrays.cells import cell_means, cell_shape, cell_window, to_pixels
from ...arrays.kernels import rank
from ...arrays.kernels.cell_match import CELL
from ...arrays.tiles import Tile, tile_rows
from ...arrays.windows import focal_count
from ...core.machine import map_in_threads, require_memory
from ...core.progress import SILENT, Progress
from ...core.scene import Scene
from .colours import COUNTS_PER_REFLECTANCE, RollingStrip
from .features import FEATURES, NO_DATA, Flows, colour_features, flow_features
from .robust_flow import robust_flow
from .window_flow import build_pyramid, window_flow

TILE_SIDE = 768
# The rank transform reaches 17 pixels, and the flows' windows about as far again.
_MARGIN = 48
_BYTES_PER_PIXEL = 13
_FLOW_BYTES_PER_PIXEL = 4


class _FlowSettings(NamedTuple):
    """One flow: its two bands (0 is red), the paper's smoothness `alpha`, and our solver's window `sigma` in cells."""

    first: int
    second: int
    alpha: float
    sigma: float


# In the order of `Flows`: three for the features A and R, and a smoother one for M.
_FLOWS = (
    _FlowSettings(first=0, second=1, alpha=20, sigma=1.2),
    _FlowSettings(first=1, second=2, alpha=20, sigma=1.2),
    _FlowSettings(first=0, second=2, alpha=20, sigma=1.2),
)
_SMOOTH_FLOWS = {
    "green-blue": _FlowSettings(first=1, second=2, alpha=200, sigma=1.7),
    "red-green": _FlowSettings(first=0, second=1, alpha=200, sigma=1.7),
}


@dataclass(frozen=True, eq=False)
class Evidence:
    """The byte codes of the features by letter, and those of the blue band on the scale of L.

    `luminance` (reflectance) and `roughness` (the green band's relative change from pixel to pixel) are on cells of
    CELL x CELL. `flow` is the red to blue flow (x, y) in pixels, as float16, if it was asked for. `bands` are the
    indices of red, green and blue.
    """

    codes: dict[str, np.ndarray]
    blue: np.ndarray
    luminance: np.ndarray
    roughness: np.ndarray
    flow: np.ndarray | None
    bands: tuple[int, ...]
    published: bool
    shift_bands: str


def measure(
    scene: Scene,
    bands: Sequence[int],
    *,
    published: bool = False,
    shift_bands: str = "green-blue",
    letters: str = "MARKL",
    keep_flow: bool = False,
    progress: Progress = SILENT,
) -> Evidence:
    """Measure the red, green and blue `bands` (counted from 0), with the paper's solver or with ours.

    `shift_bands` names the pair whose shift is the feature M.
    Leaving features out of `letters` saves a byte a pixel for each; M is always kept.
    """
    shape = scene.grid.shape
    require_memory(shape[0] * shape[1] * (_BYTES_PER_PIXEL + keep_flow * _FLOW_BYTES_PER_PIXEL), scene.name)
    evidence = Evidence(
        codes={letter: np.zeros(shape, np.uint8) for letter in FEATURES if letter in f"M{letters}"},
        blue=np.zeros(shape, np.uint8),
        luminance=np.zeros(cell_shape(shape, CELL), np.float32),
        roughness=np.ones(cell_shape(shape, CELL), np.float32),
        flow=np.full((2, *shape), np.nan, np.float16) if keep_flow else None,
        bands=tuple(bands),
        published=published,
        shift_bands=shift_bands,
    )
    strip = RollingStrip(scene, bands, progress)
    rows = tile_rows(shape, TILE_SIDE, _MARGIN)
    # Narrow scenes take several rows of tiles at a time, so that every core has work.
    together = max(1, 8 // len(rows[0]))
    for start in range(0, len(rows), together):
        tiles = [tile for row in rows[start : start + together] for tile in row]
        top = tiles[0].read.row
        last = tiles[-1].read
        counts = strip.rows(top, last.row + last.rows)
        part = progress.part(start / len(rows), min(start + together, len(rows)) / len(rows))
        if len(tiles) == 1:  # then the cores share its flows
            _measure_tile(evidence, counts, top, part, tiles[0])
        else:
            map_in_threads(partial(_measure_tile, evidence, counts, top, part.in_worker()), tiles, part)
    return evidence


def rank_transform(counts: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Return eq. 3 for `counts` (band, row, column): the share of the valid neighbours that are darker, from 0 to 255.

    No-data becomes the same flat grey in every band, so that its edge shows no motion.
    """
    scale = np.float32(255) / (np.maximum(focal_count(valid, rank.WIDTH, mirrored=False), 2) - 1).astype(np.float32)
    ranks = np.stack([rank.count_darker(band, valid) * scale for band in counts])
    np.copyto(ranks, np.float32(127.5), where=~valid)
    return ranks


def _measure_tile(evidence: Evidence, strip: np.ndarray, top: int, progress: Progress, tile: Tile) -> None:
    """Fill one tile of the evidence from `strip`, the counts (3, row, column) that start at row `top`."""
    counts = strip[(slice(None), *tile.read._replace(row=tile.read.row - top).slices)]
    valid = counts[0] > 0
    kept = tile.kept.slices
    missing = ~valid[tile.middle]
    if missing.all():
        return
    flows = _flows(rank_transform(counts, valid), evidence.published, evidence.shift_bands, progress)
    colours = np.maximum(counts[(slice(None), *tile.middle)], 1) * np.float32(1 / COUNTS_PER_REFLECTANCE)
    of_flow = flow_features(flows)
    of_colour = colour_features(colours)
    for letter, codes in evidence.codes.items():
        if letter in of_flow:
            codes[kept] = to_pixels(FEATURES[letter].encode(of_flow[letter]), flows.cell, valid.shape)[tile.middle]
        else:
            codes[kept] = FEATURES[letter].encode(of_colour[letter])
    evidence.blue[kept] = FEATURES["L"].encode(colours[2])
    own_cells = cell_window(tile.inner, CELL)
    cells = cell_window(tile.kept, CELL).slices
    evidence.luminance[cells] = cell_means(np.where(missing, np.float32(np.nan), of_colour["L"]), CELL)
    evidence.roughness[cells] = _roughness(counts[1])[own_cells.slices]
    for codes in (*evidence.codes.values(), evidence.blue):
        codes[kept][missing] = NO_DATA
    if evidence.flow is not None:
        for whole, part in zip(evidence.flow, flows.red_blue):
            whole[kept] = np.where(missing, np.nan, to_pixels(part, flows.cell, valid.shape)[tile.middle])


def _roughness(counts: np.ndarray) -> np.ndarray:
    """Return, for each cell, a band's mean relative difference between a pixel and its 3 x 3 square."""
    logarithm = np.log(np.maximum(counts, 1).astype(np.float32))
    return ndimage.uniform_filter(cell_means(np.abs(logarithm - ndimage.uniform_filter(logarithm, 3)), CELL), 3)


def _flows(ranks: np.ndarray, published: bool, shift_bands: str, progress: Progress) -> Flows:
    """Return the four flows between the rank transforms (3, row, column), by the paper's solver or by ours."""
    pairs = (*_FLOWS, _SMOOTH_FLOWS[shift_bands])
    if published:

        def solve(pair: _FlowSettings) -> np.ndarray:
            return robust_flow(ranks[pair.first], ranks[pair.second], alpha=pair.alpha, progress=progress)

        solved = map_in_threads(solve, pairs, progress)
    else:
        pyramids = [build_pyramid(band) for band in ranks]
        solved = [window_flow(pyramids[pair.first], pyramids[pair.second], sigma=pair.sigma) for pair in pairs]
    return Flows(
        red_green=solved[0],
        green_blue=solved[1],
        red_blue=solved[2],
        smooth=solved[3],
        cell=1 if published else CELL,
    )
