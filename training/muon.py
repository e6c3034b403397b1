"""The optimisers that the networks are fitted with."""

from __future__ import annotations

import torch

from .torch_layers import TorchLayers

_MOMENTUM = 0.93
# The polynomial of Jordan and others (2024), whose repetition takes all singular values to about 1.
_LINEAR, _CUBIC, _QUINTIC = 3.4445, -4.775, 2.0315
_ITERATIONS = 5
_ADAM_RATE = 0.003
_LARGEST_GRADIENT = 1.0


class Optimiser:
    """Muon for the hidden layers' weights, and Adam for the biases and the layer "output".

    Muon is momentum with each layer's update made orthogonal. PyTorch's own takes no convolutions.
    """

    def __init__(self, layers: TorchLayers, *, rate: float, weight_decay: float) -> None:
        self._layers = layers
        self._rate = rate
        self._weight_decay = weight_decay
        self._hidden = [layer.weight for name, layer in layers.convolutions.items() if name != "output"]
        self._momenta = [torch.zeros_like(weight) for weight in self._hidden]
        biases = [layer.bias for layer in layers.convolutions.values()]
        self._adam = torch.optim.Adam([layers.convolutions["output"].weight, *biases], lr=_ADAM_RATE)

    @torch.no_grad()
    def step(self, rate_share: float) -> None:
        """Apply and clear the gradients, at this share of the full learning rate."""
        torch.nn.utils.clip_grad_norm_(self._layers.parameters(), _LARGEST_GRADIENT)
        rate = rate_share * self._rate
        for weight, momentum in zip(self._hidden, self._momenta):
            momentum.lerp_(weight.grad, 1 - _MOMENTUM)
            update = _orthogonal(weight.grad.lerp(momentum, _MOMENTUM).reshape(len(weight), -1))
            weight.mul_(1 - rate * self._weight_decay)
            weight.sub_(update.reshape(weight.shape), alpha=rate)
        self._adam.param_groups[0]["lr"] = rate_share * _ADAM_RATE
        self._adam.step()
        self._layers.zero_grad()


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    matrix = matrix / (matrix.norm() + 1e-9)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        matrix = _LINEAR * matrix + (_CUBIC * gram + _QUINTIC * gram @ gram) @ matrix
    return matrix
