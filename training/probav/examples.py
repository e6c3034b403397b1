"""The weighted pixels that the table is fitted on. Model 1 should give a class to cloud and snow alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from algorithms.arrays.cells import cell_means
from algorithms.core.mask import MaskClass
from algorithms.detectors.probav.spectral import COUNTS, PARAMETERS, Spectral

from . import simulation
from .scenes import MeasuredScene

# Table 1's parameters, and the one of Table 2 that Table 5 filters on.
NAMES = (*PARAMETERS, "ndi_means")

# The total weight of each source of pixels. The first two have it once for cloud, and once for clear ground.
_REAL_WEIGHT = 0.85
_SIMULATED_CLOUD_WEIGHT = 0.15
_HAZY_SEA_WEIGHT = 0.1

# A place counts as if it had at least and at most this many labelled cells.
_PLACE_CELLS = (1000, 20_000)
_SAMPLED_SHARE = 0.03  # of those cells, from each copy of a scene
_MIN_SAMPLED_CELLS = 20
# Each scene is copied once for each of these factors of its pixel size. 3 comes near to PROBA-V's 333 m.
_COPY_SCALES = (1, 1, 1, 3)
_MIN_MEAN_TARGET = 0.6  # a coarser cell under this is too mixed to use

_CROPS_PER_SCENE = 3
_MIN_CLEAR_SHARE = 0.5  # of a crop that serves as ground
_MIN_CROP_CELLS = 500
_LANDSCAPES = 24
_SEAS = 60
_PIXELS_PER_SIMULATION = 400
# Simulated cloud between these two reflectances is neither cloud nor clear.
_MAX_CLEAR_CLOUD = 0.015
_MIN_VISIBLE_CLOUD = 0.05

# Model 3 can tell snow from cloud only within these limits, which are near those of Table 11.
_SNOW_MIN_NIR_OVER_SWIR = 1.86
_SNOW_MIN_BLUE = 0.16
_SNOW_MIN_NIR = 0.14
_SNOW_MAX_NIR_OVER_RED = 1.85
_SNOW_MAX_SWIR = 0.19


class Examples(NamedTuple):
    """`values` is (one of NAMES, pixel). `weights` is positive where a class is wanted, and negative elsewhere."""

    values: np.ndarray
    weights: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence[Examples]) -> Examples:
        """Return the pixels of all the `parts`."""
        return cls(np.hstack([part.values for part in parts]), np.hstack([part.weights for part in parts]))

    def parameter(self, name: str) -> np.ndarray:
        """Return each pixel's value of one of NAMES."""
        return self.values[NAMES.index(name)]

    def scaled_to(self, total: float) -> Examples:
        """Return the same pixels, with positive weights that sum to `total`, and negative ones to minus that."""
        weights = self.weights.copy()
        for side in filter(np.any, (weights > 0, weights < 0)):
            weights[side] *= total / np.abs(weights[side]).sum()
        return self._replace(weights=weights)


def examples_of(scenes: Sequence[MeasuredScene], rng: np.random.Generator) -> Examples:
    """Return pixels of the labelled `scenes`, of their clear ground under simulated cloud, and of simulated seas."""
    seas = [
        _sample(simulation.hazy_sea(rng), -np.ones(simulation.SHAPE), _PIXELS_PER_SIMULATION, rng) for _ in range(_SEAS)
    ]
    return Examples.joined(
        [
            Examples.joined(list(_real(scenes, rng))).scaled_to(_REAL_WEIGHT),
            Examples.joined(list(_simulated_clouds(scenes, rng))).scaled_to(_SIMULATED_CLOUD_WEIGHT),
            Examples.joined(seas).scaled_to(_HAZY_SEA_WEIGHT),
        ]
    )


