"""A simulated red, green and blue image in which the clouds shift from one colour to the next."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .landscape import Landscape, smooth_noise
from .spectra import spectrum

WAVELENGTHS = np.array([665.0, 560.0, 492.0])
_NOISE = 0.0008
# Standard deviations, as shares of the reflectance.
_SHARED_GROUND_TEXTURE = 0.05
_BAND_GROUND_TEXTURE = 0.02
_CLOUD_TEXTURE = 0.08


def pushbroom_image(landscape: Landscape, *, shift: tuple[float, float] = (0.5, 1.6), seed: int = 0) -> np.ndarray:
    """Return reflectance (3, row, column). `shift` (x, y) is the clouds' from red to blue, in pixels.

    The ground gets a fine texture that partly differs between the colours, and the clouds one that does not.
    """
    rng = np.random.default_rng(seed)
    shape = landscape.cloud.shape
    shared_texture = smooth_noise(rng, shape, 4)
    band_texture = np.stack([smooth_noise(rng, shape, 8) for _ in range(3)])
    ground = landscape.ground(WAVELENGTHS) * (
        1 + _SHARED_GROUND_TEXTURE * shared_texture + _BAND_GROUND_TEXTURE * band_texture
    )
    cloud_texture = ndimage.gaussian_filter(smooth_noise(rng, shape, 12), 0.8)
    textured_cloud = landscape.cloud * np.exp(_CLOUD_TEXTURE * cloud_texture)
    cloud = np.stack(
        [ndimage.shift(textured_cloud, share * np.array(shift[::-1]), mode="nearest") for share in (-0.5, 0, 0.5)]
    )
    image = spectrum("cloud", WAVELENGTHS)[:, None, None] * cloud + (1 - np.minimum(cloud, 1)) ** 2 * ground
    return (image + rng.normal(0, _NOISE, image.shape)).astype(np.float32)
