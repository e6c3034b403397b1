"""Laying cloud over clear ground. Its spectrum, its height and its shadow are simulated."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from algorithms.detectors.combined.channels import Channel

from ..sampling import Sampler
from .air import LOWLAND_VAPOUR, MOUNTAIN_VAPOUR, add_water_vapour
from .patch import WINDOWS, Patch, Target, per_band, ramp

# A layer is labelled clear where it reflects less blue than the first, and cloud above the second.
_INVISIBLE = 0.012
_VISIBLE = 0.028
# An even veil has to be this much brighter to differ from aerosol.
_EVEN_VEIL = 0.022
# Over snow, it is cloud if it reflects this much at 1.6 µm.
_VISIBLE_OVER_SNOW = 0.06
# The same two limits for what the layer reflects at 1375 nm.
_INVISIBLE_CIRRUS = 0.007
_VISIBLE_CIRRUS = 0.011
# A layer of this reflectance has an opacity of 63 %.
_OPACITY_SCALE = 0.25
# What ozone and other gases above a cloud absorb, from blue to 2.2 µm.
_GASES = per_band(0.0, 0.06, 0.04, 0.0, 0.02, 0.04)
# On cells finer than this, in metres, people draw outlines well outside the bright part of a cloud.
_FINE_CELL = 25


def opacity_of(layer: np.ndarray) -> np.ndarray:
    """Return the opacity, from 0 to 1, of a cloud with this blue reflectance of its own."""
    return 1 - np.exp(-layer / _OPACITY_SCALE)


def mark_faint_cirrus(patch: Patch) -> None:
    """Find the cloud of a real patch that only its cirrus band shows."""
    cirrus = patch.stack[Channel.CIRRUS]
    is_thin_cirrus = (patch.truth[Target.CLOUD] > 0) & (cirrus > 0.008) & (cirrus < 0.025)
    patch.faint = is_thin_cirrus & (patch.stack[Channel.BLUE] < 0.135)


def vary_ice(patch: Patch, rng: Sampler) -> None:
    """Give a real patch's thick cloud larger crystals, which absorb more at 1.6 and 2.2 µm."""
    if patch.share_of(Target.SNOW) > 0 or patch.share_of(Target.CLOUD) < 0.3:
        return
    thickness = ramp(patch.stack[Channel.BLUE], 0.2, 0.7) * np.nan_to_num(patch.truth[Target.CLOUD])
    absorbed = rng.uniform(0, 0.45) * thickness
    patch.stack[Channel.SWIR1] *= 1 - absorbed
    patch.stack[Channel.SWIR2] *= 1 - 0.85 * absorbed


def invent_absorbed_bands(patch: Patch, rng: Sampler) -> None:
    """Give a real patch the bands at 945 and 1375 nm, as if its labelled cloud lay at a random height."""
    is_high = rng.chance(0.5 if patch.share_of(Target.SNOW) > 0 else 0.1)
    add_water_vapour(patch, rng, depth=rng.log_uniform(*(MOUNTAIN_VAPOUR if is_high else LOWLAND_VAPOUR)))
    brightness = np.clip(np.nan_to_num(patch.stack[Channel.BLUE]) - 0.1, 0.02, 0.95)
    layer = ndimage.gaussian_filter(np.nan_to_num(patch.truth[Target.CLOUD]) * brightness, 1.5)
    _cover_absorbed_bands(patch, layer, rng.log_uniform(0.3, 9), rng)


