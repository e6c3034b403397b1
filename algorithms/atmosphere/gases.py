"""Gas transmittance in a sensor's bands."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from ..core.bands import Band
from ..core.package import RESOURCES

_TABLE_DRY_AIR_MASS = 2.5
_USUAL_WIDTH = 10.0
_NARROWEST_WIDTH = 3.0  # the table has steps of 2 nm
_BROAD_WIDTH = 18.0
_OPAQUE = 1e-6


def vapour_transmittance(bands: Sequence[Band], slant_columns: np.ndarray) -> np.ndarray:
    """Return the transmittance (band, column) through each slant column of water vapour, in g/cm²."""
    _, tabulated, _, vapour = _table()
    thickness = -np.log(np.maximum(_responses(tuple(bands)) @ vapour, _OPAQUE))
    # Between the table's columns a band's thickness follows a power law, and so is straight in log-log.
    log_thickness = np.log(np.maximum(thickness, 1e-9))
    log_columns = np.log(np.maximum(slant_columns, tabulated[0]))
    thickness = np.exp([np.interp(log_columns, np.log(tabulated), row) for row in log_thickness])
    return np.exp(-thickness * np.minimum(slant_columns / tabulated[0], 1))


def dry_transmittance(bands: Sequence[Band], air_mass: float) -> np.ndarray:
    """Return each band's transmittance through oxygen, ozone, carbon dioxide, methane and the trace gases."""
    return _responses(tuple(bands)) @ _table()[2] ** (air_mass / _TABLE_DRY_AIR_MASS)


@functools.lru_cache(maxsize=4)
def _responses(bands: tuple[Band, ...]) -> np.ndarray:
    """Return the spectral responses (band, wavelength): Gaussian for a spectrometer, flat-topped for a filter."""
    centres = np.array([band.wavelength for band in bands], float)[:, None]
    widths = np.array([max(band.width or _USUAL_WIDTH, _NARROWEST_WIDTH) for band in bands])[:, None]
    wavelengths = _table()[0]
    distance = 2 * np.abs(wavelengths - np.clip(centres, wavelengths[0], wavelengths[-1])) / widths
    weights = 0.5 ** np.minimum(distance ** np.where(widths > _BROAD_WIDTH, 6, 2), 100)
    return weights / weights.sum(axis=1, keepdims=True)


@functools.cache
def _table() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the wavelengths, the slant columns, and the dry and the vapour transmittances at those."""
    text = (RESOURCES / "tables" / "gas_transmittance.csv").read_text(encoding="ascii")
    header, *rows = (line.split(",") for line in text.splitlines() if not line.startswith("#"))
    values = np.array(rows, float)
    return values[:, 0], np.array(header[2:], float), values[:, 1], values[:, 2:]
