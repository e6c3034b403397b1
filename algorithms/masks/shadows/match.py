"""Where clouds cast their shadows: the scene's usual offset, and each cloud's own along the same line."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...arrays.cells import busiest_window
from ...arrays.regions import label_regions
from ...core.progress import Progress
from .ground import Ground

_SEARCH_SIDE = 768
# An off-nadir view moves the cloud, and so turns the line to its shadow.
_WIDEST_TURN = 20  # degrees
_OTHER_DIRECTION = 45  # degrees
# A shadow ends where its cloud does, and a forest goes on. So a cloud counts against its surroundings, of this width.
_SURROUNDINGS = 8.0
_THIN_CLOUD_WEIGHT = 0.4
_MOST_SAMPLES = 300_000
_MOST_STEPS = 100
# A cloud leaves the scene's usual height only for ground that is this much darker than its surroundings.
_MIN_DARKNESS = 0.04


class Bounds(NamedTuple):
    """How far, in cells, a shadow may lie from its cloud, and which way.

    `directions` are the likely ones, as unit vectors (down, across). A fit that lies in none of them counts for the
    share `other_directions`, which is 0 where the sun's azimuth is known.
    """

    nearest: float
    farthest: float
    directions: tuple[np.ndarray, ...] = ()
    other_directions: float = 1.0


class Offset(NamedTuple):
    """The `shift` (down, across) from clouds to shadows, and how far its fit stands out, in standard deviations.

    `runner_up` is the best fit in a clearly different direction, as a share of this one's.
    """

    shift: np.ndarray
    prominence: float
    runner_up: float


def usual_offset(ground: Ground, darkness: np.ndarray, bounds: Bounds) -> Offset | None:
    """Return the shift that lays the clouds best on dark ground; None if none does."""
    part = busiest_window(ground.cloud, ground.seen, _SEARCH_SIDE).slices
    cloud = np.where(ground.thick[part], 1, _THIN_CLOUD_WEIGHT * ground.cloud[part]).astype(np.float32)
    outlines = (cloud - ndimage.gaussian_filter(cloud, _SURROUNDINGS)) * ground.known[part]
    seen = ground.seen[part]
    darkness = darkness[part].astype(np.float32)
    darkness = (darkness - darkness.sum() / max(seen.sum(), 1)) * seen

    reach = [int(min(bounds.farthest, 0.7 * side)) for side in cloud.shape]
    shape = [fft.next_fast_len(side + extra, real=True) for side, extra in zip(cloud.shape, reach)]
    shifts = np.array(np.meshgrid(*(np.arange(-extra, extra + 1) for extra in reach), indexing="ij"))

    def overlap(moved: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        """Return, for each shift, the sum of the products of two images."""
        spectra = [fft.rfft2(image.astype(np.float32), shape) for image in (moved, fixed)]
        return fft.irfft2(np.conj(spectra[0]) * spectra[1], shape)[tuple(shifts)]

    # Where little is left in view, a good fit is luck. The constant keeps such shifts from winning.
    in_view = np.maximum(overlap(outlines**2, seen), 0) + 0.05 * np.sum(outlines**2) + 1e-6
    scores = overlap(outlines, darkness) / np.sqrt(in_view)
    distances = np.hypot(*shifts, dtype=np.float32)
    bearings = _bearing(shifts)
    weighted = scores * _direction_weights(bounds)[bearings]
    weighted[(distances < max(bounds.nearest, 1)) | (distances > bounds.farthest)] = 0
    best = weighted.argmax()
    if weighted.flat[best] <= 1e-6:
        return None
    is_elsewhere = (_turns_from(bearings.flat[best]) > _OTHER_DIRECTION)[bearings]
    return Offset(
        shift=shifts.reshape(2, -1)[:, best].astype(float),
        prominence=scores.flat[best] / scores.std(),
        runner_up=float(weighted[is_elsewhere].max(initial=0) / weighted.flat[best]),
    )


def _direction_weights(bounds: Bounds) -> np.ndarray:
    """Return how much a fit counts, from 0 to 1, at each bearing from 0 to 359."""
    weights = np.full(360, bounds.other_directions, np.float32)
    for direction in bounds.directions:
        weights[_turns_from(_bearing(direction)) <= _WIDEST_TURN] = 1
    return weights


def _bearing(shifts: np.ndarray) -> np.ndarray:
    """Return the direction on the grid of `shifts` (2, ...), in whole degrees from 0 to 359."""
    return np.rint(np.degrees(np.arctan2(*shifts, dtype=np.float32))).astype(np.int16) % 360


def _turns_from(bearing: np.ndarray) -> np.ndarray:
    """Return the angle in degrees between one bearing and each of those from 0 to 359."""
    return np.abs((np.arange(360) - bearing + 180) % 360 - 180)


def footprints(
    ground: Ground, darkness: np.ndarray, usual: np.ndarray, bounds: Bounds, progress: Progress
) -> np.ndarray:
    """Return the clouds, each moved along the line of `usual` to where it fits. Far off, it must fit better."""
    shape = ground.cloud.shape
    labels, count = label_regions(ground.cloud)
    places = np.array(np.nonzero(ground.cloud), np.int32)
    owners = labels[tuple(places)]
    del labels
    # A small cloud fits some dark spot at any height, so it may stray less from the others.
    strictness = 0.3 + 3 / np.sqrt(np.bincount(owners, minlength=count + 1) + 1)
    every = len(owners) // _MOST_SAMPLES + 1
    sample = places[:, ::every]
    sample_owners = owners[::every]
    sizes = np.maximum(np.bincount(sample_owners, minlength=count + 1), 1)

    usual_distance = float(np.hypot(*usual))
    direction = usual[:, None] / usual_distance
    farthest = max(min(bounds.farthest, math.hypot(*shape)), 1)
    distances = np.unique(np.geomspace(max(bounds.nearest, 1), farthest, _MOST_STEPS).round())
    best = np.zeros(count + 1)
    chosen = np.full(count + 1, usual_distance)
    for done, distance in enumerate((usual_distance, *distances)):
        progress.report(done / len(distances))
        targets, inside = _moved(sample, direction * distance, shape)
        total = np.bincount(sample_owners[inside], darkness[targets], count + 1)
        visible = np.bincount(sample_owners[inside], ground.seen[targets], count + 1)
        likelihood = np.exp(-strictness * abs(math.log(distance / usual_distance)))
        scores = likelihood * total / np.sqrt(np.maximum(visible, 1) * sizes)
        better = (scores > best) & (total > _MIN_DARKNESS * visible)
        best[better] = scores[better]
        chosen[better] = distance

    result = np.zeros(shape, bool)
    for start in range(0, len(owners), _MOST_SAMPLES):
        part = slice(start, start + _MOST_SAMPLES)
        targets, _ = _moved(places[:, part], direction * chosen[owners[part]], shape)
        result[targets] = True
    return result


def shifted(image: np.ndarray, shift: np.ndarray, *, fill: float = 0) -> np.ndarray:
    """Return an image moved by (down, across) cells, with `fill` where it comes from outside."""
    moved = np.full_like(image, fill)
    down, across = np.rint(shift).astype(int).clip(np.negative(image.shape), image.shape)
    rows, columns = image.shape
    source = image[max(-down, 0) : rows - max(down, 0), max(-across, 0) : columns - max(across, 0)]
    moved[max(down, 0) : rows - max(-down, 0), max(across, 0) : columns - max(-across, 0)] = source
    return moved


def _moved(places: np.ndarray, shifts: np.ndarray, shape: tuple[int, ...]) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Return the rows and columns of the places that stay within the image, and which of them do."""
    rows, columns = places + np.rint(shifts).astype(np.int32)
    inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
    return (rows[inside], columns[inside]), inside
