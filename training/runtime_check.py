"""Fixed inputs, on which the runtime is held to PyTorch's recorded output, and a network is checked for dead layers."""

from __future__ import annotations

import numpy as np

from algorithms.detectors.combined.channels import Channel
from algorithms.detectors.combined.features import features_of
from algorithms.networks.layers import add_upsampled
from algorithms.networks.unet import context_of, embed
from algorithms.networks.weights import Weights

# The item of a network's record that holds the `samples_of` PyTorch's output.
PYTORCH_ITEM = "pytorch_output"

CHECK_CELL_SIZE = 30.0  # m
_SAMPLES = 60
_LEAST_LIVE_SHARE = 0.2


def check_stack() -> np.ndarray:
    """Return a stack (Channel, row, column) of waves, with a corner that has no data."""
    channel, row, column = np.indices((len(Channel), 176, 208))
    stack = 0.25 + 0.15 * np.sin(row / 9 + channel / 4) * np.cos(column / 14) + 0.03 * np.sin(row * column / 50)
    stack[Channel.TEMPERATURE] = 300 - 100 * stack[Channel.TEMPERATURE]
    stack[:, :20, :30] = np.nan
    return stack.astype(np.float32)


def check_values(count: int) -> np.ndarray:
    """Return float32 (input, row, column): waves for a network with `count` inputs."""
    plane, row, column = np.indices((count, 48, 64))
    return (np.sin(row / 5 + plane) * np.cos(column / 7 + plane / 3)).astype(np.float32)


def samples_of(output: np.ndarray) -> list[float]:
    """Return some values from all over a network's output."""
    return [round(float(output.flat[index]), 4) for index in np.linspace(0, output.size - 1, _SAMPLES).astype(int)]


def check_features() -> np.ndarray:
    """Return the combined detector's features of `check_stack`."""
    return features_of(check_stack(), top_of_atmosphere=True, cell_size=CHECK_CELL_SIZE)


def dead_layers(weights: Weights, features: np.ndarray) -> list[str]:
    """Return the U-Net's layers in which hardly any channel varies over `features` (feature, row, column).

    The loss does not show such a layer, since the rest of the network makes up for much of it.
    """
    dead = []

    def layer(name: str, values: np.ndarray) -> np.ndarray:
        result = weights.layers[name](values)
        if (result.std(axis=(1, 2)) > 0).mean() < _LEAST_LIVE_SHARE:
            dead.append(name)
        return result

    context_of(embed(features, layer), layer, add_upsampled, names=weights.layers)
    return dead
