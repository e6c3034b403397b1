"""Thin, high cloud from the 1380 nm cirrus band and the oxygen A-band. The paper names both as future work."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from ...atmosphere import gases
from ...atmosphere.light_path import oxygen_absorption
from ...atmosphere.rayleigh import Geometry
from ...core.bands import bands_between, usable_bands
from ...core.scene import Scene

_CIRRUS_RANGE = (1364, 1390)  # nm
_MIN_COLUMN = 0.03  # g/cm², as over the Antarctic plateau
_COLUMNS = np.geomspace(_MIN_COLUMN, 3, 60)
# A retrieval can read too wet, over snow above all, so the ground's share is computed for this part of the column.
_DRY_MARGIN = 0.6
# No cloud is much brighter at 1380 nm than beside it. Such values are noise, or a product's fill.
_MAX_CIRRUS_TO_INFRARED = 1.5
# Pressure falls by 1/e in 8 km, and a saturated band's depth follows its square root.
_OXYGEN_SCALE_HEIGHT = 16_000.0  # m


class HighCloudBands:
    """Computes the cirrus reflectance and the oxygen path, from top-of-atmosphere reflectance in its `bands`."""

    def __init__(self, scene: Scene, geometry: Geometry) -> None:
        self.cirrus_bands = bands_between(usable_bands(scene.bands), *_CIRRUS_RANGE)
        self.oxygen = oxygen_absorption(scene.bands)
        self.bands = self.cirrus_bands + (self.oxygen.bands if self.oxygen else [])
        if self.oxygen:
            self._oxygen_depth = self.oxygen.sea_level_depth(scene.bands, geometry)
        if self.cirrus_bands:
            chosen = [scene.bands[index] for index in self.cirrus_bands]
            self._transmittance = gases.vapour_transmittance(chosen, _COLUMNS * geometry.air_mass).mean(axis=0)

    def cirrus(self, toa: Mapping[int, np.ndarray], infrared: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Return the reflectance at 1380 nm that cannot have come from the ground.

        In dry air the band sees the ground. Its share is at most the pixel's highest `infrared` reflectance, times
        the light that passes its `column` of water vapour (g/cm²). An unknown column is taken as the driest.
        """
        seen = sum(toa[index] for index in self.cirrus_bands) / np.float32(len(self.cirrus_bands))
        transmittance = np.interp(_DRY_MARGIN * np.nan_to_num(column), _COLUMNS, self._transmittance).astype(np.float32)
        is_noise = seen > _MAX_CIRRUS_TO_INFRARED * infrared
        return np.where(is_noise, np.float32(0), seen - transmittance * infrared)

    def oxygen_path(self, toa: Mapping[int, np.ndarray]) -> np.ndarray:
        """Return the length of the light's path through oxygen, which is about 1 at sea level."""
        if self.oxygen is None:
            raise ValueError("The scene has no oxygen band.")
        return self.oxygen.path(toa, self._oxygen_depth)


def despeckled(image: np.ndarray) -> np.ndarray:
    """Return the mean of the known values in 3 x 3 pixels. Both bands are noisy, and high cloud is smooth."""
    known = np.isfinite(image)
    total = ndimage.uniform_filter(np.where(known, image, np.float32(0)), 3)
    weight = np.maximum(ndimage.uniform_filter(known.astype(np.float32), 3), np.float32(0.1))
    return np.where(known, total / weight, np.float32(np.nan))


def at_sea_level(oxygen_path: np.ndarray, elevation: np.ndarray | None) -> np.ndarray:
    """Return the oxygen path without the effect of the ground's `elevation` (m); NaN in a void of the DEM."""
    return oxygen_path if elevation is None else oxygen_path * np.exp(elevation / np.float32(_OXYGEN_SCALE_HEIGHT))
