"""Fixed inputs, for which a fit records PyTorch's output. The tests hold the plugin's runtime to it without PyTorch."""

from __future__ import annotations

import numpy as np

from algorithms.detectors.combined.channels import Channel

# The item of a network's record that holds the `samples_of` PyTorch's output.
PYTORCH_ITEM = "pytorch_output"
CHECK_CELL_SIZE = 30.0  # m
_SAMPLES = 60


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
