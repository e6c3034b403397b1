"""Fitting the shadows' network with PyTorch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch

from algorithms.detectors.combined.model import Model
from algorithms.masks.shadows.network import CUES_ITEM
from algorithms.networks.weights import Weights

from ..manifest import Entry, names_of
from ..muon import Optimiser
from ..runtime_check import PYTORCH_ITEM, check_values
from ..sampling import Sampler, WeightedChoice
from ..torch_layers import TorchLayers
from ..torch_unet import Widths, cross_entropy, pytorch_samples
from .examples import Example, real_examples, simulated_examples

_STEPS = 4500
_CROP_SIDE = 80
_CROPS = 10
_SIMULATED_SHARE = 0.3
_LEARNING_RATE = 0.015
_WEIGHT_DECAY = 0.05
_WARM_UP_STEPS = 40
# These cues are shifted by a random amount with this deviation in each crop, so that they do not give its scene away.
_JITTER = {
    "red": 0.2,
    "near infrared": 0.2,
    "short-wave infrared": 0.2,
    "depth": 0.25,
    "spread": 0.25,
    "prominence": 0.25,
    "cloud share": 0.3,
}
_CREDIT = (
    "Fitted by training/shadows on shadows labelled by Hughes and Kennedy (SPARCS), Layton and others, the USGS "
    "(L8 Biome), DLR and the CloudSEN12 team, and on simulated shadows over clear Copernicus and USGS images."
)


def fit(entries: Sequence[Entry], *, clouds: Model, seed: int) -> Weights:
    """Fit on these scenes, with the cloud masks that the model `clouds` gives them."""
    generator = np.random.default_rng(seed)
    real = list(real_examples(entries, clouds, generator))
    simulated = list(simulated_examples(entries, generator))
    weights = _fitted(real, simulated, seed=seed).as_weights({}).rounded()
    record = {
        "credit": _CREDIT,
        "seed": seed,
        "steps": _STEPS,
        "scenes": names_of(entries),
        CUES_ITEM: real[0].names,
        PYTORCH_ITEM: pytorch_samples(weights, check_values(len(real[0].names)), outputs=1),
    }
    return replace(weights, record=record)


def _fitted(real: Sequence[Example], simulated: Sequence[Example], *, seed: int) -> TorchLayers:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    rng = Sampler(seed, side=_CROP_SIDE)
    real_choice, simulated_choice = (WeightedChoice((each, each.weight) for each in kind) for kind in (real, simulated))
    jitter = torch.tensor([_JITTER.get(name, 0.0) for name in real[0].names])
    widths = Widths(inputs=len(jitter), stem=24, levels=(16, 24, 32, 32), outputs=1)
    layers = TorchLayers(widths.layers()).to(memory_format=torch.channels_last)
    optimiser = Optimiser(layers, rate=_LEARNING_RATE, weight_decay=_WEIGHT_DECAY)
    for step in range(1, _STEPS + 1):
        choices = (simulated_choice if rng.chance(_SIMULATED_SHARE) else real_choice for _ in range(_CROPS))
        batch = torch.stack([_crop(choice.draw(rng), rng) for choice in choices]).float()
        cues = batch[..., :-1] + jitter * torch.randn(_CROPS, 1, 1, len(jitter))
        truth = batch[:, None, :, :, -1]
        loss = cross_entropy(
            layers, cues.permute(0, 3, 1, 2), truth=truth.clamp(0), weights=(truth >= 0).float(), step=step
        )
        loss.backward()
        optimiser.step(min(step / _WARM_UP_STEPS, 1 - step / _STEPS))
    return layers


def _crop(example: Example, rng: Sampler) -> torch.Tensor:
    """Return a random square (row, column, plane) of an example, turned and mirrored at random."""
    top, left = (rng.index(length - rng.side + 1) for length in example.planes.shape[:2])
    square = torch.from_numpy(example.planes[top : top + rng.side, left : left + rng.side])
    square = square.flip([axis for axis in (0, 1) if rng.chance(0.5)])
    return square.transpose(0, 1) if rng.chance(0.5) else square