def targets(scene: MeasuredScene) -> np.ndarray:
    """Return float32 (row, column): 1 where a cell should get a class, -1 where it should not, and 0 if unknown.

    Snow that Model 3 would take for cloud is 0, since neither answer gives the right mask.
    """
    blue, red, nir, swir = scene.reflectance
    label = scene.cell_label
    is_icy = (nir > _SNOW_MIN_NIR_OVER_SWIR * swir) & (blue > _SNOW_MIN_BLUE) & (nir > _SNOW_MIN_NIR)
    is_recognisable = is_icy & (nir < _SNOW_MAX_NIR_OVER_RED * red) & (swir < _SNOW_MAX_SWIR)
    is_snow = label == MaskClass.SNOW
    if scene.entry.snow == "unlabelled":
        is_snow = (label == MaskClass.CLEAR) & is_icy
    wanted = (label == MaskClass.CLOUD) | (is_snow & is_recognisable)
    unwanted = (label == MaskClass.CLEAR) & ~is_snow
    return wanted.astype(np.float32) - unwanted


def _real(scenes: Sequence[MeasuredScene], rng: np.random.Generator) -> Iterator[Examples]:
    """Yield pixels from perturbed copies of each scene, weighted so that no place outweighs the others."""
    labelled = [(scene, target) for scene in scenes if (target := targets(scene)).any()]
    place_cells = Counter[str]()
    for scene, target in labelled:
        place_cells[scene.entry.place] += np.count_nonzero(target)
    for scene, target in labelled:
        cells = place_cells[scene.entry.place]
        weight = np.count_nonzero(target) / cells * np.clip(cells, *_PLACE_CELLS)
        for scale in _COPY_SCALES:
            image = cell_means(simulation.perturbed(scene.reflectance, rng), scale)
            mean_target = cell_means(target, scale)
            mean_target = np.where(np.abs(mean_target) > _MIN_MEAN_TARGET, mean_target, 0)
            sample = _sample(image, mean_target, max(_MIN_SAMPLED_CELLS, int(_SAMPLED_SHARE * weight)), rng)
            yield sample._replace(weights=sample.weights * weight / max(len(sample.weights), 1))


def _simulated_clouds(scenes: Sequence[MeasuredScene], rng: np.random.Generator) -> Iterator[Examples]:
    """Yield pixels of real and of simulated clear ground, under simulated cloud."""
    grounds = [crop for scene in scenes for crop in _clear_crops(scene, rng)]
    grounds += [(simulation.ground(seed, rng), np.ones(simulation.SHAPE, bool)) for seed in range(_LANDSCAPES)]
    for surface, is_clear in grounds:
        image, cloud = simulation.under_cloud(surface, rng)
        target = np.select([cloud >= _MIN_VISIBLE_CLOUD, cloud < _MAX_CLEAR_CLOUD], [1.0, -1.0])
        yield _sample(image, is_clear * target, _PIXELS_PER_SIMULATION, rng)


def _clear_crops(scene: MeasuredScene, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the surface reflectance of random crops that are mostly clear, and which of their cells are."""
    is_clear = targets(scene) < 0
    surface = scene.reflectance - simulation.PATH_REFLECTANCE
    for _ in range(_CROPS_PER_SCENE):
        corner = rng.integers(np.maximum(np.subtract(is_clear.shape, simulation.SHAPE), 1))
        rows, columns = (slice(start, start + length) for start, length in zip(corner, simulation.SHAPE))
        crop = is_clear[rows, columns]
        if crop.size > _MIN_CROP_CELLS and crop.mean() > _MIN_CLEAR_SHARE:
            yield surface[:, rows, columns], crop


def _sample(image: np.ndarray, target: np.ndarray, count: int, rng: np.random.Generator) -> Examples:
    """Return up to `count` of an image's pixels whose `target` is not 0, with that as their weight."""
    known = np.flatnonzero(target)
    chosen = rng.choice(known, min(count, len(known)), replace=False)
    spectral = Spectral(np.rint(image.clip(0) * COUNTS).astype(np.int16), np.ones(target.shape, bool))
    return Examples(np.array([spectral.parameter(name).ravel()[chosen] for name in NAMES]), target.ravel()[chosen])
