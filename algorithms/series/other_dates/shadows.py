"""What the other dates say about shadow. It adds to odds that already know where the clouds can cast one."""

from __future__ import annotations

import numpy as np

from .observation import Cells, Plane

_FLOOR = 0.02  # added to a reflectance, so that noise over water is no large ratio
# Dimming is the logarithm of a ratio. Ground that is darker than on each of its clear dates speaks for shadow.
_LEAST_DIMMING = 0.15
# A shadow a kilometre wide is a part of the offsets. Without them the season counts too, so it takes more.
_LEAST_WIDE_DIMMING = 0.25
_DIMMING_PER_ODDS = 0.08
_MOST_FOR = 4.0
# Ground whose infrared is no darker than on its brightest clear date speaks against it, as dark woods and slopes do.
_UNDIMMED = 0.08
_UNDIMMED_PER_ODDS = 0.04
_MOST_AGAINST = 3.0


class Dimming:
    """How much darker each cell is than on its nearest clear dates, in red and in the near infrared."""

    def __init__(self, own: Cells) -> None:
        self._own = own.bands[Plane.RED : Plane.SWIR]
        self._least_loss = np.full_like(self._own, np.nan)  # beyond what the surroundings have lost
        self._darkest = np.full_like(self._own, np.nan)
        self._most_infrared_loss = np.full(own.has_data.shape, np.nan, np.float32)

    def add(self, other: Cells, change: np.ndarray, is_used: np.ndarray) -> None:
        """Count one more date. `change` is (Plane, row, column) since that date, less the offsets."""
        unless_unused = np.where(is_used, np.float32(0), np.float32(np.nan))
        loss = unless_unused - change[Plane.RED : Plane.SWIR]
        light = unless_unused + other.bands[Plane.RED : Plane.SWIR]
        np.fmin(self._least_loss, loss, out=self._least_loss)
        np.fmin(self._darkest, light, out=self._darkest)
        np.fmax(self._most_infrared_loss, np.maximum(loss[1], light[1] - self._own[1]), out=self._most_infrared_loss)

    def log_odds(self) -> np.ndarray:
        """Return what the dimming adds to the log-odds of shadow."""
        light = np.maximum(self._own, 0) + _FLOOR
        # A shadow dims both bands, whereas growth and harvest brighten one of them.
        local = np.fmin(*_dimming(self._least_loss, light)) - _LEAST_DIMMING
        red, infrared = _dimming(self._darkest - self._own, light)
        wide = np.where(red > 0, infrared, np.nan) - _LEAST_WIDE_DIMMING  # the air's own light hides most of it in red
        in_favour = np.clip(np.fmax(local, wide) / _DIMMING_PER_ODDS, 0, _MOST_FOR)
        most = _dimming(self._most_infrared_loss, light[1])
        against = np.clip((_UNDIMMED - most) / _UNDIMMED_PER_ODDS, 0, _MOST_AGAINST)
        return np.nan_to_num(in_favour) - np.nan_to_num(against)


def _dimming(loss: np.ndarray, light: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(1 + loss / light, 0.1))
