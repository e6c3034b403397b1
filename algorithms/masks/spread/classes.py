"""Changing a mask, and its probability of cloud, by what the strokes add to the log-odds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ...arrays.cells import cell_sums, cells_around, interpolated
from ...arrays.squares import over_square
from ...core.grid import Window
from ...core.mask import MaskClass, in_classes, is_cloud
from ...core.progress import Progress
from ..odds import CloudOdds
from ..regrid import overlap, relative
from .shifts import CLASS_ODDS, Kind, Shifts

# Where there are only classes, the log-odds rise from this at a region's edge to CLASS_ODDS within it,
EDGE_ODDS = 0.5
# by the share of the region in a square of this many cells.
_EDGE_WIDTH = 5
# The cells around a pixel whose classes can change its own.
_MARGIN_CELLS = _EDGE_WIDTH // 2 + 2
# Cloud that a smaller shift adds is thin, since it is mostly the fringe of other cloud.
_THICK_SHIFT = 1.0
# Stands for a probability of 0 or 1.
_MAX_LOG_ODDS = 6.0
_SNOW = (MaskClass.SNOW, MaskClass.THIN_SNOW)


class _Changes(NamedTuple):
    """The pixels of a window that become of a Kind, and those that cease to be."""

    gained: np.ndarray
    lost: np.ndarray


def with_cloud_and_snow(classes: np.ndarray, shifts: Shifts, odds: CloudOdds | None, progress: Progress) -> np.ndarray:
    """Return a mask (row, column) whose cloud and snow follow the shifts. `odds` are those that it was cut from."""
    result = classes.copy()
    for window in _windows(shifts, progress):
        before = classes[window.slices]
        own = result[window.slices]
        if snow := _changes_by_classes(classes, _SNOW, shifts, Kind.SNOW, window):
            gained = snow.gained & (before == MaskClass.CLEAR.value)
            own[gained] = _snow_classes(shifts, window, gained)
            own[snow.lost] = MaskClass.CLEAR
        if odds is None:
            cloud = _changes_by_classes(classes, (MaskClass.CLOUD, MaskClass.THIN_CLOUD), shifts, Kind.CLOUD, window)
        else:
            cloud = _changes_by_odds(before, odds, shifts, window)
        if cloud:
            gained = cloud.gained & (before != MaskClass.NO_DATA.value)
            is_faint = _at(shifts.total[Kind.CLOUD], shifts, window, gained) < _THICK_SHIFT
            is_thin = is_faint | _is_thin(shifts, Kind.CLOUD, window, gained)
            own[gained] = np.where(is_thin, MaskClass.THIN_CLOUD.value, MaskClass.CLOUD.value)
            own[cloud.lost] = _ground_classes(shifts, window, cloud.lost)
    return result


def with_shadow(classes: np.ndarray, shifts: Shifts, progress: Progress) -> np.ndarray:
    """Return a mask (row, column) whose shadows follow the shifts. Cloud never becomes shadow."""
    result = classes.copy()
    for window in _windows(shifts, progress):
        if shadow := _changes_by_classes(classes, (MaskClass.SHADOW,), shifts, Kind.SHADOW, window):
            own = result[window.slices]
            own[shadow.gained & in_classes(own, (MaskClass.CLEAR, *_SNOW))] = MaskClass.SHADOW
            own[shadow.lost] = _ground_classes(shifts, window, shadow.lost)
    return result


def shifted_probability(probability: np.ndarray, window: Window, shifts: Shifts, odds: CloudOdds | None) -> np.ndarray:
    """Return the `probability` of cloud in a window of the mask with the shifts. `odds` are its own, if known."""
    shift = _in_pixels(shifts.total[Kind.CLOUD], shifts, window)
    changes = (shift != 0) & np.isfinite(probability)
    if not changes.any():
        return probability
    before = odds.in_window(window) if odds else special.logit(probability).clip(-_MAX_LOG_ODDS, _MAX_LOG_ODDS)
    return np.where(changes, special.expit(before + shift), probability)


def _windows(shifts: Shifts, progress: Progress) -> Iterator[Window]:
    """Yield the windows of the mask that lie in the tiles that have shifts."""
    for done, tile in enumerate(sorted(shifts.tiles)):
        progress.report(done / len(shifts.tiles))
        if part := overlap(Window(*(shifts.cell * each for each in tile)), shifts.window):
            yield relative(part, shifts.window)


def _in_pixels(cells: np.ndarray, shifts: Shifts, window: Window) -> np.ndarray:
    """Return an image of the whole image's cells in a window of the mask."""
    return interpolated(cells, shifts.cell, window.within(shifts.window))


