"""The bands beside the spectral ones, which must not take the scale and offset that give reflectance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.bands import Band
from ..core.grid import Window
from ..core.scene import Scene, SourceWrapper
from ..readers.formats.sensors import has_word

_CODE_NAMES = (
    r"scl|qa(\d+|i|band|bits?|flags?|mask|pixel)?|bqa|quality|flags?|c?fmask\d*|(data|cloud)?masks?|class(i|es)?|"
    r"classification|clm|udm2?|mg2|opaque|land.?cover|state"
)


def code_bands(bands: Sequence[Band]) -> list[int]:
    """Return the indices of the bands that hold classes or flags, of which a mean or a median means nothing."""
    return [index for index, band in enumerate(bands) if not band.wavelength and has_word(_CODE_NAMES, band.name)]


def with_other_bands_unscaled(scene: Scene) -> Scene:
    """Return a scene whose bands of codes give their stored numbers.

    Its other bands that have no wavelength, such as an index or an angle, have the scale that the file states.
    """
    storage = scene.storage
    if storage is None or storage.inferred is None:
        return scene
    is_code = np.isin(np.arange(len(scene.bands)), code_bands(scene.bands))
    is_spectral = np.array([bool(band.wavelength) for band in scene.bands])
    keeps_stated = is_code | (~is_spectral & is_spectral.any())
    stated_scale = np.where(is_code, 1.0, storage.scale)
    stated_offset = np.where(is_code, 0.0, storage.offset)
    old_scale, old_offset = storage.inferred
    scale = np.where(keeps_stated, stated_scale, old_scale)
    offset = np.where(keeps_stated, stated_offset, old_offset)
    changed = np.flatnonzero((scale != old_scale) | (offset != old_offset))
    changes = {
        int(band): _Change(old_scale[band], old_offset[band], scale[band], offset[band], bool(is_code[band]))
        for band in changed
    }
    return replace(
        scene,
        source=_Rescaled(scene.source, changes) if changes else scene.source,
        storage=storage._replace(scale=stated_scale, offset=stated_offset, inferred=(scale, offset)),
    )


@dataclass(frozen=True)
class _Change:
    old_scale: float
    old_offset: float
    scale: float
    offset: float
    is_code: bool

    def applied(self, values: np.ndarray) -> np.ndarray:
        numbers = (values.astype(float) - self.old_offset) / self.old_scale
        return np.rint(numbers) if self.is_code else numbers * self.scale + self.offset


@dataclass(frozen=True, eq=False)
class _Rescaled(SourceWrapper):
    changes: dict[int, _Change]

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        values = super().read(bands, window)
        for place, band in enumerate(bands):
            if band in self.changes:
                values[place] = self.changes[band].applied(values[place])
        return values

    def quick_cells(self, bands: Sequence[int], window: Window, cell: int) -> np.ndarray | None:
        return None if self.changes.keys() & set(bands) else super().quick_cells(bands, window, cell)
