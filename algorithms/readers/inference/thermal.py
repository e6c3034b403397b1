"""Bringing thermal bands to kelvin, from whichever of their usual forms they are stored in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.bands import thermal_bands
from ...core.grid import Window
from ...core.progress import Progress
from ...core.scene import SourceWrapper
from ..formats.stored import StoredRaster
from ..formats.units import factor_of_unit
from .sample import band_percentiles

_FREEZING = 273.15
_COLDEST = 170.0  # K, below the highest cloud tops
_HOTTEST = 345.0  # K, above the hottest deserts
_PLANCK_FIRST = 1.191042e8  # W µm⁴ / m² / sr
_PLANCK_SECOND = 14387.77  # µm K
_LANDSAT_LEVEL_2 = (0.00341802, 149.0)  # scale and offset to kelvin
_LANDSAT_LEVEL_1 = (3.342e-4, 0.1)  # of Landsat 8, to radiance
_HOTTEST_IN_HUNDREDTHS = 31_500  # higher numbers are more usual for Landsat than for hundredths of a kelvin


def planck_constants(wavelength: float) -> tuple[float, float]:
    """Return K1 (W/m²/sr/µm) and K2 (kelvin) of a narrow band at a wavelength in nm."""
    micrometres = wavelength / 1000
    return _PLANCK_FIRST / micrometres**5, _PLANCK_SECOND / micrometres


@dataclass(frozen=True, eq=False)
class BrightnessTemperature(SourceWrapper):
    """A BandSource that turns the radiance of some bands into brightness temperature, by their K1 and K2."""

    constants: Mapping[int, tuple[float, float]]

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        """Return float32 (band, row, column), in kelvin for the bands that have `constants`."""
        values = self.source.read(bands, window)
        for place, band in enumerate(bands):
            if band in self.constants:
                k1, k2 = self.constants[band]
                # The coldest cloud tops give a radiance of zero or just below.
                values[place] = k2 / np.log1p(k1 / np.maximum(values[place], np.float32(0.01)))
        return values

    def quick_cells(self, bands: Sequence[int], window: Window, cell: int) -> np.ndarray | None:
        """Return None: the temperature of a mean radiance is not the mean temperature."""
        return None


def with_thermal_scales(
    stored: StoredRaster, stated: StoredRaster, numbers: np.ndarray, *, is_level_1: bool, progress: Progress
) -> tuple[StoredRaster, dict[int, tuple[float, float]]]:
    """Give the thermal bands of `stored` a scale and offset, starting from those of `stated`.

    `numbers` is a sample of stored numbers (band, pixel). Returns the raster, and K1 and K2 of the bands that hold
    radiance, by index. A band that fits no known form is marked as not usable.
    """
    scale = stored.scale.copy()
    offset = stored.offset.copy()
    bands = list(stored.bands)
    constants = {}
    for index, wavelength in thermal_bands(bands).items():
        typical = float(band_percentiles(numbers[[index]], 50)[0])
        scaling = _thermal_scaling(typical, stated, index, is_level_1)
        if scaling is None:
            if np.isfinite(typical):
                progress.info(f"The thermal band {bands[index].name} is in no known unit, and is not used.")
            bands[index] = replace(bands[index], usable=False)
            continue
        scale[index], offset[index], is_radiance = scaling
        if is_radiance:
            constants[index] = planck_constants(wavelength)
    return replace(stored, bands=tuple(bands), scale=scale, offset=offset), constants


def _thermal_scaling(
    typical: float, stated: StoredRaster, index: int, is_level_1: bool
) -> tuple[float, float, bool] | None:
    """Return the scale and offset for a band's typical number, and whether they give radiance and not kelvin."""
    scale = float(stated.scale[index])
    offset = float(stated.offset[index])
    if factor := factor_of_unit(stated.unit_of(index)):
        return scale * factor, offset * factor, True
    if stated.dtype.itemsize == 1 and scale == 1:
        return None
    if is_level_1 and scale == 1 and typical > 10 * _HOTTEST:
        return *_LANDSAT_LEVEL_1, True
    candidates = [(scale, offset), (1.0, 0.0)]
    if scale != 1 or stated.dtype.kind == "f":
        candidates.append((scale, offset + _FREEZING))
    # HLS stores hundredths of a degree Celsius, and is the only usual source with padded names.
    if stated.dtype.kind == "i" and any(band.name.endswith("B01") for band in stated.bands):
        candidates.insert(0, (0.01, _FREEZING))
    candidates += [(0.1, 0.0), (0.01, 0.0), _LANDSAT_LEVEL_2]
    if typical > _HOTTEST_IN_HUNDREDTHS:
        candidates.insert(2, _LANDSAT_LEVEL_2)
    fitting = (scaling for scaling in candidates if _COLDEST < typical * scaling[0] + scaling[1] < _HOTTEST)
    return next(((*scaling, False) for scaling in fitting), None)
