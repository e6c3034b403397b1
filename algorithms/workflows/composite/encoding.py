"""The numbers in which a composite is stored: those of its first image, whatever the other dates' scales."""

from __future__ import annotations

import numpy as np

from ...core.scene import Storage
from ...masks.apply import usual_no_data


class Encoding:
    """While the dates are stacked, a value that is not clear is `missing`, which sorts after every other."""

    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self.dtype = storage.dtype
        self._is_integer = self.dtype.kind != "f"
        self.no_data = usual_no_data(storage)
        self.missing = self.dtype.type(np.iinfo(self.dtype).max if self._is_integer else np.inf)

    def numbers(self, band: int, values: np.ndarray) -> np.ndarray:
        """Return an output band's physical values, which have NaN for no data, as stored numbers."""
        numbers = self.storage.numbers_of(band, values)
        unknown = ~np.isfinite(numbers)
        if self._is_integer:
            # Under the offset of a later date, dark water may be below what the first one's type holds.
            limits = np.iinfo(self.dtype)
            exact = np.float32 if self.dtype.itemsize <= 2 else np.float64
            numbers = np.rint(numbers, dtype=exact).clip(limits.min, limits.max - 1)
        numbers[unknown] = self.missing
        return numbers.astype(self.dtype, copy=False)

    def values(self, band: int, numbers: np.ndarray) -> np.ndarray:
        """Return a band of reflected light's stacked numbers as physical values, with NaN where they are missing."""
        scale, offset = self.storage.inferred or (self.storage.scale, self.storage.offset)
        values = numbers.astype(np.float32) * np.float32(scale[band]) + np.float32(offset[band])
        return np.where(numbers == self.missing, np.float32(np.nan), values)

    def finished(self, numbers: np.ndarray) -> np.ndarray:
        """Return stacked numbers as they are written. A value that equals no-data is moved by one, and so is kept."""
        is_missing = numbers == self.missing
        if self._is_integer and self.no_data != self.missing:
            step = 1 if self.no_data < int(self.missing) - 1 else -1
            numbers[numbers == self.no_data] = self.no_data + step
        numbers[is_missing] = self.no_data
        return numbers
