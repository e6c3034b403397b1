"""Landscapes from the plugin's own sample simulator, whose clouds are crisper than any in the real scenes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from algorithms.arrays.cells import cell_means
from algorithms.core.mask import MaskClass
from algorithms.readers.formats.band_names import SENTINEL2_BANDS
from algorithms.samples.folder import top_of_atmosphere
from algorithms.samples.landscape import simulate_landscape

from .clouds import opacity_of
from .patch import Patch, Target

# In the order of Channel, which ends with a temperature that these lack.
_BANDS = [SENTINEL2_BANDS[name] for name in ("B02", "B03", "B04", "B8A", "B11", "B12", "B10", "B09")]
# The samples and the tests use small seeds, which are kept out of the fit.
_SEEDS = range(1000, 1060)
_SIDE = 256


def sample_scenes() -> Iterator[Patch]:
    """Yield each landscape at the top of the atmosphere, in cells of one pixel and of two."""
    for seed in _SEEDS:
        rng = np.random.default_rng(seed)
        landscape = simulate_landscape(
            (_SIDE, _SIDE),
            seed=seed,
            cloud_share=rng.uniform(0.08, 0.45),
            thickest_cloud=rng.uniform(0.5, 0.85),
            cloud_size=int(rng.integers(16, 80)),
            snow_share=rng.choice([0, 0.03, 0.1]),
            desert=rng.random() < 0.15,
        )
        stack = np.pad(
            top_of_atmosphere(landscape, _BANDS, seed=seed), ((0, 1), (0, 0), (0, 0)), constant_values=np.nan
        )
        is_cloud = landscape.truth == MaskClass.CLOUD
        truth = np.full((len(Target), _SIDE, _SIDE), np.nan, np.float32)
        truth[Target.CLOUD] = np.where(landscape.truth == MaskClass.NO_DATA, np.nan, is_cloud)
        truth[Target.OPACITY] = np.where(is_cloud, opacity_of(landscape.cloud), np.nan)
        truth[Target.SNOW] = np.where(landscape.cloud == 0, landscape.truth == MaskClass.SNOW, np.nan)
        for cell, cell_size in ((1, 30), (2, 20)):
            yield Patch(cell_means(stack, cell), cell_means(truth, cell), cell_size=cell_size, top_of_atmosphere=True)
