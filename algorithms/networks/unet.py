"""A U-Net on grids 2 to 16 times coarser than its input, and a small classifier on each cell.

Four functions wire the layers together, for numpy here and for PyTorch in training/. A layer's name ends in the step of
its grid, in cells.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Callable

import numpy as np

from .layers import add_upsampled, strips
from .weights import Weights

# The coarsest grid's step. Results repeat only between windows whose corners are multiples of it.
STRIDE = 16
# The work on single cells is done in strips of this many, so that its wide arrays are never held whole.
_STRIP_CELLS = 24_000

# Takes a layer's name and its input, as a numpy array or a PyTorch tensor.
ApplyLayer = Callable[[str, Any], Any]
# Adds a coarse array, enlarged twice, to a fine one.
AddUpsampled = Callable[[Any, Any], Any]


def embed(features: Any, layer: ApplyLayer) -> Any:
    """Return the U-Net's input, on a grid twice as coarse as the cells' features."""
    return layer("mix_2", layer("down_2", features))


def context_of(embedding: Any, layer: ApplyLayer, add: AddUpsampled, *, names: Iterable[str]) -> Any:
    """Return what the U-Net makes of the surroundings, on the grid of `embedding`.

    `names` are those of all the layers. It sees 44 cells each way, and 16 more for each residual layer among them.
    """
    level_2 = layer("encode_2", embedding)
    level_4 = layer("encode_4", layer("down_4", level_2))
    level_8 = layer("encode_8", layer("down_8", level_4))
    level_16 = layer("down_16", level_8)
    for name in names:
        if name.startswith("residual"):
            level_16 = level_16 + layer(name, level_16)
    level_8 = add(layer("decode_16", level_16), level_8)
    level_4 = add(layer("decode_8", level_8), level_4)
    level_2 = add(layer("decode_4", level_4), level_2)
    return layer("decode_2", level_2)


def spectrum_of(features: Any, layer: ApplyLayer) -> Any:
    """Return what the classifier takes of each cell's own features."""
    return layer("spectrum_1", features)


def classify(spectrum: Any, context: Any, layer: ApplyLayer, add: AddUpsampled) -> Any:
    """Return each cell's outputs, from its own spectrum and its context."""
    return layer("output", layer("mix_1", add(context, spectrum)))


def run_unet(
    weights: Weights, features_in: Callable[[slice], np.ndarray], *, shape: tuple[int, ...], outputs: int
) -> np.ndarray:
    """Return float32 (output, row, column): the first `outputs` of the network, for a grid of this `shape`.

    `features_in` returns float32 (feature, row, column) for some rows. The grid is filled up to STRIDE with zeros.
    """

    def layer(name: str, values: np.ndarray) -> np.ndarray:
        return weights.layers[name](values)

    rows, columns = shape
    padded_shape = (rows + -rows % STRIDE, columns + -columns % STRIDE)
    all_strips = list(strips(padded_shape, _STRIP_CELLS, multiple=STRIDE))
    spectra = []
    embeddings = []
    for strip in all_strips:
        features = features_in(slice(strip.start, min(strip.stop, rows)))
        padding = [(0, 0), (0, -features.shape[1] % STRIDE), (0, -columns % STRIDE)]
        if np.any(padding):
            features = np.pad(features, padding)
        spectra.append(spectrum_of(features, layer))
        embeddings.append(embed(features, layer))
    embedding = np.concatenate(embeddings, axis=1)
    del embeddings
    context = context_of(embedding, layer, add_upsampled, names=weights.layers)
    result = np.empty((outputs, *padded_shape), np.float32)
    for strip, spectrum in zip(all_strips, spectra):
        around = context[:, strip.start // 2 : strip.stop // 2]
        result[:, strip] = classify(spectrum, around, layer, add_upsampled)[:outputs]
    return result[:, :rows, :columns]
