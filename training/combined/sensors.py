"""Making a patch look as another sensor, or another user's clip, would give it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from algorithms.detectors.combined.channels import Channel

from ..sampling import Sampler, WeightedChoice
from .patch import WINDOWS, Patch, Target, ramp

_RGB = (Channel.BLUE, Channel.GREEN, Channel.RED)
_SIX = (*_RGB, Channel.NIR, Channel.SWIR1, Channel.SWIR2)
_BAND_SETS = {
    (*_SIX, Channel.CIRRUS, Channel.VAPOUR): 20,
    (*_SIX, Channel.CIRRUS): 16,
    (*_SIX, Channel.CIRRUS, Channel.TEMPERATURE): 11,
    (*_SIX, Channel.TEMPERATURE): 5,
    (*_SIX, Channel.VAPOUR): 2,
    _SIX: 18,
    (*_RGB, Channel.NIR, Channel.SWIR1): 7,
    (*_RGB, Channel.NIR): 12,
    (*_RGB, Channel.NIR, Channel.VAPOUR): 1,
    _RGB: 9,
    (Channel.BLUE, Channel.RED, Channel.NIR, Channel.SWIR1): 3,
    (Channel.BLUE, Channel.RED, Channel.NIR): 1,
    (Channel.GREEN, Channel.RED, Channel.NIR, Channel.SWIR1): 1.5,
    (Channel.GREEN, Channel.RED, Channel.NIR): 1.5,
}
_MISSING_CHANNELS = WeightedChoice(
    ([channel for channel in Channel if channel not in bands], weight) for bands, weight in _BAND_SETS.items()
)


class _Chances(NamedTuple):
    """How often each fault of a sensor or a file is simulated."""

    gaps_in_a_band: float = 0.06
    softened: float = 0.12
    sharpened: float = 0.15
    noise: float = 0.25
    saturated: float = 0.1
    quantised: float = 0.2
    level_guessed: float = 0.2
    level_wrong: float = 0.02
    shown_as_20_m: float = 0.25
    no_pixel_size: float = 0.04
    tiny_clip: float = 0.35  # of the smallest patches


_CHANCES = _Chances()


def invent_swir2(patch: Patch, rng: Sampler) -> None:
    """Make the 2.2 µm band from that at 1.6 µm. Their ratio is about 0.45 for leaves, 0.8 for soil and 1 for snow."""
    red, nir, swir1 = patch.stack[Channel.RED : Channel.SWIR2]
    greenness = np.clip((nir - red) / (nir + red + 0.01), 0, 0.8)
    iciness = ramp((red - swir1) / (red + swir1 + 0.01), 0.1, 0.6)
    ratio = rng.uniform(0.72, 0.92) - rng.uniform(0.42, 0.6) * greenness + rng.uniform(0.05, 0.3) * iciness
    patch.stack[Channel.SWIR2] = swir1 * (ratio + rng.uniform(0.01, 0.04) * rng.fractal(1.0, 1.5))


def drop_bands(patch: Patch, rng: Sampler) -> None:
    """Keep one sensor's bands, and stop asking for what only the others showed."""
    missing = _MISSING_CHANNELS.draw(rng)
    cloud = patch.truth[Target.CLOUD]
    kept = [channel for channel in (*_RGB, Channel.NIR) if channel not in missing and patch.has(channel)]
    if len(kept) >= 3:
        patch.stack[missing] = np.nan
    if not patch.has(Channel.SWIR1) and patch.truth[Target.SNOW].min() == 1 and patch.stack[Channel.RED].std() < 0.03:
        cloud[:] = np.nan  # featureless white is far more often cloud than snow
    if rng.chance(_CHANCES.gaps_in_a_band):  # as over high ground, or where a thermal product has gaps
        patch.stack[Channel.CIRRUS if rng.chance(0.5) else Channel.TEMPERATURE][rng.fractal(2.5) > 0] = np.nan
    if patch.over_snow is not None and not patch.has(Channel.SWIR1):
        cloud[patch.over_snow] = np.nan
    if not patch.has(Channel.NIR):  # in the visible bands alone, an even veil looks like paler ground or smog
        blue = ndimage.uniform_filter(np.nan_to_num(patch.stack[Channel.BLUE]), 3)
        is_even = blue - ndimage.minimum_filter(blue, 17) < 0.03
        cloud[(cloud > 0) & is_even & (blue < (0.22 if patch.top_of_atmosphere else 0.15))] = np.nan
    if patch.faint is not None:
        # Landsat's labels, which come without a 945 nm band, call cirrus clear up to about 0.02.
        least = 0 if patch.has(Channel.VAPOUR) else 0.02
        cloud[patch.faint & ~(patch.stack[Channel.CIRRUS] > least)] = np.nan


