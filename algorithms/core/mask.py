"""The classes that every detector's mask shares, and their one palette."""

from __future__ import annotations

import enum
from collections.abc import Iterable

import numpy as np

from .legend import LegendEntry


class MaskClass(enum.IntEnum):
    """The values of a mask. Stored masks and users' models rely on these numbers."""

    CLEAR = 0
    CLOUD = 1
    THIN_CLOUD = 2
    SNOW = 3
    THIN_SNOW = 4
    SHADOW = 5
    NO_DATA = 255


# Okabe and Ito's colours, which stay apart under colour blindness. None is white, so that a cloud shows through.
MASK_LEGEND = (
    LegendEntry(MaskClass.CLEAR, "Clear", "#000000", 0),
    LegendEntry(MaskClass.CLOUD, "Cloud", "#e69f00", 190),
    LegendEntry(MaskClass.THIN_CLOUD, "Thin cloud or haze", "#f0e442", 160),
    LegendEntry(MaskClass.SNOW, "Snow or ice", "#0072b2", 190),
    LegendEntry(MaskClass.THIN_SNOW, "Thin or partial snow", "#56b4e9", 160),
    LegendEntry(MaskClass.SHADOW, "Cloud shadow", "#cc79a7", 190),
)


def is_cloud(classes: np.ndarray) -> np.ndarray:
    """Return a boolean array of the mask's shape that is true for cloud, thick or thin."""
    return (classes == MaskClass.CLOUD.value) | (classes == MaskClass.THIN_CLOUD.value)


def in_classes(classes: np.ndarray, chosen: Iterable[int]) -> np.ndarray:
    """Return a boolean array that is true for the `chosen` classes. Unlike np.isin, it makes no 64-bit copy."""
    found = np.zeros(classes.shape, bool)
    for value in chosen:
        found |= classes == int(value)
    return found


def cloud_cover(classes: np.ndarray) -> float:
    """Return the percentage of valid pixels that are cloud, thick or thin."""
    return cover(classes, (MaskClass.CLOUD, MaskClass.THIN_CLOUD))


def cover(classes: np.ndarray, chosen: Iterable[int]) -> float:
    """Return the percentage of valid pixels that are in the `chosen` classes; 0 when none is valid."""
    valid = np.count_nonzero(classes != MaskClass.NO_DATA.value)
    return float(100 * np.count_nonzero(in_classes(classes, chosen)) / valid) if valid else 0.0
