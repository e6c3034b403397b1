"""The runtime's layers in PyTorch, for fitting them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import torch

from algorithms.networks.layers import Convolution
from algorithms.networks.weights import Weights

# The variance of a new weight, times the layer's inputs. It is under He's 2, since a U-Net adds its branches.
_INITIAL_GAIN = 1.5


class LayerShape(NamedTuple):
    side: int  # of the kernel: 1, 2 or 3, as `Convolution` describes
    inputs: int
    outputs: int
    relu: bool = True
    initial_scale: float = 1.0  # of the new weights, against the usual


class TorchLayers(torch.nn.Module):
    """Named convolutions. Call it with a layer's name and a tensor (image, channel, row, column)."""

    def __init__(self, shapes: Mapping[str, LayerShape]) -> None:
        super().__init__()
        self.shapes = dict(shapes)
        self.convolutions = torch.nn.ModuleDict({name: _convolution(shape) for name, shape in shapes.items()})

    @classmethod
    def of(cls, weights: Weights) -> TorchLayers:
        """Return the layers of a fitted network, to fit them further."""
        shapes = {}
        for name, layer in weights.layers.items():
            outputs, inputs, side, _ = layer.weights.shape
            shapes[name] = LayerShape(side=side, inputs=inputs, outputs=outputs, relu=layer.relu)
        layers = cls(shapes)
        for name, layer in weights.layers.items():
            state = {"weight": torch.from_numpy(layer.weights), "bias": torch.from_numpy(layer.bias)}
            layers.convolutions[name].load_state_dict(state)
        return layers

    def forward(self, name: str, values: torch.Tensor) -> torch.Tensor:
        result = self.convolutions[name](values)
        return result.relu_() if self.shapes[name].relu else result

    def as_weights(self, record: Mapping[str, Any]) -> Weights:
        """Return a copy for the plugin's runtime."""
        layers = {
            name: Convolution(
                weights=convolution.weight.detach().numpy().copy(),
                bias=convolution.bias.detach().numpy().copy(),
                relu=self.shapes[name].relu,
            )
            for name, convolution in self.convolutions.items()
        }
        return Weights(layers=layers, record=record)


def _convolution(shape: LayerShape) -> torch.nn.Conv2d:
    convolution = torch.nn.Conv2d(
        shape.inputs,
        shape.outputs,
        kernel_size=shape.side,
        stride=2 if shape.side == 2 else 1,
        padding=1 if shape.side == 3 else 0,
    )
    deviation = shape.initial_scale * (_INITIAL_GAIN / (shape.inputs * shape.side**2)) ** 0.5
    torch.nn.init.normal_(convolution.weight, std=deviation)
    torch.nn.init.zeros_(convolution.bias)
    return convolution
