"""What one date shows of some polygons: the area of each class, and the means over the clear pixels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...core.mask import MaskClass
from ...core.progress import Progress
from ...core.scene import Scene
from ...masks.cover import CLASS_COUNT, Cover, class_areas, cover_of
from ...masks.zones import ZonePixels
from .indices import FORMULAS


class Columns(NamedTuple):
    """What is averaged on one date, by column name: `bands` has a band's index, and `indices` those of a formula."""

    bands: Mapping[str, int]
    indices: Mapping[str, Sequence[int]]


class Statistics(NamedTuple):
    """A cover for each zone, and by column name, a mean for each zone; NaN if it has no clear pixel with a value."""

    covers: list[Cover]
    means: dict[str, np.ndarray]


def zonal_statistics(
    pixels: ZonePixels, scene: Scene, classes: np.ndarray, columns: Columns, progress: Progress
) -> Statistics:
    """Measure zones in a scene and its mask. A pixel counts by the part of it that lies in the zone.

    An index is worked out for each pixel, and then averaged. Blocks with no clear pixel are not read.
    """
    count = len(pixels.areas)
    bands = sorted({*columns.bands.values(), *(band for each in columns.indices.values() for band in each)})
    areas = np.zeros((count, CLASS_COUNT))
    sums = {name: np.zeros((2, count)) for name in (*columns.indices, *columns.bands)}
    for block in pixels.blocks(progress):
        found = classes[block.window.slices].ravel()[block.pixels]
        clear = np.flatnonzero(found == MaskClass.CLEAR.value)
        if len(clear) and bands:
            values = scene.read(bands, block.window).reshape(len(bands), -1).take(block.pixels[clear], axis=1)
            found[clear[np.isnan(values).all(axis=0)]] = MaskClass.NO_DATA  # a user's mask may reach beyond the data
            by_band = dict(zip(bands, values))
            zones = block.zones[clear].astype(np.intp)
            weights = block.weights[clear]
            for name, band in columns.bands.items():
                sums[name] += _weighted_sums(by_band[band], zones, weights, count)
            for name, needed in columns.indices.items():
                index = FORMULAS[name].of([by_band[band] for band in needed])
                sums[name] += _weighted_sums(index, zones, weights, count)
        areas += class_areas(block, found, count)
    return Statistics(
        covers=list(map(cover_of, areas.tolist(), pixels.areas.tolist())),
        means={name: total / np.where(weight > 0, weight, np.nan) for name, (total, weight) in sums.items()},
    )


def _weighted_sums(values: np.ndarray, zones: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Return (2, zone): the weighted sum of the values that are finite, and the sum of their weights."""
    known = np.isfinite(values)
    if not known.all():
        values, zones, weights = values[known], zones[known], weights[known]
    return np.array([np.bincount(zones, each, minlength=count) for each in (values * weights, weights)])
