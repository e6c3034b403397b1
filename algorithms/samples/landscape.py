"""A simulated landscape under simulated clouds, for any sensor from 400 to 2500 nm."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.mask import MaskClass
from .spectra import spectrum

_MATERIALS = ("vegetation", "soil", "sand", "concrete", "water", "snow")
_VAPOUR_SCALE_HEIGHT = 2200.0  # m
_CLOUD_HEIGHT = 2000.0  # m above the ground
_FIELD_SIDE = 14  # pixels
# A fainter fringe is neither cloud nor clear, and has no label.
_FAINTEST_CLOUD = 0.06
_LOWEST_GROUND = 300  # m
_SEA_LEVEL_VAPOUR = 2.2  # g/cm²
_VAPOUR_VARIATION = 0.01  # as a share of the column
_CLOUD_EDGE_STEEPNESS = 2.5
# The retrieval's relative noise: a constant part, and a part that is divided by the pixel's reflectance.
_VAPOUR_NOISE = 0.01
_VAPOUR_NOISE_OF_DARK = 0.002
# The largest features of each kind, in pixels.
_HILL_SIZE = 70
_VAPOUR_PATCH_SIZE = 120
_VEGETATION_PATCH_SIZE = 40
_TOWN_SIZE = 45
_TOWN_SHARE = 0.05
_GROUND_NOISE = 0.03


@dataclass(frozen=True, eq=False)
class Landscape:
    """A simulated scene, apart from any sensor. `shares` is (material, row, column), and the rest are (row, column).

    `shares` is each material's fraction of a pixel. `cloud` is the clouds' own visible reflectance. `elevation` is in
    metres, `water_vapour` in g/cm², and `truth` in the mask's classes.
    """

    shares: np.ndarray
    cloud: np.ndarray
    elevation: np.ndarray
    water_vapour: np.ndarray
    truth: np.ndarray

    def ground(self, wavelengths: np.ndarray) -> np.ndarray:
        """Return the surface reflectance (band, row, column) under a clear sky, at `wavelengths` in nm."""
        return np.einsum("mb,mrc->brc", _spectra(wavelengths), self.shares)

    def reflectance(self, wavelengths: np.ndarray) -> np.ndarray:
        """Return (band, row, column) as an atmospheric correction would: ground and cloud, without the air."""
        cloud = spectrum("cloud", wavelengths)[:, None, None] * self.cloud
        return cloud + (1 - self.cloud) ** 2 * self.ground(wavelengths)


def simulate_landscape(
    shape: tuple[int, int],
    *,
    seed: int = 0,
    cloud_share: float = 0.2,
    thickest_cloud: float = 0.75,
    cloud_size: int = 32,
    relief: float = 120.0,
    water_share: float = 0.08,
    snow_share: float = 0.03,
    desert: bool = False,
) -> Landscape:
    """Return a landscape of `shape` pixels: fields, a town, lakes in the hollows and snow on the tops, under cumulus.

    The shares are fractions of the image. `thickest_cloud` is a reflectance, `cloud_size` is in pixels, and `relief` is
    in metres. Light that a cloud reflects has not crossed the air below it, so a pixel's water vapour is the mean of
    the columns above the cloud and above the ground, weighted by the light from each.
    """
    rng = np.random.default_rng(seed)
    terrain = smooth_noise(rng, shape, _HILL_SIZE)
    water = _top_share(-terrain, water_share)
    snow = _top_share(terrain, snow_share)
    elevation = _LOWEST_GROUND + relief * (terrain - terrain.min()) / max(np.ptp(terrain), 1e-6)
    shares = _ground(rng, shape, water, snow, desert)

    cloud_noise = smooth_noise(rng, shape, cloud_size)
    depth = np.maximum(cloud_noise - np.quantile(cloud_noise, 1 - cloud_share), 0) if cloud_share else np.zeros(shape)
    cloud = (thickest_cloud * (1 - np.exp(-_CLOUD_EDGE_STEEPNESS * depth))).astype(np.float32)

    from_ground = (1 - cloud) ** 2 * np.tensordot(_spectra(np.array([940.0]))[:, 0], shares, 1)
    variation = 1 + _VAPOUR_VARIATION * smooth_noise(rng, shape, _VAPOUR_PATCH_SIZE)
    above_ground = _SEA_LEVEL_VAPOUR * np.exp(-elevation / _VAPOUR_SCALE_HEIGHT) * variation
    light_from_cloud = cloud / (cloud + from_ground)
    vapour_below_cloud = 1 - np.exp(-_CLOUD_HEIGHT / _VAPOUR_SCALE_HEIGHT)
    column = above_ground * (1 - light_from_cloud * vapour_below_cloud)
    noise = _VAPOUR_NOISE + _VAPOUR_NOISE_OF_DARK / (cloud + from_ground)
    column *= np.exp(rng.normal(size=shape) * noise)

    truth = np.select(
        [cloud >= _FAINTEST_CLOUD, cloud > 0, snow],
        [MaskClass.CLOUD, MaskClass.NO_DATA, MaskClass.SNOW],
        MaskClass.CLEAR,
    )
    return Landscape(
        shares=shares,
        cloud=cloud,
        elevation=elevation.astype(np.float32),
        water_vapour=column.astype(np.float32),
        truth=truth.astype(np.uint8),
    )


def _spectra(wavelengths: np.ndarray) -> np.ndarray:
    return np.array([spectrum(material, wavelengths) for material in _MATERIALS])


def _ground(
    rng: np.random.Generator, shape: tuple[int, int], water: np.ndarray, snow: np.ndarray, desert: bool
) -> np.ndarray:
    rows, columns = np.indices(shape)
    fields = rng.random((2 * sum(shape) // _FIELD_SIDE + 1,) * 2)
    parcel = fields[(rows + columns // 4) // _FIELD_SIDE, (columns + (shape[0] - rows) // 4) // (_FIELD_SIDE + 5)]
    vegetation = np.clip(2.2 * parcel + 0.25 * smooth_noise(rng, shape, _VEGETATION_PATCH_SIZE), 0, 1) * (not desert)
    sand = (0.7 + 0.3 * parcel) * desert
    built = _top_share(smooth_noise(rng, shape, _TOWN_SIZE), _TOWN_SHARE) * rng.uniform(0.3, 1, shape)
    land = np.array([vegetation * (1 - built), (1 - vegetation - sand) * (1 - built), sand * (1 - built), built])
    land *= ~(water | snow) * rng.normal(1, _GROUND_NOISE, shape)
    return np.concatenate([land, [water, snow]]).astype(np.float32)


def smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], size: int) -> np.ndarray:
    """Return smooth noise of unit variance, with features from `size` pixels down to an eighth of that."""
    total = np.zeros(shape, np.float32)
    for octave in range(4):
        step = max(2, size >> octave)
        coarse = rng.normal(size=(shape[0] // step + 3, shape[1] // step + 3))
        coefficients = ndimage.spline_filter(coarse, order=2)
        widened = _spline_rows(coefficients.T, shape[1], step).T
        total += _spline_rows(widened, shape[0], step).astype(np.float32) * np.float32(0.5**octave)
    return (total - total.mean()) / max(total.std(), 1e-6)


def _spline_rows(coefficients: np.ndarray, rows: int, step: int) -> np.ndarray:
    """Return `rows` rows of the quadratic spline whose rows of `coefficients` lie `step` apart.

    One axis at a time is several times as fast as scipy's affine_transform, which gives the same numbers.
    """
    coefficients = np.ascontiguousarray(coefficients)
    positions = np.arange(rows) / step
    nearest = np.floor(positions + 0.5).astype(int)
    distance = (positions - nearest)[:, None]
    values = (0.75 - distance**2) * coefficients[nearest]
    values += 0.5 * (0.5 - distance) ** 2 * coefficients[np.abs(nearest - 1)]
    values += 0.5 * (0.5 + distance) ** 2 * coefficients[nearest + 1]
    return values


def _top_share(values: np.ndarray, share: float) -> np.ndarray:
    return values > np.quantile(values, 1 - share) if share < 1 else np.ones(values.shape, bool)
