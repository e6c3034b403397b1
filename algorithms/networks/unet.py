"""A U-Net on grids 2 to 16 times coarser than its input, and a small classifier on each cell.

Four functions wire the layers together, for numpy here and for PyTorch in training/. A layer's name ends in the step of
its grid, in cells.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Callable

import numpy as np

from ..core.grid import Window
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
    weights: Weights,
    features_in: Callable[[slice], np.ndarray],
    *,
    shape: tuple[int, ...],
    outputs: int,
    kept: Window | None = None,
) -> np.ndarray:
    """Return float32 (output, row, column): the first `outputs` of the network, for a grid of this `shape`.

    `features_in` returns float32 (feature, row, column) for some rows. The grid is filled up to STRIDE with zeros.
    With `kept`, whose corner lies on even cells, the result is only for that window, and the rest is its surroundings.
    """

    def layer(name: str, values: np.ndarray) -> np.ndarray:
        return weights.layers[name](values)

    rows, columns = shape
    kept = kept or Window(0, 0, rows, columns)
    # The classifier takes whole blocks of four cells.
    kept_rows, kept_columns = (slice(span.start, span.stop + span.stop % 2) for span in kept.slices)
    padded_rows, padded_columns = (side + -side % STRIDE for side in shape)
    embedding = np.empty((len(weights.layers["mix_2"].bias), padded_rows // 2, padded_columns // 2), np.float32)
    spectra = {}  # by their first row
    for strip in strips((padded_rows, padded_columns), _STRIP_CELLS, multiple=STRIDE):
        features = features_in(slice(strip.start, min(strip.stop, rows)))
        padding = [(0, 0), (0, -features.shape[1] % STRIDE), (0, padded_columns - columns)]
        if np.any(padding):
            features = np.pad(features, padding)
        embedding[:, _halved(strip)] = embed(features, layer)
        top, bottom = max(strip.start, kept_rows.start), min(strip.stop, kept_rows.stop)
        if top < bottom:
            spectra[top] = spectrum_of(features[:, top - strip.start : bottom - strip.start, kept_columns], layer)
    context = context_of(embedding, layer, add_upsampled, names=weights.layers)
    del embedding
    result = []
    for top, spectrum in spectra.items():
        around = context[:, _halved(slice(top, top + spectrum.shape[1])), _halved(kept_columns)]
        result.append(classify(spectrum, around, layer, add_upsampled)[:outputs])
    return np.concatenate(result, axis=1)[:, : kept.rows, : kept.columns]


def _halved(span: slice) -> slice:
    return slice(span.start // 2, span.stop // 2)
