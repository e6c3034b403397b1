"""Labels for the pixels of a series' cloudy dates, from what its clear dates show to lie under the cloud."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from algorithms.detectors.combined.channels import Channel

from ..manifest import Entry
from .clouds import opacity_of
from .patch import Patch, Target

_NEAREST_CLEAR_DATES = 3
# Pixels. A median over this window hides surf, a shift between dates, and small fields that were ploughed.
_MEDIAN_WINDOW = 7
# A pixel is clear where a cloud adds less blue reflectance than the first, and cloud above the second.
_CLEAR_BELOW = 0.006
_CLOUD_ABOVE = 0.05


def label_from_clear_dates(scenes: Mapping[Entry, Patch]) -> dict[Entry, np.ndarray]:
    """Fill in the truth of the cloudy dates among `scenes`. Return the blue reflectance of each one's cloud alone."""
    layers = {}
    dates = sorted((entry for entry in scenes if entry.label == "sky"), key=lambda entry: entry.name)
    for position, entry in enumerate(dates):
        if entry.sky() in ("clear", "unsure"):
            continue
        clear = [each for each, other in enumerate(dates) if other.place == entry.place and other.sky() == "clear"]
        nearest = sorted(clear, key=lambda each: abs(each - position))[:_NEAREST_CLEAR_DATES]
        ground = np.median([scenes[dates[each]].stack[Channel.BLUE] for each in nearest], axis=0)
        scene = scenes[entry]
        added = np.nan_to_num((scene.stack[Channel.BLUE] - ground) / (1 - np.minimum(ground, 0.5)))
        layer = ndimage.median_filter(added, _MEDIAN_WINDOW).clip(0, 0.95)
        if entry.sky() == "partly":
            cloud = scene.truth[Target.CLOUD]
            cloud[np.minimum(layer, added) > _CLOUD_ABOVE] = 1
            cloud[(layer < _CLEAR_BELOW) & (added < 2 * _CLEAR_BELOW)] = 0
        scene.truth[Target.OPACITY] = np.where(scene.truth[Target.CLOUD] == 1, opacity_of(layer), np.nan)
        layers[entry] = ndimage.gaussian_filter(layer, 1.0)
    return layers
