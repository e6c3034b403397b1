"""The runtime's U-Net in PyTorch."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from algorithms.networks.unet import classify, context_of, embed, spectrum_of
from algorithms.networks.weights import Weights

from .runtime_check import samples_of
from .torch_layers import LayerShape, TorchLayers


class Widths(NamedTuple):
    """The numbers of channels of a U-Net, and of its residual layers."""

    inputs: int
    stem: int
    levels: tuple[int, int, int, int]  # on the grids 2, 4, 8 and 16 times coarser
    outputs: int
    residual_layers: int = 0

    def layers(self) -> dict[str, LayerShape]:
        width_2, width_4, width_8, width_16 = self.levels
        residual = LayerShape(side=3, inputs=width_16, outputs=width_16, initial_scale=0.4)
        # The sums of residual layers grow large early in a fit. The ReLUs after them then die, and cut off the context.
        relu = not self.residual_layers
        return {
            "down_2": LayerShape(side=2, inputs=self.inputs, outputs=self.stem),
            "mix_2": LayerShape(side=1, inputs=self.stem, outputs=width_2),
            "encode_2": LayerShape(side=3, inputs=width_2, outputs=width_2),
            "down_4": LayerShape(side=2, inputs=width_2, outputs=width_4),
            "encode_4": LayerShape(side=3, inputs=width_4, outputs=width_4),
            "down_8": LayerShape(side=2, inputs=width_4, outputs=width_8),
            "encode_8": LayerShape(side=3, inputs=width_8, outputs=width_8),
            "down_16": LayerShape(side=2, inputs=width_8, outputs=width_16),
            **{f"residual_{letter}_16": residual for letter in "abcdef"[: self.residual_layers]},
            "decode_16": LayerShape(side=3, inputs=width_16, outputs=width_8, relu=relu),
            "decode_8": LayerShape(side=3, inputs=width_8, outputs=width_4, relu=relu),
            "decode_4": LayerShape(side=3, inputs=width_4, outputs=width_2),
            "decode_2": LayerShape(side=3, inputs=width_2, outputs=width_2, relu=relu),
            "spectrum_1": LayerShape(side=1, inputs=self.inputs, outputs=width_2),
            "mix_1": LayerShape(side=1, inputs=width_2, outputs=width_2),
            "output": LayerShape(side=1, inputs=width_2, outputs=self.outputs, relu=False),
        }


def cross_entropy(
    layers: TorchLayers, features: torch.Tensor, *, truth: torch.Tensor, weights: torch.Tensor, step: int
) -> torch.Tensor:
    """Return a batch's weighted loss, summed over the outputs. The tensors are (crop, plane, row, column).

    The four cells of a block share their context, so one teaches nearly as much as all. The `step` chooses it.
    """
    cells = np.s_[:, :, step % 2 :: 2, step // 2 % 2 :: 2]
    log_odds = classify(spectrum_of(features[cells], layers), _context(layers, features), layers, torch.add)
    return truth.shape[1] * functional.binary_cross_entropy_with_logits(log_odds, truth[cells], weights[cells])


@torch.no_grad()
def pytorch_samples(weights: Weights, features: np.ndarray, *, outputs: int) -> list[float]:
    """Return samples of PyTorch's first `outputs` for `features` (feature, row, column), for the runtime's check."""
    layers = TorchLayers.of(weights)
    batch = torch.from_numpy(features)[None]
    result = classify(spectrum_of(batch, layers), _context(layers, batch), layers, _add_upsampled)
    return samples_of(result[0, :outputs].numpy())


def _context(layers: TorchLayers, features: torch.Tensor) -> torch.Tensor:
    return context_of(embed(features, layers), layers, _add_upsampled, names=layers.shapes)


def _add_upsampled(coarse: torch.Tensor, fine: torch.Tensor) -> torch.Tensor:
    return fine + functional.interpolate(coarse, scale_factor=2)
