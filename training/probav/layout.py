"""The part of each class that is our choice and is not fitted: a level of blue, and a kind of cloud or of surface."""

from __future__ import annotations

import operator
from typing import NamedTuple

import numpy as np

from algorithms.detectors.probav.spectral import COUNTS

_RELATIONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}


class Condition(NamedTuple):
    """One comparison in a rule, such as `blue >= 430`."""

    parameter: str
    relation: str
    limit: float

    def holds(self, values: np.ndarray) -> np.ndarray:
        """Return which `values` of the parameter meet it."""
        return _RELATIONS[self.relation](values, self.limit)

    def __str__(self) -> str:
        return f"{self.parameter} {self.relation} {self.limit:g}"


class Rule(NamedTuple):
    """A class: its name, and the conditions that a pixel must all meet."""

    name: str
    conditions: tuple[Condition, ...]


_KINDS = {
    "snow or ice cloud": (Condition("swir_over_nir", "<=", 0.4),),
    "mixed cloud": (Condition("swir_over_nir", ">", 0.4), Condition("swir_over_nir", "<=", 0.75)),
    "water cloud": (Condition("swir_over_nir", ">", 0.75),),
    "over any land": (Condition("ndvi", ">=", 0),),
    "snow or ice": (Condition("ndi_nir_swir", ">=", 0.35), Condition("ndvi", "<", 0.3)),
    "over water": (Condition("ndvi", "<", 0),),
    # A hazy sea is as bright as thin cloud, but flat. Table 7 asks for the same texture of faint cloud over water.
    "uneven over water": (Condition("ndvi", "<", 0), Condition("texture", ">=", 10)),
    "over bare ground": (Condition("ndvi", ">=", 0), Condition("ndvi", "<", 0.1)),
    "over dry ground": (Condition("ndvi", ">=", 0.1), Condition("ndvi", "<", 0.2)),
    "over sparse plants": (Condition("ndvi", ">=", 0.2), Condition("ndvi", "<", 0.35)),
    "over plants": (Condition("ndvi", ">=", 0.35),),
}
_PHASES = ("snow or ice cloud", "mixed cloud", "water cloud")
_LAND = ("over bare ground", "over dry ground", "over sparse plants", "over plants")
# Levels of blue in counts, and the kinds that have a class at each, in the order of the classes.
_LEVELS = (
    ((1400,), _PHASES),
    # Tables 3 and 5 distrust classes 3 and 5, so those are water cloud, which bright soil comes nearest to.
    ((1000,), ("snow or ice cloud", "water cloud", "mixed cloud")),
    ((720, 540), _PHASES),
    # From class 18 on, Table 5 drops most pixels that are brighter in the SWIR than in the other bands. Thin cloud
    # over soil is such, so classes 13 to 17 must hold it.
    ((480, 425, 375, 320, 270), ("over any land",)),
    ((480,), ("snow or ice", "over water")),
    ((430,), ("snow or ice", "over water", *_LAND)),
    ((390, 355, 325, 300, 275, 250), ("snow or ice", "uneven over water", *_LAND)),
    ((225,), ("uneven over water", *_LAND)),
)
UNFITTED_RULES = tuple(
    Rule(f"Blue from {level / COUNTS:g}; {kind}", (Condition("blue", ">=", level), *_KINDS[kind]))
    for levels, kinds in _LEVELS
    for level in levels
    for kind in kinds
)