def _changes_by_odds(classes: np.ndarray, odds: CloudOdds, shifts: Shifts, window: Window) -> _Changes:
    """A cloud that the detector dropped for another reason, such as its size, counts as just under the threshold."""
    shift = _in_pixels(shifts.total[Kind.CLOUD], shifts, window)
    margin = odds.in_window(window) - np.float32(odds.threshold)
    cloud = is_cloud(classes)
    unexplained = cloud != (margin > 0)
    margin[unexplained] = np.where(cloud[unexplained], EDGE_ODDS, -EDGE_ODDS)
    is_above = margin + shift > 0
    return _Changes(gained=is_above & ~cloud, lost=cloud & ~is_above)


def _changes_by_classes(
    classes: np.ndarray, members: tuple[MaskClass, ...], shifts: Shifts, kind: Kind, window: Window
) -> _Changes | None:
    """Derive log-odds from the classes of the whole mask, and return the changes in a window; None if it has none."""
    in_image = window.within(shifts.window)
    cells = cells_around(in_image, shifts.cell, _MARGIN_CELLS, shifts.total.shape[1:])
    shift = shifts.total[kind][cells.slices]
    is_member = in_classes(classes[window.slices], members)
    may_gain = shift.max() > EDGE_ODDS
    may_lose = shift.min() < -EDGE_ODDS and is_member.any()
    if not (may_gain or may_lose):
        return None
    depth = np.float32(CLASS_ODDS - EDGE_ODDS) * (2 * _shares(classes, members, shifts, cells) - 1)
    pixels = relative(in_image, Window(*(shifts.cell * each for each in cells)))
    gained = np.zeros(is_member.shape, bool)
    lost = np.zeros(is_member.shape, bool)
    if may_gain:
        gained = ~is_member & (interpolated(shift + np.minimum(depth, 0), shifts.cell, pixels) > EDGE_ODDS)
    if may_lose:
        lost = is_member & (interpolated(shift + np.maximum(depth, 0), shifts.cell, pixels) < -EDGE_ODDS)
    return _Changes(gained=gained, lost=lost)


def _shares(classes: np.ndarray, members: tuple[MaskClass, ...], shifts: Shifts, cells: Window) -> np.ndarray:
    """Return the share of some classes around each of a window of cells. The mask's edge is continued outward."""
    top, left, rows, columns = relative(Window(*(shifts.cell * each for each in cells)), shifts.window)
    part = in_classes(classes[max(top, 0) : top + rows, max(left, 0) : left + columns], members)
    before = max(-top, 0), max(-left, 0)
    padding = [(first, length - first - has) for first, length, has in zip(before, (rows, columns), part.shape)]
    counts = cell_sums(np.pad(part, padding, mode="edge"), shifts.cell)
    return over_square(counts, _EDGE_WIDTH, np.add) / np.float32((_EDGE_WIDTH * shifts.cell) ** 2)


def _at(cells: np.ndarray, shifts: Shifts, window: Window, where: np.ndarray) -> np.ndarray:
    """Return the value of its cell for each of a window's pixels that is marked in `where`."""
    rows, columns = np.nonzero(where)
    in_image = window.within(shifts.window)
    return cells[(rows + in_image.row) // shifts.cell, (columns + in_image.column) // shifts.cell]


def _is_thin(shifts: Shifts, kind: Kind, window: Window, where: np.ndarray) -> np.ndarray:
    """Whether most of the shift of each marked pixel came from strokes of the thin class."""
    thin = _at(shifts.thin[kind], shifts, window, where)
    return (thin > 0) & (2 * thin > _at(shifts.total[kind], shifts, window, where))


def _snow_classes(shifts: Shifts, window: Window, where: np.ndarray) -> np.ndarray:
    return np.where(_is_thin(shifts, Kind.SNOW, window, where), MaskClass.THIN_SNOW.value, MaskClass.SNOW.value)


def _ground_classes(shifts: Shifts, window: Window, where: np.ndarray) -> np.ndarray:
    """Return what lies under each marked pixel that is no longer cloud or shadow: snow if the strokes say so."""
    is_snow = _at(shifts.total[Kind.SNOW], shifts, window, where) > EDGE_ODDS
    return np.where(is_snow, _snow_classes(shifts, window, where), MaskClass.CLEAR.value)
