"""What strokes add to the log-odds of cloud, snow and shadow around them.

Each stroke adds what its own pixels lack to be safely of its class, after the strokes before it. Other cells get that
times their similarity and their nearness. So a new stroke costs the same however many there are.
"""

from __future__ import annotations

import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ...arrays.cells import cells_around
from ...core.grid import Window
from ...core.mask import MaskClass
from ...core.progress import Progress
from ...core.scene import Scene
from ..correct import Correction
from ..regrid import overlap, relative
from .features import FeatureReader, Features
from .footprint import Footprint, Nearness

# Log-odds. A stroke brings its own pixels this far to the right side of the threshold,
MARGIN = 0.8
# or only this far where a detector gave the odds, since many pixels then lie close to the threshold,
ODDS_MARGIN = 0.3
# and further by this share of their error, so that it also mends what is a little surer than they are.
OVERSHOOT = 0.15
# Where there are only classes, this is the log-odds within a region. A stroke is then taken to lie on an error.
CLASS_ODDS = 2.5
# A stroke of cloud says more of what is brighter than it than of what is darker, and one of clear the opposite.
# The weight changes by this many powers of e for each in brightness, within these limits.
BRIGHTNESS_SLOPE = 2.0
BRIGHTNESS_LIMITS = (-2.0, 0.5)


class Kind(enum.IntEnum):
    """What a pixel has log-odds of."""

    CLOUD = 0
    SNOW = 1
    SHADOW = 2


# What a stroke of each class says for (1) or against (-1) each Kind. Cloud hides the ground, and snow may lie in shade.
_SIGNS: dict[int, tuple[int, int, int]] = {
    MaskClass.CLEAR: (-1, -1, -1),
    MaskClass.CLOUD: (1, 0, 0),
    MaskClass.THIN_CLOUD: (1, 0, 0),
    MaskClass.SNOW: (-1, 1, -1),
    MaskClass.THIN_SNOW: (-1, 1, -1),
    MaskClass.SHADOW: (-1, 0, 1),
}
_THIN_KINDS: dict[int, Kind] = {MaskClass.THIN_CLOUD: Kind.CLOUD, MaskClass.THIN_SNOW: Kind.SNOW}

# Returns the detector's log-odds of cloud at some pixels of the whole image.
OddsAt = Callable[[Footprint, Progress], np.ndarray]


class Shifts(NamedTuple):
    """`total` is float32 (Kind, row, column) for the whole image's cells, each `cell` pixels wide.

    `thin` is the part of it that strokes of thin cloud and thin snow gave. Both are worked out only for `window`: the
    pixels of the whole image on which the mask lies. They are 0 outside the `tiles` of cells.
    """

    total: np.ndarray
    thin: np.ndarray
    cell: int
    window: Window
    tiles: set[Window]

    def at(self, row: int, column: int) -> dict[Kind, float]:
        """Return what the strokes add in the cell of one of the window's pixels."""
        cell = (self.window.row + row) // self.cell, (self.window.column + column) // self.cell
        return {kind: float(self.total[kind][cell]) for kind in Kind}


@dataclass(frozen=True, eq=False)
class _Fit:
    """A stroke's effect. `weights` is (Kind, sample), and `limits` has the most that it adds to each Kind."""

    value: int
    samples: Features
    weights: np.ndarray
    limits: np.ndarray
    nearness: Nearness

    def shifts(self, cells: Features, nearness: np.ndarray) -> np.ndarray:
        """Return (Kind, ...) for some cells and their weights by distance."""
        shifts = (self.weights @ self.samples.similarity_to(cells)).reshape(len(Kind), *nearness.shape)
        for kind, sign in zip(Kind, _SIGNS[self.value]):
            if self.limits[kind]:
                own = np.average(_likeness(self.samples, kind), weights=self.weights[kind])
                exponent = np.float32(sign * BRIGHTNESS_SLOPE) * (_likeness(cells, kind) - own)
                factor = sign * nearness * np.exp(exponent.clip(*BRIGHTNESS_LIMITS))
                shifts[kind] = np.minimum(shifts[kind], self.limits[kind]) * factor
        return shifts


