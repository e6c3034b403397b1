"""Simulated images for the fit. All are reflectance (band, row, column) in blue, red, NIR and SWIR."""

from __future__ import annotations

import numpy as np

from algorithms.samples.landscape import simulate_landscape, smooth_noise

SHAPE = (85, 85)
_WAVELENGTHS = np.array([475.0, 660, 845, 1610])  # nm


def _spectrum(*values: float) -> np.ndarray:
    """Return one value for each band, shaped to broadcast over an image."""
    return np.array(values)[:, None, None]


PATH_REFLECTANCE = _spectrum(0.07, 0.02, 0.008, 0)  # of clean air
_CLEAN_WATER = _spectrum(0.015, 0.005, 0.002, 0.001)
_SILT = _spectrum(0.06, 0.11, 0.07, 0.003)  # the most that it adds to water
_WATER_INDEX = 4  # among a landscape's materials

# Standard deviations of the change that makes a copy of a scene look like another date or sensor.
_GAIN_DEVIATION = 0.03
_BAND_GAIN_DEVIATION = 0.015
_HAZE_DEVIATION = _spectrum(0.004, 0.0024, 0.0018, 0.0008)

# Ranges from which each simulated image draws one value.
_PATH_FACTOR = (0.8, 1.3)
_GROUND_FACTOR = (0.85, 1.2)
_CLOUD_SIZES = (8, 16, 48)  # pixels
_THICKEST_CLOUD = (0.2, 0.9)  # reflectance
_CLOUD_SWIR_FACTOR = (0.35, 1.0)  # from ice to small droplets
_SEA_PATH_FACTOR = (1.0, 1.4)
_SEA_AEROSOL = (0.0, 0.09)  # reflectance in the red
_ANGSTROM_EXPONENT = (0.0, 1.2)  # 0 is white, as sun glint is
_SEA_NOISE = (0.0, 0.0015)  # reflectance

# How much silt and aerosol vary within one sea, as the standard deviation of their logarithm, and over what distance.
_SILT_VARIATION = 0.3
_AEROSOL_VARIATION = 0.05
_SEA_FEATURE_SIZE = 32  # pixels


def perturbed(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a copy with a slightly different gain in each band, and slightly more or less haze."""
    gain = np.exp(rng.normal(0, _GAIN_DEVIATION) + rng.normal(0, _BAND_GAIN_DEVIATION, (4, 1, 1)))
    return image * gain + rng.normal() * _HAZE_DEVIATION * (1 - image.clip(0, 1))


def ground(seed: int, rng: np.random.Generator) -> np.ndarray:
    """Return the surface reflectance of a landscape with silty lakes. Even seeds give deserts."""
    landscape = simulate_landscape(SHAPE, seed=seed, cloud_share=0, snow_share=0, desert=seed % 2 == 0)
    return landscape.ground(_WAVELENGTHS) + _SILT * rng.random() * landscape.shares[_WATER_INDEX]


def under_cloud(surface: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Cover about half of a `surface` with cloud. Return the image, and the cloud's own reflectance (row, column)."""
    depth = np.maximum(smooth_noise(rng, surface.shape[1:], rng.choice(_CLOUD_SIZES)), 0)
    cloud = rng.uniform(*_THICKEST_CLOUD) * (1 - np.exp(-depth))
    from_cloud = cloud * _spectrum(0.95, 1, 1.02, rng.uniform(*_CLOUD_SWIR_FACTOR))
    from_ground = (1 - cloud) ** 2 * perturbed(surface, rng) * rng.uniform(*_GROUND_FACTOR)
    from_air = (1 - cloud) * PATH_REFLECTANCE * rng.uniform(*_PATH_FACTOR)
    return from_cloud + from_ground + from_air, cloud


def hazy_sea(rng: np.random.Generator) -> np.ndarray:
    """Return a cloudless sea with silt, and with aerosol or sun glint."""

    def variation(deviation: float) -> np.ndarray:
        return np.exp(deviation * smooth_noise(rng, SHAPE, _SEA_FEATURE_SIZE))

    silt = _SILT * rng.random() ** 2 * variation(_SILT_VARIATION)  # most seas have little
    colour = _spectrum(*(_WAVELENGTHS / _WAVELENGTHS[1]) ** -rng.uniform(*_ANGSTROM_EXPONENT))
    aerosol = colour * rng.uniform(*_SEA_AEROSOL) * variation(_AEROSOL_VARIATION)
    noise = rng.normal(0, rng.uniform(*_SEA_NOISE), (4, *SHAPE))
    return _CLEAN_WATER + silt + aerosol + PATH_REFLECTANCE * rng.uniform(*_SEA_PATH_FACTOR) + noise