def miscalibrate(patch: Patch, rng: Sampler) -> None:
    """Vary the gain, the offset and the noise, and sometimes saturate the visible bands."""
    reflective = patch.stack[: Channel.TEMPERATURE]
    reflective *= rng.log_uniform(0.88, 1.14) * (1 + 0.015 * rng.normal(len(reflective), 1, 1))
    reflective[: Channel.NIR] *= rng.log_uniform(0.95, 1.05)
    reflective[Channel.SWIR1 : Channel.CIRRUS] *= rng.log_uniform(0.9, 1.1)
    reflective[: Channel.CIRRUS] += 0.002 * rng.normal(Channel.CIRRUS, 1, 1)
    reflective[Channel.CIRRUS] += rng.uniform(-0.0005, 0.001)
    patch.stack[Channel.TEMPERATURE] += rng.uniform(-6, 6)
    if rng.chance(_CHANCES.softened):  # soft optics, or an image that was resampled
        reflective[:] = _softened(reflective, rng.uniform(0.1, 0.3))
    elif rng.chance(_CHANCES.sharpened):  # an export by nearest neighbour, or a sharpened product
        reflective[:] = np.maximum(_softened(reflective, -rng.uniform(0.05, 0.3)), 0.7 * reflective)
    if rng.chance(_CHANCES.noise):
        reflective[: Channel.CIRRUS] += rng.log_uniform(0.0003, 0.003) * rng.normal(Channel.CIRRUS, rng.side, rng.side)
    if rng.chance(_CHANCES.saturated):
        _saturate(reflective, rng)
    if rng.chance(_CHANCES.quantised):  # SPARCS is stored in such steps, which must not give it away
        step = rng.uniform(0.003, 0.007)
        reflective[WINDOWS] = step * np.rint(reflective[WINDOWS] / step)


def _saturate(reflective: np.ndarray, rng: Sampler) -> None:
    """Clip the visible bands. Mostly, then fill them in from the nearest whole band, as the readers do."""
    ceiling = rng.uniform(0.3, 0.6)
    is_uneven = rng.chance(0.6)
    is_restored = rng.chance(0.6)
    for channel in reversed(_RGB):
        limit = ceiling * (rng.uniform(1, 1.3) if is_uneven and channel is not Channel.BLUE else 1)
        estimate = np.fmax(reflective[channel + 1], limit) if is_restored else limit
        reflective[channel] = np.where(reflective[channel] >= limit, estimate, reflective[channel])


def _softened(stack: np.ndarray, share: float) -> np.ndarray:
    return ndimage.convolve1d(
        ndimage.convolve1d(stack, (share, 1 - 2 * share, share), 1), (share, 1 - 2 * share, share)
    )


def mistake_metadata(patch: Patch, rng: Sampler) -> None:
    """Readers guess the level from the darkest blue where a file does not say, and some files have no pixel size."""
    if not patch.has(Channel.CIRRUS) and not patch.has(Channel.VAPOUR):
        looks_hazy = np.fmin.reduce(patch.stack[Channel.BLUE], axis=None, initial=1) > 0.05
        if rng.chance(_CHANCES.level_guessed):
            patch.top_of_atmosphere = bool(looks_hazy)
        elif rng.chance(_CHANCES.level_wrong):
            patch.top_of_atmosphere = not patch.top_of_atmosphere
    if patch.cell_size == 30 and rng.chance(_CHANCES.shown_as_20_m):  # only Landsat's labels have many small clouds
        patch.cell_size = 20
        _widen_outlines(patch.truth[Target.CLOUD])
    patch.cell_size = 30 if rng.chance(_CHANCES.no_pixel_size) else patch.cell_size * rng.log_uniform(0.8, 1.25)


def _widen_outlines(cloud: np.ndarray) -> None:
    """Add a cell to each cloud's edge, in place, since people draw wider outlines on Sentinel-2 than on Landsat."""
    cloud[ndimage.binary_dilation(cloud == 1) & (cloud < 1)] = 1


def cut_away(patch: Patch, rng: Sampler) -> None:
    """Sometimes leave only a small clip, one side of a swath's edge, or the stripes of Landsat 7."""
    is_clip = rng.side <= 32 and rng.chance(_CHANCES.tiny_clip)
    kind = rng.uniform(0, 1)
    if kind > 0.1 and not is_clip:
        return
    rows, columns = np.indices((rng.side, rng.side))
    angle = rng.uniform(0, 2 * np.pi)
    across = (rows - rng.side / 2) * np.cos(angle) + (columns - rng.side / 2) * np.sin(angle)
    if is_clip:
        side = rng.log_uniform(0.7, 24)
        gone = (rows >= side) | (columns >= side * rng.log_uniform(0.6, 1.7))
    elif kind < 0.04:  # what is added to fill the network's last blocks
        gone = (rows >= rng.side - rng.index(16)) | (columns >= rng.side - rng.index(16))
    elif kind < 0.085:
        gone = across > rng.side * rng.uniform(-0.15, 0.4)
    else:
        gone = across % 32 < rng.uniform(1, 10)
    patch.stack[:, gone] = np.nan
