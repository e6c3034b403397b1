"""How much each cell of a patch counts in the loss, which is a weighted cross-entropy."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from algorithms.detectors.combined.channels import Channel

from .patch import Patch, Target, per_band, ramp

_TARGET_WEIGHTS = per_band(1.0, 0.15, 0.4, 0.2)  # in the order of Target
# A missed cloud costs this many false alarms.
# It is more in Sentinel-2's finer cells, since most of its scenes are clear.
_MISS_COST = 1.25
_MISS_COST_IN_FINE_CELLS = 2.3
_FINE_CELL = 25  # m
# A thick cloud that is taken for snow or salt spoils a composite far more than a missed fringe does.
_THICK_MISS_COST = 3.0
_THICK_BLUE = 0.35
# Without a band at 1.6 µm, a faint veil looks like a pale field. To ask for it as hard brings false veils on farmland.
_FAINT_MISS_COST = 0.35
_FAINT_OPACITY = 0.2
_FRINGE = 9  # cells across; the fringe of a thicker cloud is not in doubt
# Roofs and quarries are few cells, but users see a false cloud on each date. One costs this many false alarms more.
_BRIGHT_GROUND_COST = 1.0
# Ground counts as bright from the first of these reflectances above its surroundings, and wholly from the second.
_BRIGHTER = (0.015, 0.06)
_SURROUNDINGS = 25  # cells across


def loss_weights(patch: Patch) -> np.ndarray:
    """Return float32 (Target, row, column), which is 0 where the truth is unknown."""
    is_known = ~np.isnan(patch.truth)
    cloud = patch.truth[Target.CLOUD]
    miss_cost = _MISS_COST_IN_FINE_CELLS if patch.cell_size < _FINE_CELL else _MISS_COST
    weights = is_known * _TARGET_WEIGHTS
    weights[Target.CLOUD] *= 1 + (miss_cost - 1) * np.nan_to_num(cloud) + _BRIGHT_GROUND_COST * _bright_ground(patch)
    is_thick = (cloud == 1) & (np.nan_to_num(patch.stack[Channel.BLUE]) > _THICK_BLUE)
    weights[Target.CLOUD][is_thick] = _THICK_MISS_COST
    weights[Target.CLOUD][_faint_without_swir(patch)] = _FAINT_MISS_COST
    # A clip of a few cells would otherwise count for nothing beside a full crop.
    return weights / np.float32(max(is_known[Target.CLOUD].mean(), 0.01) ** 0.5)


def _faint_without_swir(patch: Patch) -> np.ndarray:
    """Return the cloud that is known to be faint, in a patch that has only visible and near-infrared bands."""
    if patch.has(Channel.SWIR1):
        return np.zeros(patch.truth.shape[1:], bool)
    opacity = patch.truth[Target.OPACITY]
    is_near_thicker = ndimage.maximum_filter(opacity > 2 * _FAINT_OPACITY, _FRINGE)
    return (patch.truth[Target.CLOUD] == 1) & (opacity < _FAINT_OPACITY) & ~is_near_thicker


def _bright_ground(patch: Patch) -> np.ndarray:
    """Return, from 0 to 1, how far each cell is a bright spot without snow, in a patch without cloud."""
    if (patch.truth[Target.CLOUD] > 0).any():
        return np.zeros(patch.truth.shape[1:], np.float32)
    visible = np.nan_to_num(np.fmin(patch.stack[Channel.BLUE], patch.stack[Channel.GREEN]), nan=1)
    spots = ramp(visible - ndimage.uniform_filter(visible, _SURROUNDINGS), *_BRIGHTER)
    return ndimage.maximum_filter(spots * (patch.truth[Target.SNOW] == 0), 3)
