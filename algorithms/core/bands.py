"""Spectral bands, and how to find them by wavelength. Wavelengths are in nanometres throughout."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

# The air is opaque here; products fill these bands with noise or flags.
OPAQUE_RANGES = ((1330.0, 1480.0), (1780.0, 1980.0), (2450.0, 3000.0))
# Gases absorb enough here to leave spikes after atmospheric correction.
ABSORBING_RANGES = (
    (755.0, 772.0),
    (890.0, 990.0),
    (1100.0, 1175.0),
    (1300.0, 1510.0),
    (1760.0, 2080.0),
    (2380.0, 3000.0),
)
# Beyond this a band measures the heat that the ground gives off, not reflected sunlight.
_THERMAL_FROM = 3000.0


@dataclass(frozen=True)
class Band:
    """One band of a scene. `wavelength` is its centre and `width` its full width at half maximum, both in nm.

    A band that is not `usable` is empty, flagged as bad, or not spectral. `resolution` is its native pixel size in
    metres, where that differs between bands. `irradiance` is the sun's in this band on the scene's day, in mW/m²/nm,
    where the product states it. A thermal band holds kelvin, whatever the quantity of the scene's other bands.
    """

    name: str
    wavelength: float | None = None
    width: float | None = None
    usable: bool = True
    resolution: float | None = None
    irradiance: float | None = None

    @property
    def is_thermal(self) -> bool:
        """Whether the band measures emitted heat, beyond 3000 nm."""
        return (self.wavelength or 0) > _THERMAL_FROM


def usable_bands(bands: Sequence[Band], avoid: Iterable[tuple[float, float]] = ()) -> dict[int, float]:
    """Return index: wavelength for the usable bands of reflected light outside the `avoid` ranges, short to long."""
    ranges = tuple(avoid)
    found = [
        (band.wavelength, index)
        for index, band in enumerate(bands)
        if band.usable
        and band.wavelength
        and not band.is_thermal
        and not any(low < band.wavelength < high for low, high in ranges)
    ]
    return {index: wavelength for wavelength, index in sorted(found)}


def thermal_bands(bands: Sequence[Band]) -> dict[int, float]:
    """Return index: wavelength for the usable thermal bands, which hold kelvin.

    `nearest_band(thermal_bands(bands), 11_000, 1_000)` finds the one that cloud tests use.
    """
    return {index: band.wavelength or 0 for index, band in enumerate(bands) if band.usable and band.is_thermal}


def nearest_band(wavelengths: dict[int, float], target: float, tolerance: float) -> int | None:
    """Return the index of the band nearest to `target`, or None if none is within `tolerance`.

    `wavelengths` is a result of `usable_bands` or `thermal_bands`.
    """
    index = min(wavelengths, key=lambda index: abs(wavelengths[index] - target), default=None)
    return index if index is not None and abs(wavelengths[index] - target) <= tolerance else None


def bands_between(wavelengths: dict[int, float], low: float, high: float) -> list[int]:
    """Return the indices of the bands from `low` to `high`, both included."""
    return [index for index, wavelength in wavelengths.items() if low <= wavelength <= high]
