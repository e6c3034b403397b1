"""What the other dates say about shadow. It adds to odds that already know where the clouds can cast one."""

from __future__ import annotations

import numpy as np

from .observation import Cells, Plane

_FLOOR = 0.02  # added to a reflectance, so that noise over water is no large ratio
# Dimming is the logarithm of a ratio. Ground that is darker than on each of its clear dates speaks for shadow.
_LEAST_DIMMING = 0.15
_DIMMING_PER_ODDS = 0.1
_MOST_FOR = 3.0
# Ground whose infrared is no darker than on its brightest clear date speaks against it, as lakes and slopes do.
_UNDIMMED = 0.08
_UNDIMMED_PER_ODDS = 0.04
_MOST_AGAINST = 3.0


class Dimming:
    """How much darker each cell is than on its nearest clear dates, beyond what its surroundings have lost."""

    def __init__(self, own: Cells) -> None:
        self._own = own
        self._least_loss = np.full((2, *own.has_data.shape), np.nan, np.float32)  # in red and near infrared
        self._most_loss = np.full(own.has_data.shape, np.nan, np.float32)  # in the near infrared

    def add(self, other: Cells, change: np.ndarray, is_used: np.ndarray) -> None:
        """Count one more date. `change` is (Plane, row, column) since that date, less the offsets."""
        loss = np.where(is_used, -change[Plane.RED : Plane.SWIR], np.nan)
        np.fmin(self._least_loss, loss, out=self._least_loss)
        # A wide shadow becomes a part of the offsets, so the loss without them counts too.
        whole_loss = other.bands[Plane.NIR] - self._own.bands[Plane.NIR]
        np.fmax(self._most_loss, np.maximum(loss[1], whole_loss), out=self._most_loss)

    def log_odds(self) -> np.ndarray:
        """Return what the dimming adds to the log-odds of shadow."""
        light = np.maximum(self._own.bands[Plane.RED : Plane.SWIR], 0) + _FLOOR
        # A shadow dims both bands, whereas growth and harvest brighten one of them.
        least = np.fmin(*_dimming(self._least_loss, light))
        most = _dimming(self._most_loss, light[1])
        in_favour = np.clip((least - _LEAST_DIMMING) / _DIMMING_PER_ODDS, 0, _MOST_FOR)
        against = np.clip((_UNDIMMED - most) / _UNDIMMED_PER_ODDS, 0, _MOST_AGAINST)
        return np.nan_to_num(in_favour) - np.nan_to_num(against)


def _dimming(loss: np.ndarray, light: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(1 + loss / light, 0.1))