def lay_cloud(patch: Patch, layer: np.ndarray, rng: Sampler, *, is_cirrus: bool = False) -> None:
    """Cover a patch with a cloud whose own blue reflectance is `layer` (row, column), and with its shadow."""
    is_cumulus = layer.min() < 0.005 and layer.max() > 0.35
    # Veils and thick sheets are more often high.
    ice = is_cirrus or rng.chance(0.2 if is_cumulus else 0.5 + 0.4 * layer.min())
    height = rng.uniform(9 if is_cirrus else 5, 12) if ice else rng.log_uniform(0.15, 5)  # km above the ground
    bright_ground = np.nan_to_num(patch.stack[Channel.BLUE])
    is_dark_snow = (patch.truth[Target.SNOW] > 0.5) & (patch.stack[Channel.SWIR1] < 0.12)
    ground_at_1375 = patch.stack[Channel.CIRRUS] - 0.002
    # Under a high sun a cloud hides its shadow, and shows no relief. Those signs must not be needed.
    is_plain = rng.chance(0.4)
    if not is_plain:
        _cast_shadow(patch, layer, height, rng)
    reflectance = _spectrum(layer, rng, ice=ice)
    if not is_plain and rng.chance(0.35 if ice else 0.55):  # a low sun lights one side of each billow
        slope = np.gradient(layer + 0.02 * rng.fractal(1.5, 2.0), axis=rng.index(2))
        relief = np.clip(1 + rng.uniform(0.02, 0.2) * layer * slope / (slope.std() + 0.003), 0.5, 1.4)
        reflectance = np.minimum(reflectance * relief, 0.97)
    if not is_plain and patch.cell_size < 45 and rng.chance(0.8):
        _shift_colours(reflectance, rng)
    at_1375 = _cover_absorbed_bands(patch, layer, height, rng)
    # The air between clouds is hazy, and lit by their sides.
    glow = rng.uniform(0, 0.2) * ndimage.uniform_filter(layer, 21) * per_band(1, 0.9, 0.8, 0.65, 0.35, 0.25)
    if not is_plain:
        patch.stack[WINDOWS] += glow * (1 - layer) ** 4
    # Light passes down through the layer and up again, and bounces between it and the ground.
    ground = np.clip(patch.stack[WINDOWS], 0, 1)
    through = (1 - np.maximum(reflectance, layer)) ** 2
    above = reflectance + through * patch.stack[WINDOWS] / (1 - reflectance * ground)
    if patch.top_of_atmosphere:
        above *= 1 - rng.uniform(0.5, 1.5) * layer * _GASES
    patch.stack[WINDOWS] = above * (1 + rng.uniform(-0.1, 0.2) * layer)
    patch.stack[Channel.TEMPERATURE] -= rng.uniform(4, 7) * height * (1 - np.exp(-layer * rng.uniform(4, 10)))

    # Over snow or sand a thin layer changes nothing that could be seen.
    visible = _VISIBLE + min(layer.min(), _EVEN_VEIL) + 0.25 * np.maximum(bright_ground - 0.22, 0)
    cloud = patch.truth[Target.CLOUD]
    was_cloud = cloud == 1
    cloud[(layer > _INVISIBLE) | (at_1375 > _INVISIBLE_CIRRUS)] = np.nan
    if patch.cell_size < _FINE_CELL:
        visible -= 0.005
        cloud[ndimage.maximum_filter(layer, 5) > 2 * _VISIBLE] = np.nan
        cloud[ndimage.maximum_filter(layer, 3) > 2 * visible] = 1
    cloud[layer > visible] = 1
    patch.faint = (layer <= visible) & (at_1375 > _VISIBLE_CIRRUS + ground_at_1375)
    cloud[patch.faint] = 1
    over_snow = is_dark_snow & (layer <= visible) & (reflectance[Channel.SWIR1] > _VISIBLE_OVER_SNOW) & ~was_cloud
    cloud[over_snow] = 1
    patch.over_snow = over_snow
    patch.faint &= ~was_cloud & ~over_snow
    cloud[was_cloud] = 1
    patch.truth[Target.OPACITY] = np.where((layer > _INVISIBLE) & ~was_cloud, opacity_of(layer), np.nan)
    patch.truth[Target.SHADOW][layer > _VISIBLE] = np.nan
    patch.truth[Target.SNOW][layer > _VISIBLE] = np.nan


