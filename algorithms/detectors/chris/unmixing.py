"""Endmembers and fully constrained linear unmixing (section 2.5). Spectra are (band, pixel)."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from ...arrays.kernels.feasible import TOLERANCE, first_feasible
from ...core.machine import map_in_threads
from ...core.progress import SILENT, Progress

# A spectrum this near (root mean square) to a mixture of the others adds only noise.
_MIN_RESIDUAL = 0.008
_CHUNK_PIXELS = 32_768


def target_endmembers(
    first: np.ndarray, candidates: np.ndarray, max_count: int, *, published: bool = False
) -> np.ndarray:
    """Return up to `max_count` endmembers (band, endmember), by the automatic target generation process (ATGP).

    They are the spectrum `first`, and then each time the one of the `candidates` (band, pixel) that is farthest from
    those chosen. If `published`, the distance is from their linear span, so black water is never chosen. By default it
    is from the plane through them, which suits abundances that sum to one.
    """
    chosen = [first.astype(float)]
    if published:
        direction = chosen[0] / max(float(np.linalg.norm(chosen[0])), TOLERANCE)
        residuals = candidates - np.outer(direction, direction @ candidates)
    else:
        residuals = candidates - chosen[0][:, None]
    while len(chosen) < max_count and residuals.size:
        squares = np.square(residuals).sum(axis=0)
        farthest = int(squares.argmax())
        if squares[farthest] < len(first) * _MIN_RESIDUAL**2:
            break
        chosen.append(candidates[:, farthest].astype(float))
        direction = residuals[:, farthest] / np.sqrt(squares[farthest])
        residuals -= np.outer(direction, direction @ residuals)
    return np.column_stack(chosen)


def unmix(endmembers: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """Return (endmember, pixel): the abundances, none negative and with a sum of one, of least squared error.

    Each set of endmembers that may be present has an exact linear solution. It is the optimum where no abundance in the
    set, and no Lagrange multiplier outside it, is negative.
    """
    return _abundances(endmembers, spectra, _solutions(endmembers.T @ endmembers)).clip(0, 1)


def cloud_abundance(
    endmembers: np.ndarray, spectra: np.ndarray, pixels: np.ndarray, progress: Progress = SILENT
) -> np.ndarray:
    """Return the first endmember's abundance (eq. 2.16) at the flat indices `pixels`, and 0 elsewhere."""
    abundance = np.zeros(spectra.shape[1], np.float32)
    solutions = _solutions(endmembers.T @ endmembers)

    def fill(start: int) -> None:
        chunk = pixels[start : start + _CHUNK_PIXELS]
        abundance[chunk] = _abundances(endmembers, spectra.take(chunk, axis=1), solutions)[0].clip(0, 1)

    map_in_threads(fill, range(0, len(pixels), _CHUNK_PIXELS), progress)
    return abundance


def _abundances(endmembers: np.ndarray, spectra: np.ndarray, solutions: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """Do as `unmix` does, given the endmembers' `solutions`, but for rounding that may pass 0 or 1."""
    projections = np.vstack([endmembers.T @ spectra, np.ones(spectra.shape[1])])
    return first_feasible(*solutions, projections)


def _solutions(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each set's matrix from a pixel's projections (and a 1) to its abundances and multipliers, and the set."""
    count = len(gram)
    sets = [members for size in range(count, 0, -1) for members in combinations(range(count), size)]
    sets.sort(key=lambda members: 0 not in members)  # cloudy pixels are solved first
    present = np.array([[index in members for index in range(count)] for members in sets])
    # The unknowns are the abundances of the set, the multipliers of the rest, and the multiplier of the sum.
    systems = np.zeros((len(sets), count + 1, count + 1))
    systems[:, :count, :count] = np.where(present[:, None], gram, -np.eye(count))
    systems[:, :count, count] = 1
    systems[:, count, :count] = present
    return np.linalg.inv(systems)[:, :count], present