class Spread:
    """The strokes' shifts in a `window` of a whole image. Strokes outside the window count too.

    It keeps its last result, to which further strokes are added. Use it from one thread at a time.
    """

    def __init__(self, scene: Scene, window: Window, odds_at: OddsAt) -> None:
        self._grid = scene.grid
        self._window = window
        self._odds_at = odds_at
        self._reader = FeatureReader(scene)
        self._cells = cells_around(window, self._reader.cell, 1, self._reader.shape)
        self._footprints: dict[Correction, Footprint | None] = {}
        self._odds: dict[Correction, np.ndarray] = {}
        self._settings: tuple[float, float | None] | None = None  # those of the last result, if it is complete
        self._strokes: list[Correction] = []
        self._fits: list[_Fit] = []
        self._shifts = self._no_shifts()

    def read_ahead(self, progress: Progress) -> None:
        """Read the window's features now, so that the first stroke is as quick as the others."""
        for tile in self._reader.tiles_over(self._cells):
            progress.check()
            self._reader.of_tile(tile)

    def shifts(
        self, strokes: Sequence[Correction], *, reach: float, threshold: float | None, progress: Progress
    ) -> Shifts:
        """Return the shifts, which hold until the next call. `reach` is in metres.

        `threshold` is the log-odds above which the detector says cloud, or None if it has no odds.
        """
        reach_in_cells = reach / self._reader.cell_metres
        strokes = self._that_matter(strokes, reach_in_cells, progress)
        if self._settings != (reach, threshold) or strokes[: len(self._strokes)] != self._strokes:
            self._strokes = []
            self._fits = []
            self._shifts = self._no_shifts()
        self._settings = None  # a cancelled update leaves the sums half done
        known = len(self._fits)
        for stroke in strokes[len(self._strokes) :]:
            progress.check()
            if fit := self._fitted(stroke, reach_in_cells, threshold, progress):
                self._fits.append(fit)
        tiles = self._reader.tiles_over(self._cells)
        for done, tile in enumerate(tiles):
            for fit in self._fits[known:]:
                progress.report(done / len(tiles))
                self._add(fit, tile)
        self._strokes = strokes
        self._settings = reach, threshold
        return self._shifts

    def _no_shifts(self) -> Shifts:
        """The system gives such arrays their memory only where they are written to."""
        total, thin = (np.zeros((len(Kind), *self._reader.shape), np.float32) for _ in range(2))
        return Shifts(total=total, thin=thin, cell=self._reader.cell, window=self._window, tiles=set())

    def _footprint(self, stroke: Correction) -> Footprint | None:
        if stroke not in self._footprints:
            self._footprints[stroke] = Footprint.of(stroke, self._grid) if stroke.value in _SIGNS else None
        return self._footprints[stroke]

    def _that_matter(self, strokes: Sequence[Correction], reach: float, progress: Progress) -> list[Correction]:
        """Return the strokes that reach the window, or reach a later stroke that matters."""
        reader = self._reader
        targets = [self._cells]
        kept = []
        for stroke in reversed(strokes):
            progress.check()
            if footprint := self._footprint(stroke):
                reached = cells_around(footprint.window, reader.cell, int(reach) + 2, reader.shape)
                if any(overlap(reached, target) for target in targets):
                    targets.append(cells_around(footprint.window, reader.cell, 0, reader.shape))
                    kept.append(stroke)
        return kept[::-1]

    def _fitted(self, stroke: Correction, reach: float, threshold: float | None, progress: Progress) -> _Fit | None:
        """Return a stroke's effect after those in `_fits`; None if it has none."""
        footprint = self._footprint(stroke)
        if footprint is None:
            return None
        pixels = footprint.samples()
        rows, columns = (each // self._reader.cell for each in pixels)
        samples = self._reader.of_cells(rows, columns)
        signs = np.array(_SIGNS[stroke.value], np.float32)[:, None]
        odds = np.repeat(-CLASS_ODDS * signs, len(rows), axis=1)
        margins = np.full_like(signs, MARGIN)
        if threshold is not None:
            margins[Kind.CLOUD] = ODDS_MARGIN
            if stroke not in self._odds:
                self._odds[stroke] = self._odds_at(pixels, progress)
            odds[Kind.CLOUD] = self._odds[stroke] - threshold
        for earlier in self._fits:
            if (nearness := earlier.nearness.at(rows, columns)).any():
                odds += earlier.shifts(samples, nearness)
        errors = -signs * odds
        lacking = np.maximum(margins + errors + OVERSHOOT * np.maximum(errors, 0), 0) * np.abs(signs)
        lacking = np.array([_without_outliers(each) for each in lacking[:, samples.has_data]])
        samples = samples.picked(samples.has_data)
        if not lacking.any():
            return None
        return _Fit(
            value=stroke.value,
            samples=samples,
            weights=(lacking / samples.similarity_to(samples).sum(axis=0)).astype(np.float32),
            limits=lacking.max(axis=1),
            nearness=Nearness.of(footprint, reach=reach, cell=self._reader.cell, shape=self._reader.shape),
        )

    def _add(self, fit: _Fit, tile: Window) -> None:
        """The cells are chosen by the tile and the stroke alone, so that the sums round alike for any window."""
        part = overlap(tile, fit.nearness.cells)
        if part is None or not (nearness := fit.nearness.in_window(part)).any():
            return
        shifts = fit.shifts(self._reader.of_tile(tile).picked(*relative(part, tile).slices), nearness)
        for kind in np.flatnonzero(fit.limits):
            self._shifts.total[kind][part.slices] += shifts[kind]
        if (thin := _THIN_KINDS.get(fit.value)) is not None:
            self._shifts.thin[thin][part.slices] += shifts[thin]
        self._shifts.tiles.add(tile)


def _without_outliers(lacking: np.ndarray) -> np.ndarray:
    """Limit what the samples lack to its median. The surest of them are mostly where the brush went over an edge."""
    return np.minimum(lacking, np.median(lacking[lacking > 0])) if lacking.any() else lacking


def _likeness(cells: Features, kind: Kind) -> np.ndarray:
    """Return a logarithm that is the higher, the more a cell looks like a Kind: bright in the blue, or dark."""
    return -cells.brightness if kind is Kind.SHADOW else cells.blue
