"""Simulated clear air: moves a patch between surface and top-of-atmosphere reflectance."""

from __future__ import annotations

import numpy as np

from algorithms.detectors.combined.channels import Channel

from ..sampling import Sampler
from .patch import WINDOWS, Patch, per_band

# Blue to 2.2 µm, with the sun about 40° from the zenith.
_RAYLEIGH_PATH = per_band(0.062, 0.036, 0.018, 0.006, 0.0005, 0.0)
_TRANSMITTANCE = per_band(0.83, 0.85, 0.90, 0.96, 0.96, 0.92)
_SPHERICAL_ALBEDO = per_band(0.13, 0.08, 0.05, 0.02, 0.0, 0.0)
# Optical depths of water vapour at 945 nm. Under the thinner, the cirrus band shows the ground.
LOWLAND_VAPOUR = (0.65, 2.2)
MOUNTAIN_VAPOUR = (0.25, 0.65)


def remove_air(patch: Patch, rng: Sampler) -> None:
    """Correct a patch as a processor would, which takes the darkest blue as a limit to the haze."""
    if not patch.top_of_atmosphere:
        return
    darkest = float(np.fmin.reduce(patch.stack[Channel.BLUE], axis=None, initial=1))
    air_mass = min(rng.uniform(0.9, 1.5), max(darkest / 0.066, 0.8))
    ground = (patch.stack[WINDOWS] - air_mass * _RAYLEIGH_PATH) / _TRANSMITTANCE**air_mass
    patch.stack[WINDOWS] = ground / (1 + _SPHERICAL_ALBEDO * ground)
    patch.stack[[Channel.CIRRUS, Channel.VAPOUR]] = np.nan
    patch.top_of_atmosphere = False


def add_air(patch: Patch, rng: Sampler, *, vapour: tuple[float, float] = LOWLAND_VAPOUR) -> None:
    """Put clean air over a surface patch. `vapour` is the range of its optical depth at 945 nm."""
    if patch.top_of_atmosphere:
        return
    air_mass = 0.85 + 0.9 * rng.uniform(0, 1) ** 2
    ground = np.clip(patch.stack[WINDOWS], 0, 1.5)
    transmittance = _TRANSMITTANCE**air_mass
    path = air_mass * _RAYLEIGH_PATH
    patch.stack[WINDOWS] = path + transmittance * ground / (1 - _SPHERICAL_ALBEDO * ground)
    patch.top_of_atmosphere = True
    if patch.has(Channel.SWIR2):
        add_water_vapour(patch, rng, depth=rng.log_uniform(*vapour))


def lower_sun(patch: Patch, rng: Sampler) -> None:
    """Lengthen the light's path through the air, as in winter or near the poles."""
    if patch.top_of_atmosphere:
        air_mass = rng.uniform(0.1, 1.5)  # added, as a share of the usual path
        passed = _TRANSMITTANCE**air_mass * patch.stack[WINDOWS]
        bounced = 1 - 0.7 * min(air_mass, 1) * _SPHERICAL_ALBEDO * np.clip(patch.stack[WINDOWS], 0, 1)
        patch.stack[WINDOWS] = air_mass * _RAYLEIGH_PATH + passed / bounced


def vary_vapour(patch: Patch, rng: Sampler) -> None:
    """Make the air drier or more humid, so that the depth of the 945 nm band alone does not give a scene away."""
    nir = np.maximum(patch.stack[Channel.NIR], 0.005)
    transmittance = np.clip(patch.stack[Channel.VAPOUR] / nir, 0.01, 1.1)
    patch.stack[Channel.VAPOUR] = nir * transmittance ** rng.log_uniform(0.65, 1.7)


def add_aerosol(patch: Patch, rng: Sampler) -> None:
    """Add an even haze of smoke or dust, which is not cloud. Correction leaves only a part of it."""
    if patch.top_of_atmosphere and rng.chance(0.35):  # smoke can be thick, but is far bluer than a veil of cloud
        amount = rng.uniform(0.02, 0.08)
        blueness = rng.uniform(1.5, 2.6)
    else:
        amount = rng.uniform(0, 1) ** 1.5 * (0.04 if patch.top_of_atmosphere else 0.025)
        blueness = rng.uniform(0.8, 1.8)
    haze = amount * per_band(1, 0.88, 0.74, 0.57, 0.3, 0.22) ** blueness
    patch.stack[WINDOWS] = haze + (1 - haze) ** 2 * patch.stack[WINDOWS] / (1 - haze * patch.stack[WINDOWS])


def add_water_vapour(patch: Patch, rng: Sampler, *, depth: float) -> None:
    """In the real chips, the transmittance at 1375 nm is that at 945 nm to a power of 5 to 9."""
    relief = rng.uniform(0, 0.2 if depth < MOUNTAIN_VAPOUR[1] else 0.02) * rng.fractal(2.0, 2.5)
    transmittance = np.exp(-depth * np.exp(relief))
    nir = patch.stack[Channel.NIR]
    at_1375 = 0.35 * nir + 0.65 * patch.stack[Channel.SWIR1]
    patch.stack[Channel.VAPOUR] = nir * transmittance
    patch.stack[Channel.CIRRUS] = at_1375 * transmittance ** rng.uniform(6, 9) + rng.uniform(0.0005, 0.003)
