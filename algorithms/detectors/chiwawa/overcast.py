"""A scene that is bright and grey all over, with no clear ground to compare it with. This is our addition."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .evidence import Evidence

# A cloud's top has left most of the water vapour below it. In g/cm²:
_DRY_COLUMN = 1.0
_HUMID_COLUMN = 2.0
# Droplets and ice absorb beyond 2 µm, so a cloud keeps less than this share of its visible brightness there.
_MAX_SWIR_OF_CLOUD = 0.9
_SHORT_OXYGEN_PATH = 0.8
_MIN_CIRRUS = 0.01


class Overcast(NamedTuple):
    """Whether the grey pixels are taken for cloud, and why. `reason` completes "because ..."."""

    is_cloud: bool
    reason: str


def classify_overcast(evidence: Evidence, grey: np.ndarray) -> Overcast:
    """Return whether the pixels of the boolean image `grey`, taken together, are cloud.

    Their medians are tested for a high top, and then for absorption by droplets.
    """

    def median_of(image: np.ndarray | None) -> float:
        values = np.empty(0) if image is None else image[grey & np.isfinite(image)]
        return float(np.median(values)) if values.size else np.nan

    if median_of(evidence.cirrus) >= _MIN_CIRRUS:
        return Overcast(True, "it is bright in the cirrus band")
    if median_of(evidence.oxygen_path) <= _SHORT_OXYGEN_PATH:
        return Overcast(True, "its oxygen absorption is weak")
    column = median_of(evidence.water_vapour)
    if column <= _DRY_COLUMN:
        return Overcast(True, f"only {column:.1f} g/cm² of water vapour lies above it")
    if column >= _HUMID_COLUMN:
        return Overcast(False, f"{column:.1f} g/cm² of water vapour lies above it")
    if median_of(evidence.features.swir_min) <= _MAX_SWIR_OF_CLOUD * median_of(evidence.features.vnir_min):
        return Overcast(True, "it absorbs in the short-wave infrared, as droplets do")
    return Overcast(False, "it does not absorb in the short-wave infrared, as droplets would")
