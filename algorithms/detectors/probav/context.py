"""The inputs of Model 3's tables, for one tile: Model 2's parameters that depend on the classes."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...arrays.selection import assign_where, only_where
from ...arrays.squares import over_square
from ...arrays.windows import focal_count, focal_max, focal_min
from ...core.mask import MaskClass
from .lazy import lazy
from .spectral import count_true
from .tile_image import TileImage

# The farthest that a pixel's Output 07 depends on others: parameter 25 (24), Table 6 (2), gaps (31) and Table 8 (7).
REACH = 64
LAST_OF_GROUPS = (15, 34, 49)
# The paper's output values, which are the mask's classes too.
CLOUD = MaskClass.CLOUD.value
HAZE = MaskClass.THIN_CLOUD.value
SNOW = MaskClass.SNOW.value
THIN_SNOW = MaskClass.THIN_SNOW.value
_BITS_SET = (
    np.unpackbits(np.arange(1 << 16, dtype=np.uint16).view(np.uint8)).reshape(-1, 16).sum(axis=1, dtype=np.uint8)
)


@dataclass(frozen=True)
class Percentage:
    """One count as a percentage of another, both under 656; 0 where both are 0. It can only be compared."""

    part: np.ndarray
    whole: np.ndarray

    def __ge__(self, limit: int) -> np.ndarray:
        """Return where it reaches a `limit` from 1 to 100. Products of counts are far quicker than their quotient."""
        reaches = np.multiply(self.part, 100, dtype=np.uint16) >= np.multiply(self.whole, limit, dtype=np.uint16)
        return reaches & (self.whole > 0)


def _distinct_classes(classes: np.ndarray, counted: np.ndarray, width: int) -> np.ndarray:
    """Return how many different classes the `counted` pixels of each square have. Those must be under 16.

    Each class is one bit, so that a single pass of OR collects them all.
    """
    bits = np.left_shift(counted, classes & 15, dtype=np.uint16)
    return _BITS_SET.take(over_square(bits, width, np.bitwise_or))


@dataclass(eq=False)
class Context:
    """The inputs of Tables 3 to 10, each (row, column). A parameter is computed when it is first read.

    `classes` is Model 1's result. `evenness` (parameter 10) is 1 or 2 for an object whose bands have much the same
    texture, and `snow_region` is parameter 21. Both need the whole scene.
    `filters.apply_filters` sets the outputs in turn; a parameter that uses one can be read only after that.
    """

    image: TileImage
    classes: np.ndarray
    evenness: np.ndarray
    snow_region: np.ndarray
    water_sensitivity: float = 1.0
    snow_scale: float = 1.0
    output_01: np.ndarray = field(init=False)  # parameter 2: the classes, less what Table 3 removes
    output_02: np.ndarray = field(init=False)  # the classes that Table 4 keeps, and classes 50 to 66
    output_03: np.ndarray = field(init=False)  # the groups that Table 5 keeps
    output_04: np.ndarray = field(init=False)  # without the false clouds of Table 6
    output_05: np.ndarray = field(init=False)  # with the edges, gaps and clouds over water of Table 7
    output_06: np.ndarray = field(init=False)  # without the unlikely clouds of Table 8
    output_07: np.ndarray = field(init=False)  # cloud (1) and haze (2) by Table 9, with snow still among them

    @lazy
    def sure(self) -> np.ndarray:
        """Where the class is 1 to 15."""
        return (self.classes >= 1) & (self.classes <= 15)

    @lazy
    def sure_5(self) -> np.ndarray:
        """The pixels of classes 1 to 15 in 5 x 5."""
        return focal_count(self.sure, 5)

    @lazy
    def second_group_5(self) -> np.ndarray:
        """The pixels of classes 16 to 34 in 5 x 5."""
        return focal_count((self.classes >= 16) & (self.classes <= 34), 5)

    @lazy
    def first_25_classes_5(self) -> np.ndarray:
        """The pixels of classes 1 to 25 in 5 x 5."""
        return focal_count((self.classes >= 1) & (self.classes <= 25), 5)

    @lazy
    def sure_15(self) -> np.ndarray:
        """Parameter 18: the pixels of classes 1 to 15 in 15 x 15."""
        return focal_count(self.sure, 15)

    @lazy
    def diversity_15(self) -> np.ndarray:
        """Parameter 19: how many of classes 1 to 15 occur in 15 x 15."""
        return _distinct_classes(self.classes, self.sure, 15)

    @lazy
    def edges_15(self) -> np.ndarray:
        """Parameter 17: the pixels much darker than their neighbours, near sure cloud, in 15 x 15."""
        return focal_count(self.image.is_dark_edge & (self.sure_15 >= 1), 15)

    @lazy
    def snowy_35(self) -> np.ndarray:
        """Parameter 26, as its file name describes it."""
        return focal_count((self.classes >= 1) & (self.classes <= 46) & self.image.is_snow_coloured, 35)

    @lazy
    def likely(self) -> np.ndarray:
        """Output 01 where it is class 1 to 49, and 0 elsewhere."""
        return only_where(self.output_01 <= 49, self.output_01)

    @lazy
    def likely_5(self) -> np.ndarray:
        """The `likely` pixels in 5 x 5."""
        return focal_count(self.likely > 0, 5)

    @lazy
    def likely_15(self) -> np.ndarray:
        """The `likely` pixels in 15 x 15."""
        return focal_count(self.likely > 0, 15)

    @lazy
    def one_class_5(self) -> np.ndarray:
        """Whether the focal diversity of classes 1 to 49 is 1: the highest class in the square is also the lowest."""
        classed_or_top = self.likely + only_where(self.likely == 0, np.uint8(255))
        return focal_min(classed_or_top, 5) == focal_max(self.likely, 5)

    @lazy
    def sure_share_5(self) -> Percentage:
        """Parameter 14: the percentage of the `likely` pixels in 5 x 5 that are sure."""
        return Percentage(focal_count(self.sure & (self.likely > 0), 5), self.likely_5)

    @lazy
    def sure_share_21(self) -> Percentage:
        """Parameter 15: the same in 21 x 21."""
        return Percentage(focal_count(self.sure & (self.likely > 0), 21), focal_count(self.likely > 0, 21))

    @lazy
    def group(self) -> np.ndarray:
        """Parameter 16: 1 to 4 for classes 1-15, 16-34, 35-49 and 50-66 of Output 02; 0 for none."""
        return count_true([self.output_02 > last for last in (0, *LAST_OF_GROUPS)])

    @lazy
    def cloudiness(self) -> np.ndarray:
        """Parameter 25, with our weights. The surroundings give at most 150, so 200 needs a classed pixel."""
        classed = self.group >= 1
        signs = [self.image.bright_35 >= 25, self.sure_share_21 >= 10, self.edges_15 >= 10]
        signs += [classed & (self.group <= 2), classed & (self.group <= 3)]
        return 50 * count_true(signs)

    @lazy
    def output_03_5(self) -> np.ndarray:
        """The pixels of Output 03 in 5 x 5."""
        return focal_count(self.output_03 > 0, 5)

    @lazy
    def output_04_5(self) -> np.ndarray:
        """The pixels of Output 04 in 5 x 5."""
        return focal_count(self.output_04 > 0, 5)

    @lazy
    def gaps(self) -> np.ndarray:
        """How many of 21 x 21 cells, each of 3 x 3 pixels, have no cloud."""
        return focal_count(self.output_04 == 0, 63) // 9

    @lazy
    def output_05_5(self) -> np.ndarray:
        """The pixels of Output 05 in 5 x 5."""
        return focal_count(self.output_05 > 0, 5)

    @lazy
    def output_05_15(self) -> np.ndarray:
        """The pixels of Output 05 in 15 x 15."""
        return focal_count(self.output_05 > 0, 15)


@dataclass(eq=False)
class SnowContext:
    """The inputs of Table 11. `snow_area` is the large-area mask of section 4.4.2."""

    image: TileImage
    output_07: np.ndarray
    initial_snow: np.ndarray
    snow_area: np.ndarray
    snow_scale: float = 1.0


@dataclass(eq=False)
class ShiftContext:
    """The inputs of Table 12. `classes` is a mask, and `south` the step in rows that leads south: 1 or -1."""

    image: TileImage
    classes: np.ndarray
    south: int = 1

    def _sum_to_the_south(self, values: np.ndarray) -> np.ndarray:
        """Return the sum of each pixel's neighbours to the south-west, south and south-east."""
        padded = np.pad(values, 1, mode="edge")
        row = padded[1 + self.south :][: len(values)]
        return row[:, :-2] + row[:, 1:-1] + row[:, 2:]

    @lazy
    def cloud_to_the_south(self) -> np.ndarray:
        """Cloud if any of the three pixels to the south is; else haze if any is that; else 0."""
        cloud, haze = (self._sum_to_the_south((self.classes == kind).view(np.uint8)) > 0 for kind in (CLOUD, HAZE))
        kinds = only_where(haze, np.uint8(HAZE))
        assign_where(kinds, CLOUD, cloud)
        return kinds

    @lazy
    def swir_quotient(self) -> np.ndarray:
        """A pixel's SWIR over the mean of itself and its three southern neighbours."""
        swir = self.image.swir
        total = swir + self._sum_to_the_south(swir)
        return np.float32(4) * swir / (total + (total == 0))
