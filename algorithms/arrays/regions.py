"""Connected regions of a boolean image. `make bench` shows `holes` beside scipy's, which is slower."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..core.progress import SILENT, Progress
from .kernels.runs import Regions

_EIGHT_NEIGHBOURS = np.ones((3, 3), bool)
_STRIP_PIXELS = 4_000_000


def label_regions(mask: np.ndarray) -> tuple[np.ndarray, int]:
    """Number the regions from 1, joining pixels that touch at a corner; return the labels and their count."""
    return ndimage.label(mask, _EIGHT_NEIGHBOURS)


def holes(mask: np.ndarray) -> np.ndarray:
    """Return bool (row, column): the regions outside `mask` that do not reach the image's edge."""
    gaps = Regions(~mask, corners=False)
    return gaps.painted(~gaps.at_the_edge())


def connected_to(seeds: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return bool (row, column): the `seeds`, and those of `others` that are connected with them."""
    regions = Regions(seeds | others)
    return regions.painted(regions.pixels_in(seeds) > 0)


def without_specks(mask: np.ndarray, valid: np.ndarray, largest: int) -> np.ndarray:
    """Return `mask` with its small regions removed and its small gaps filled, up to `largest` pixels each.

    Both arguments and the result are bool (row, column). Only `valid` pixels count. A mask that is empty, or covers all
    of them, stays as it is.
    """
    mask = mask & valid
    result = mask.copy()
    if largest == 0 or not mask.any() or not (valid & ~mask).any():
        return result
    for side in (mask, valid & ~mask):
        regions = Regions(side, corners=False)
        result ^= regions.painted(regions.sizes() <= largest)
    return result


def small_regions(
    mask: np.ndarray,
    row_areas: np.ndarray,
    least_area: float,
    *,
    unless: np.ndarray | None = None,
    corners: bool = True,
    progress: Progress = SILENT,
) -> np.ndarray:
    """Return bool (row, column): the regions of `mask` that are under `least_area` and have no pixel of `unless`.

    `row_areas` is the area of one pixel in each row, in the unit of `least_area`. With `corners`, diagonal neighbours
    are connected. Strips are labelled one at a time and joined along their seams, so that the whole image's labels are
    never held.
    """
    strips = _strips(mask.shape)
    structure = _EIGHT_NEIGHBOURS if corners else None
    # Each strip's pieces are numbered on from those of the strip before.
    first_numbers = [0]
    areas = []
    links = [np.zeros((2, 0), int)]
    row_above = None
    for rows in strips:
        progress.report(0.5 * rows.start / len(mask))
        labels, count = ndimage.label(mask[rows], structure)
        weights = np.broadcast_to(row_areas[rows, None], labels.shape)
        if unless is not None:  # one such pixel makes its region large enough
            weights = weights + least_area * unless[rows]
        inside = labels > 0
        areas.append(np.bincount(labels[inside], weights[inside], count + 1))
        top_row, bottom_row = (np.where(edge > 0, edge + first_numbers[-1], 0) for edge in labels[[0, -1]])
        if row_above is not None:
            links.append(_touching(row_above, top_row, corners=corners))
        row_above = bottom_row
        first_numbers.append(first_numbers[-1] + count + 1)

    region_of_piece = _joined(np.hstack(links), first_numbers[-1])
    region_areas = np.bincount(region_of_piece, np.concatenate(areas))
    is_small = region_areas[region_of_piece] < least_area * (1 - 1e-9)
    result = np.empty_like(mask)
    for rows, first_number in zip(strips, first_numbers):
        progress.report(0.5 + 0.5 * rows.start / len(mask))
        labels, _ = ndimage.label(mask[rows], structure)
        result[rows] = is_small[first_number:][labels] & mask[rows]
    return result


def _strips(shape: tuple[int, ...]) -> list[slice]:
    step = max(1, _STRIP_PIXELS // shape[1])
    return [slice(row, row + step) for row in range(0, shape[0], step)]


def _touching(above: np.ndarray, below: np.ndarray, *, corners: bool) -> np.ndarray:
    """Return (2, pair): the numbers of the pieces that touch across a seam between two rows."""
    neighbours = [(above, below)]
    if corners:
        neighbours += [(above[1:], below[:-1]), (above[:-1], below[1:])]
    pairs = np.hstack(neighbours)
    return pairs[:, pairs.all(axis=0)]


def _joined(links: np.ndarray, count: int) -> np.ndarray:
    """Return the region of each of `count` pieces, given the pairs (2, pair) that touch."""
    graph = sparse.coo_matrix((np.ones(links.shape[1], bool), tuple(links)), (count, count))
    return csgraph.connected_components(graph, directed=False)[1]