def _spectrum(layer: np.ndarray, rng: Sampler, *, ice: bool) -> np.ndarray:
    """Return the layer's reflectance from blue to 2.2 µm. Absorption caps the last two, most of all in ice."""
    cap1 = rng.log_uniform(0.1, 0.36) if ice else rng.log_uniform(0.25, 1.4)
    cap2 = cap1 * (rng.uniform(0.8, 1.2) if ice else rng.uniform(0.55, 0.9))
    tilt = rng.uniform(-0.02, 0.06)
    fine_drops = rng.uniform(0, 0.25) * np.exp(-layer / 0.1)  # thin haze is a little blue
    visible = layer * (1 + tilt * per_band(0, 0.3, 1, 2)) * (1 - fine_drops * per_band(0, 0.2, 0.4, 0.7))
    caps = per_band(cap1, cap2)
    infrared = caps * np.tanh(layer * rng.uniform(0.75, 1.15) / caps) * (1 - fine_drops)
    return np.minimum(np.concatenate([visible, infrared]), 0.97)


def _shift_colours(reflectance: np.ndarray, rng: Sampler) -> None:
    """A push-broom camera takes its bands one after another, so a cloud's edges have coloured fringes."""
    gradient = np.gradient(reflectance, axis=1 + rng.index(2))
    reflectance += rng.uniform(-1, 1) * per_band(0, 0.5, 1, rng.uniform(0.2, 1.6), 1.2, 1.6) * gradient
    np.clip(reflectance, 0, 0.97, out=reflectance)


def _cast_shadow(patch: Patch, layer: np.ndarray, height: float, rng: Sampler) -> None:
    reach = int(min(rng.side - 1, 2 + (300 + 700 * height) / patch.cell_size))
    offset = (rng.index(2 * reach) - reach, rng.index(2 * reach) - reach)
    padded = np.pad(layer, reach, mode="reflect")
    moved = padded[reach + offset[0] :, reach + offset[1] :][: rng.side, : rng.side]
    shade = (1 - np.exp(-moved * rng.uniform(1.5, 6))) * np.exp(-3 * layer) * rng.uniform(0.6, 1)
    path = per_band(0.07, 0.04, 0.022, 0.01, 0, 0) if patch.top_of_atmosphere else 0
    ground = np.maximum(patch.stack[WINDOWS] - path, 0)
    lost = per_band(0.62, 0.68, 0.72, 0.78, 0.85, 0.87)
    patch.stack[WINDOWS] -= ground * shade * lost
    patch.stack[Channel.VAPOUR] *= 1 - 0.8 * shade
    patch.truth[Target.SHADOW][shade > 0.08] = np.nan
    patch.truth[Target.SHADOW][shade > 0.3] = 1


def _cover_absorbed_bands(patch: Patch, layer: np.ndarray, height: float, rng: Sampler) -> np.ndarray:
    """The higher a cloud, the less water vapour lies above it, and the brighter it is at 945 and 1375 nm.

    Returns what the layer alone reflects at 1375 nm.
    """
    to_ground = rng.uniform(0.2, 0.6)
    if patch.has(Channel.VAPOUR):
        to_ground = np.clip(np.nanmean(patch.stack[Channel.VAPOUR]) / np.nanmean(patch.stack[Channel.NIR]), 0.1, 0.9)
    to_cloud = to_ground ** np.exp(-height / 3.6)
    through = (1 - layer) ** 2
    patch.stack[Channel.VAPOUR] = layer * to_cloud + through * patch.stack[Channel.VAPOUR]
    brightest = rng.log_uniform(0.2, 0.6)  # large crystals absorb at 1375 nm
    at_1375 = brightest * np.tanh(layer / brightest) * to_cloud ** rng.uniform(4, 7)
    patch.stack[Channel.CIRRUS] = at_1375 + np.maximum(through * patch.stack[Channel.CIRRUS], 0.001)
    return at_1375
