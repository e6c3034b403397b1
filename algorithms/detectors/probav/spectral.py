"""The parameters that come from the four bands alone: Table 1, and a part of Table 2. They are in PROBA-V's counts."""

from __future__ import annotations

import math

import numpy as np

from ...arrays.kernels.texture import euclidean_texture
from ...arrays.selection import only_where
from ...arrays.windows import focal_count, focal_max, focal_min, high_pass
from .lazy import lazy

COUNTS = 2000  # for a reflectance of 1
# Table 1, in its order, under the names that a class table uses.
PARAMETERS = (
    "blue",
    "red",
    "nir",
    "swir",
    "mean4",
    "deviation4",
    "mean3",
    "swir_over_nir",
    "blue_over_nir",
    "swir_over_red",
    "blue_over_red",
    "swir_less_blue",
    "nir_less_swir",
    "ndvi",
    "ndi_nir_swir",
    "difference_ratio",
    "texture",
    "texture_blue_over_nir",
    "texture_blue_over_red",
    "texture_swir_over_red",
    "texture_swir_over_mean",
    "texture_variation",
    "low_texture_ratios",
    "mean_texture_ratio",
)
_ALL_ROWS = slice(None)
_LOW_VARIATION = 30


def count_true(conditions: list[np.ndarray]) -> np.ndarray:
    """Return how many of the conditions hold at each pixel."""
    return np.asarray(sum(condition.view(np.uint8) for condition in conditions))


def scaled_limit(counts: int, scale: float) -> int:
    """Return the most counts that are at most `counts` times `scale`. Whole numbers compare far faster."""
    return math.floor(counts * scale)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Divide by at least one count, so that black pixels give no infinity."""
    # NumPy compares with a row of ones five times as fast as with the number 1.
    return above / np.maximum(below, np.ones(below.shape[-1], np.float32))


class Spectral:
    """The parameters of one tile, each computed when first asked for. `counts` is int16: blue, red, NIR and SWIR."""

    def __init__(self, counts: np.ndarray, valid: np.ndarray) -> None:
        self.counts = counts
        self.valid = valid
        self.blue, self.red, self.nir, self.swir = counts

    def parameter(self, name: str, rows: slice = _ALL_ROWS) -> np.ndarray:
        """Return some rows of one of Table 1's PARAMETERS. Only those that the filters use too are kept."""
        blue, red, nir, swir = self.counts[:, rows]
        of_blue, of_red, of_nir, of_swir = self._textures[:, rows]

        def texture_ratios() -> list[np.ndarray]:
            return [_ratio(of_blue, of_nir), _ratio(of_blue, of_red), _ratio(of_swir, of_red)]

        formulas = {
            "deviation4": lambda: np.sqrt(
                sum(np.square(band - self.mean4[rows]) for band in (blue, red, nir, swir)) / 4
            ),
            "swir_over_nir": lambda: _ratio(swir, nir),
            "blue_over_nir": lambda: _ratio(blue, nir),
            "swir_over_red": lambda: _ratio(swir, red),
            "blue_over_red": lambda: _ratio(blue, red),
            "swir_less_blue": lambda: swir - blue,
            "nir_less_swir": lambda: nir - swir,
            "difference_ratio": lambda: (swir - blue) / (nir - swir + (nir == swir)).astype(np.float32),
            "texture_blue_over_nir": lambda: _ratio(of_blue, of_nir),
            "texture_blue_over_red": lambda: _ratio(of_blue, of_red),
            "texture_swir_over_red": lambda: _ratio(of_swir, of_red),
            "texture_swir_over_mean": lambda: _ratio(of_swir, self.texture[rows]),
            "low_texture_ratios": lambda: count_true([ratio < 1.5 for ratio in texture_ratios()]),
            "mean_texture_ratio": lambda: sum(texture_ratios()) / np.float32(3),
        }
        return np.asarray(formulas[name]() if name in formulas else getattr(self, name)[rows], np.float32)

    @lazy
    def mean3(self) -> np.ndarray:
        """Table 2, parameter 3: the mean of blue, red and NIR."""
        return (self.blue + self.red + self.nir) / np.float32(3)

    @lazy
    def mean4(self) -> np.ndarray:
        """Parameter 4: the mean of all four bands."""
        return (self.blue + self.red + self.nir + self.swir) / np.float32(4)

    @lazy
    def ndvi(self) -> np.ndarray:
        """Parameter 5: the normalised difference of NIR and red."""
        return _ratio((self.nir - self.red).astype(np.float32), self.nir + self.red)

    @lazy
    def ndi_nir_swir(self) -> np.ndarray:
        """Parameter 6: the normalised difference of NIR and SWIR, which is high for snow."""
        return _ratio((self.nir - self.swir).astype(np.float32), self.nir + self.swir)

    @lazy
    def _textures(self) -> np.ndarray:
        """Each band's mean distance from its eight neighbours, as (band, row, column)."""
        return euclidean_texture(self.counts, self.valid)

    @lazy
    def texture(self) -> np.ndarray:
        """Parameter 7: the mean texture of blue, red and NIR."""
        return (self._textures[0] + self._textures[1] + self._textures[2]) / np.float32(3)

    @lazy
    def texture_max_5(self) -> np.ndarray:
        """The highest texture in 5 x 5."""
        return focal_max(self.texture, 5)

    @lazy
    def texture_max_15(self) -> np.ndarray:
        """The highest texture in 15 x 15."""
        return focal_max(self.texture, 15)

    @lazy
    def texture_variation(self) -> np.ndarray:
        """Parameter 8, in percent. A cloud changes all three bands alike, and so has little."""
        blue, red, nir = (np.square(texture - self.texture) for texture in self._textures[:3])
        return 100 * _ratio(np.sqrt((blue + red + nir) / np.float32(3)), self.texture)

    @lazy
    def even_texture_5(self) -> np.ndarray:
        """Parameter 9a: the pixels in 5 x 5 whose three bands have much the same texture."""
        return focal_count((self.texture_variation <= _LOW_VARIATION) & self.valid, 5)

    @lazy
    def even_texture_11(self) -> np.ndarray:
        """Parameter 9b: the same in 11 x 11, and 0 where that is under 15."""
        counts = focal_count((self.texture_variation <= _LOW_VARIATION) & self.valid, 11)
        return only_where(counts >= 15, counts)

    @lazy
    def ndi_means(self) -> np.ndarray:
        """Parameter 11: the normalised difference of `mean3` and `mean4`, times 100. A dark SWIR raises it."""
        return 100 * _ratio(self.mean3 - self.mean4, self.mean3 + self.mean4)

    @lazy
    def ndi_high_pass(self) -> np.ndarray:
        """Parameter 12 before its zonal maximum."""
        filtered = high_pass(self.ndi_means, self.valid, 15)
        return only_where(filtered >= 100, filtered).astype(np.int16)

    @lazy
    def high_pass(self) -> np.ndarray:
        """Parameter 13: a 5 x 5 high-pass filter of `mean3`."""
        return high_pass(self.mean3, self.valid, 5)

    @lazy
    def high_pass_min_15(self) -> np.ndarray:
        """The lowest high pass in 15 x 15."""
        return focal_min(self.high_pass, 15)

    @lazy
    def high_pass_max_15(self) -> np.ndarray:
        """The highest high pass in 15 x 15."""
        return focal_max(self.high_pass, 15)

    @lazy
    def bright_35(self) -> np.ndarray:
        """Parameter 20: the very bright pixels in 35 x 35."""
        return focal_count(self.mean4 >= 950, 35)
