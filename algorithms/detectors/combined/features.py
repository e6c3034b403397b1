"""What the network is shown of each cell. Fitting and detecting share this one function.

Each feature is scaled to about -2 to 2, and is 0 where a band that it needs is missing.
The shipped weights depend on every constant here: after a change, refit them with training/combined.
"""

from __future__ import annotations

import math

import numpy as np

from .channels import Channel

FEATURE_COUNT = 28
# A cell's features depend on no cell further away than this.
FEATURE_REACH = 2
# Added before a logarithm, so that noise over dark water does not become a large ratio.
_DARK = 0.04
_BRIGHTEST = 1.5


def features_of(stack: np.ndarray, *, top_of_atmosphere: bool, cell_size: float) -> np.ndarray:
    """Return float32 (feature, row, column) for a stack (channel, row, column) with NaN for what is missing.

    `cell_size` is in metres.
    """
    known = np.isfinite(stack)
    valid = has_data(stack)
    reflectance = np.clip(stack[: Channel.TEMPERATURE], 0, _BRIGHTEST)
    blue, green, red = _visible(reflectance)
    log_blue, log_green, log_red = (np.log(band + _DARK) for band in (blue, green, red))
    log_nir, log_swir1, log_swir2 = np.log(reflectance[Channel.NIR : Channel.CIRRUS] + _DARK)
    blue_detail = _detail(blue)
    planes = [
        # Brightness and colour. Haze raises blue above half the red, where clear land of any brightness stays.
        1.4 * log_blue + 2,
        3 * blue - 0.8,
        _compressed(15 * (blue - 0.5 * red - (0.075 if top_of_atmosphere else 0.015))),
        6 * (log_blue - log_green),
        6 * (log_green - log_red),
        _compressed(12 * (2 * log_green - log_blue - log_red)),  # green leaves raise it; ozone lowers it
        2 * (log_nir - log_red) - 0.5,
        # Snow is dark at 1.6 and 2.2 µm, soil is bright, and cloud lies between.
        1.2 * (log_swir1 - log_green),
        1.5 * (log_swir1 - log_nir) + 0.5,
        4 * (log_swir2 - log_swir1) + 0.8,
        # Height: water vapour hides the ground at 1375 nm and dims it at 945 nm, and high cloud is cold.
        0.9 * np.log(reflectance[Channel.CIRRUS] + 0.003) + 4.2,
        2 * np.minimum(reflectance[Channel.CIRRUS] / (reflectance[Channel.SWIR1] + _DARK), 1.5),
        4 * np.minimum((reflectance[Channel.VAPOUR] + 0.01) / (reflectance[Channel.NIR] + 0.02), 1.2) - 1.6,
        (np.clip(stack[Channel.TEMPERATURE], 190, 340) - 275) / 20,
        # Texture: cloud is smooth, and hides the pattern of fields and streets.
        0.6 * _compressed(100 * blue_detail),
        _roughness(blue_detail / (blue + _DARK)),
        _roughness(_detail(np.where(known[Channel.NIR], log_nir, log_green) - log_red)),
        *(known[channel] for channel in Channel if channel is not Channel.RED),
        1.0,
        1.0 if top_of_atmosphere else -1.0,
        min(max(math.log2(cell_size / 20) / 3, -0.3), 1.7),
    ]
    features = np.empty((FEATURE_COUNT, *valid.shape), np.float32)
    for feature, plane in zip(features, planes):
        feature[:] = plane
        is_unknown = np.isnan(feature)
        if is_unknown.all():
            feature[:] = 0
        elif is_unknown.any():
            feature[is_unknown] = 0
    if not valid.all():
        features *= valid
    return features


def has_data(stack: np.ndarray) -> np.ndarray:
    """Return the cells of a stack that have a visible band."""
    return np.isfinite(stack[: Channel.NIR]).any(axis=0)


def _visible(reflectance: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return blue, green and red, with a missing one made from the others."""
    blue, green, red = reflectance[: Channel.NIR]
    red = _filled(red, _filled(green, blue))
    green = _filled(green, (_filled(blue, red) + red) / 2)
    return _filled(blue, green), green, red


def _filled(values: np.ndarray, substitute: np.ndarray) -> np.ndarray:
    missing = np.isnan(values)
    return np.where(missing, substitute, values) if missing.any() else values


def _compressed(values: np.ndarray) -> np.ndarray:
    """Keep small values as they are, and take the logarithm of large ones, with their sign."""
    return np.copysign(np.log(1 + np.abs(values)), values)


def _detail(values: np.ndarray) -> np.ndarray:
    """Return each cell less the mean of the 3 x 3 cells around it; NaN beside a cell without data."""
    return values - _local_mean(values)


def _roughness(detail: np.ndarray) -> np.ndarray:
    return 0.8 * np.log(_local_mean(np.abs(detail)) + 0.001) + 3.4


def _local_mean(values: np.ndarray) -> np.ndarray:
    """Average over 3 x 3 cells. Unlike scipy's running sums, this spreads a NaN no further than that."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    sums = padded[:-2] + padded[1:-1] + padded[2:]
    padded = np.concatenate([sums[:, :1], sums, sums[:, -1:]], axis=1)
    return (padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]) / 9
