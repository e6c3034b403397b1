"""The slow step, which no setting affects: the network is run over the scene, a row of tiles at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from ...arrays.tiles import Tile, tile_rows
from ...core.grid import Window
from ...core.machine import map_in_threads, require_memory
from ...core.progress import SILENT, Progress
from ...networks.layers import strips
from ...networks.unet import STRIDE
from .cells import CellReader
from .colour_shift import without_unconfirmed_negatives
from .features import has_data
from .network import REACH, Network, Output

# In cells. A tile of this side takes about 220 MB while it is worked on, and its margin adds two fifths to the time.
_TILE_SIDE = 800
# Not the true number of threads: NumPy's sums round by the tile's shape, and the mask must not depend on that number.
_THREADS_FOR_TILING = 2
# The image is mirrored outward by this many cells, which gives fewer false alarms along its sides.
_MIRRORED = STRIDE
# Log-odds are clipped to this. Without a limit, a sure cloud would spread when its cells are interpolated.
MAX_LOG_ODDS = 6.0
# The log-odds and the regions of each cell; the valid pixels and the mask.
_BYTES_FOR_A_CELL = 10
_BYTES_FOR_A_PIXEL = 3
_STRIP_CELLS = 250_000

# Is shown each stack (Channel, row, column) of whole rows that is read, from the top down.
OnStrip = Callable[[np.ndarray], None]


@dataclass(frozen=True, eq=False)
class Evidence:
    """`log_odds` is float16 (Output, row, column) for cells of `cell` pixels a side. `valid` is for each pixel.

    `shift` is the part of each cell's odds of cloud that came from the shift between the colours, if that was measured.
    `other_dates` is the part that came from them.
    """

    log_odds: np.ndarray
    valid: np.ndarray
    cell: int
    cell_size: float  # m
    shift: np.ndarray | None = None
    other_dates: np.ndarray | None = None


class OtherDatesOdds(NamedTuple):
    """What the other dates add to each cell's log-odds of cloud and of shadow, as float16 (row, column)."""

    cloud: np.ndarray
    shadow: np.ndarray


def measure(
    reader: CellReader, network: Network, progress: Progress = SILENT, *, on_strip: OnStrip | None = None
) -> Evidence:
    """Run the network on a whole scene. Each band is read once, and only a strip of it is held at a time."""
    grid = reader.scene.grid
    pixel_bytes = _BYTES_FOR_A_PIXEL + _BYTES_FOR_A_CELL / reader.cell**2
    require_memory(int(grid.rows * grid.columns * pixel_bytes), reader.scene.name)
    log_odds = np.empty((len(Output), *reader.shape), np.float16)
    valid = np.empty(grid.shape, bool)

    stacks = reader.strips(valid, progress)
    held: dict[range, np.ndarray] = {}  # stacks as wide as the scene, by their rows
    rows_read = 0

    def measure_tile(tile: Tile) -> None:
        rows, columns = tile.read.slices
        stack = np.concatenate(
            [
                strip[:, max(rows.start - span.start, 0) : max(rows.stop - span.start, 0), columns]
                for span, strip in held.items()
            ],
            axis=1,
        )
        log_odds[(slice(None), *tile.kept.slices)] = log_odds_of(
            stack, network, top_of_atmosphere=reader.top_of_atmosphere, cell_size=reader.cell_size, kept=tile.inner
        )

    all_rows = tile_rows(reader.shape, _TILE_SIDE, REACH, threads=_THREADS_FOR_TILING)
    for number, tiles in enumerate(all_rows):
        needed, _ = tiles[0].read.slices
        held = {span: strip for span, strip in held.items() if span.stop > needed.start}
        while rows_read < needed.stop:
            strip = next(stacks)
            if on_strip:
                on_strip(strip)
            held[range(rows_read, rows_read + strip.shape[1])] = strip
            rows_read += strip.shape[1]
        map_in_threads(measure_tile, tiles, progress.part(number / len(all_rows), (number + 1) / len(all_rows)))
    return Evidence(log_odds=log_odds, valid=valid, cell=reader.cell, cell_size=reader.cell_size)


def with_shift(evidence: Evidence, shift: np.ndarray) -> Evidence:
    """Add the `shift_evidence` to the odds of cloud, in place."""
    shift = without_unconfirmed_negatives(shift, evidence.log_odds[Output.CLOUD])
    return replace(evidence, shift=_add_to_cloud_odds(evidence, shift))


def with_other_dates(evidence: Evidence, odds: np.ndarray) -> Evidence:
    """Add what the other dates say to the odds of cloud, in place."""
    return replace(evidence, other_dates=_add_to_cloud_odds(evidence, odds))


def _add_to_cloud_odds(evidence: Evidence, added: np.ndarray) -> np.ndarray:
    """Return `added`, changed in place to what is left of it within MAX_LOG_ODDS."""
    odds = evidence.log_odds[Output.CLOUD]
    for rows in strips(odds.shape, _STRIP_CELLS):
        before = odds[rows].astype(np.float32)
        after = np.clip(before + added[rows], -MAX_LOG_ODDS, MAX_LOG_ODDS)
        odds[rows] = after
        added[rows] = after - before
    return added


def log_odds_of(
    stack: np.ndarray, network: Network, *, top_of_atmosphere: bool, cell_size: float, kept: Window | None = None
) -> np.ndarray:
    """Return (Output, row, column) for a stack of cells, or for its window `kept`. Cells without data get even odds."""
    _, rows, columns = stack.shape
    kept = kept or Window(0, 0, rows, columns)
    valid = has_data(stack[(slice(None), *kept.slices)])
    if not valid.any():
        return np.zeros((len(Output), *valid.shape), np.float32)
    # A side that lies beyond the network's reach needs no mirror.
    margins = np.array([(span.start, length - span.stop) for span, length in zip(kept.slices, (rows, columns))])
    borders = np.where(margins < REACH, _MIRRORED if min(rows, columns) >= _MIRRORED else 0, 0)
    if borders.any():
        stack = np.pad(stack, ((0, 0), *borders), mode="symmetric")
        kept = kept._replace(row=kept.row + int(borders[0, 0]), column=kept.column + int(borders[1, 0]))
    result = network.log_odds(stack, top_of_atmosphere=top_of_atmosphere, cell_size=cell_size, kept=kept)
    return np.clip(result, -MAX_LOG_ODDS, MAX_LOG_ODDS) * valid
