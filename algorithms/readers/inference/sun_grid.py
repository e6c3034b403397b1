"""Radiance from a swath so wide that the sun's height differs across it, as OLCI's and MERIS's do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.grid import Window
from ...core.scene import Scene, SourceWrapper
from ..formats.tie_points import TiePoints

_HIGHEST_ZENITH = 88.0  # degrees; beyond it the cosine says little of the light that arrives
_NEGLIGIBLE_VARIATION = 1.02  # the ratio of the strongest sunlight to the weakest


def under_one_sun(scene: Scene, sun_zenith: TiePoints) -> Scene:
    """Return a radiance scene as it would be if the sun stood at `scene.sun_zenith` over every pixel.

    Dividing by the sunlight at that one angle then gives each pixel's true reflectance. `sun_zenith` is in degrees.
    """
    is_known = (sun_zenith.values >= 0) & (sun_zenith.values <= 180)
    if not is_known.any():
        return scene
    typical = float(np.median(sun_zenith.values[is_known]))
    angles = np.minimum(np.where(is_known, sun_zenith.values, typical), _HIGHEST_ZENITH)
    sunlight = np.cos(np.radians(angles))
    if sunlight.max() < _NEGLIGIBLE_VARIATION * sunlight.min():
        return scene
    zenith = min(typical if scene.sun_zenith is None else scene.sun_zenith, _HIGHEST_ZENITH)
    thermal = frozenset(index for index, band in enumerate(scene.bands) if band.is_thermal)
    return replace(
        scene, sun_zenith=zenith, source=_EvenlyLit(scene.source, sun_zenith._replace(values=angles), zenith, thermal)
    )


@dataclass(frozen=True, eq=False)
class _EvenlyLit(SourceWrapper):
    """A BandSource that brings every band but the `thermal` ones from each pixel's own sun to a common one."""

    own_zenith: TiePoints
    common_zenith: float
    thermal: frozenset[int]

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        values = self.source.read(bands, window)
        sunlight = np.cos(np.radians(self.own_zenith.read(window))) / math.cos(math.radians(self.common_zenith))
        for place, band in enumerate(bands):
            if band not in self.thermal:
                values[place] /= sunlight
        return values

    def quick_cells(self, bands: Sequence[int], window: Window, cell: int) -> np.ndarray | None:
        return None
