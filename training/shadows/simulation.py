"""Simulated clouds and shadows over real clear ground, with a cloud mask as imperfect as a detector's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from algorithms.arrays.cells import cell_means
from algorithms.masks.shadows.ground import FLOOR, Ground, ground_of
from algorithms.masks.shadows.match import Bounds

SIDE = 192
_OUTSIDE = 96  # cells of sky around the image, whose clouds are not seen
# For red, the near and the short-wave infrared: the air's own reflectance, and the sky's share of the light.
_AIR = np.array([0.03, 0.013, 0.003])[:, None, None]
_SKYLIGHT = np.array([1.15, 1.0, 0.75])[:, None, None]


class Simulation(NamedTuple):
    ground: Ground
    bounds: Bounds
    shadow: np.ndarray


def simulate(places: list[list[np.ndarray]], rng: np.random.Generator) -> Simulation:
    image = _background(places, rng)
    if rng.random() < 0.45:  # a coast, patchy snow, the edge of a forest
        patches = _field(SIDE, _log_uniform(2, 50, rng), rng) - rng.uniform(-0.8, 1.5)
        share = np.clip(patches * _log_uniform(0.5, 10, rng), 0, 1)
        image = image * (1 - share) + _background(places, rng) * share

    bearing = rng.uniform(0, 2 * np.pi)
    direction = np.array([np.cos(bearing), np.sin(bearing)])
    opacity, blocked = _sky(direction * _log_uniform(4, 90, rng), rng)
    if rng.random() < 0.12:  # the shadows fall elsewhere, or the clouds are roofs
        blocked = np.zeros_like(blocked)
    is_cloudless = rng.random() < 0.1
    if is_cloudless:
        opacity = blocked = np.zeros_like(blocked)

    air = np.minimum(_AIR * rng.uniform(0.2, 1.3), 0.8 * image)
    skylight = _SKYLIGHT * rng.uniform(0.15, 0.55)
    lost = (image - air) * blocked * (1 - skylight)
    # People label the shadows that they can see, which on black water is none.
    shadow = (blocked > 0.35) & ((lost / (image + FLOOR)).max(axis=0) > 0.12)
    image = image - lost
    veil = rng.choice([0, 0, 0.1, 0.3]) * rng.random() * (1 + 0.3 * _field(SIDE, 60, rng)).clip(0)
    cloud_colour = np.array([1, 1.03, rng.uniform(0.5, 0.9)])[:, None, None] * rng.uniform(0.4, 0.8)
    haze = np.zeros_like(opacity)
    if rng.random() < 0.3 and not is_cloudless:  # a veil that the mask has as thin cloud, and that casts no shadow
        haze = np.clip(0.2 * (_field(SIDE, 40, rng) - rng.uniform(0, 1.5)), 0, 0.3)
    for cover in (veil, haze, opacity):
        image = image * (1 - cover) + cloud_colour * cover

    cloud = (opacity > rng.uniform(0.08, 0.4)) | (haze > 0.04)
    if growth := rng.choice([0, 0, 1, 2]):
        cloud = ndimage.binary_dilation(cloud, iterations=growth)
    if rng.random() < 0.35 or is_cloudless:  # roofs and bare fields that a detector takes for cloud
        brightness = image[0] * (1 + 0.1 * _field(SIDE, 2, rng))
        flagged = _log_uniform(0.0001, 0.01, rng) if is_cloudless else _log_uniform(0.002, 0.04, rng)
        cloud = cloud | (brightness > np.quantile(brightness, 1 - flagged))
    band_count = rng.choice([1, 2, 3, 3])
    sun_is_known = rng.random() < 0.4
    bounds = Bounds(nearest=0, farthest=330)
    # In a small clip, most shadows come from clouds outside it.
    side = int(rng.integers(56, 140)) if rng.random() < 0.45 else SIDE
    clip = np.s_[..., :side, :side]
    return Simulation(
        ground=ground_of(image[:band_count][clip].astype(np.float32), cloud[clip], thick=opacity[clip] > 0.5),
        bounds=bounds._replace(directions=(direction,), other_directions=0) if sun_is_known else bounds,
        shadow=shadow[clip],
    )


def _background(places: list[list[np.ndarray]], rng: np.random.Generator) -> np.ndarray:
    images = places[rng.integers(len(places))]
    image = cell_means(images[rng.integers(len(images))], int(rng.choice([1, 2, 2])))
    image = np.rot90(image, int(rng.integers(4)), (1, 2))
    image = np.pad(image, ((0, 0), (0, SIDE), (0, SIDE)), mode="symmetric")
    row, column = rng.integers(0, image.shape[1] - SIDE, 2)
    return image[:, row : row + SIDE, column : column + SIDE].clip(0.002) * rng.uniform(0.75, 1.25)


def _sky(usual_shift: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the clouds' opacity over the image, and the share of the sun's beam that they block on the ground."""
    side = SIDE + 2 * _OUTSIDE
    view = (slice(_OUTSIDE, -_OUTSIDE),) * 2
    clear_above = np.ones((SIDE, SIDE), np.float32)
    sunlit = np.ones((SIDE, SIDE), np.float32)
    for layer in range(rng.choice([1, 1, 2])):
        field = _field(side, _log_uniform(2, 60, rng), rng)
        field += rng.uniform(0, 0.7) * _field(side, 80, rng)
        edge = np.quantile(field[::4, ::4], 1 - _log_uniform(0.005, 0.6, rng))
        thickness = np.maximum(field - edge, 0) * _log_uniform(1, 8, rng)
        shift = usual_shift * (rng.uniform(0.4, 2.2) if layer else 1)
        # A tall cloud's top throws its shadow farther than its base does.
        for part, height in ((thickness, 1), (np.maximum(thickness - 1, 0), rng.uniform(1, 1.5))):
            moved = ndimage.shift(part, np.rint(shift * height), order=0)
            sunlit *= np.exp(-2.5 * ndimage.gaussian_filter(moved[view], 0.7))
        clear_above *= np.exp(-thickness[view])
    return 1 - clear_above, 1 - sunlit


def _field(side: int, size: float, rng: np.random.Generator) -> np.ndarray:
    """Return noise of unit variance, with blobs of about `size` cells and ragged edges."""
    frequency = np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side))
    spectrum = fft.rfft2(rng.standard_normal((side, side), np.float32))
    field = fft.irfft2(spectrum * (1 + (6 * size * frequency) ** 2) ** -rng.uniform(0.9, 1.2), (side, side))
    return ((field - field.mean()) / field.std()).astype(np.float32)


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
