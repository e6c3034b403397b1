"""Fitting the combined detector's network with PyTorch."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from algorithms.detectors.combined.features import FEATURE_COUNT
from algorithms.networks.weights import Weights

from ..manifest import Entry, names_of
from ..muon import Optimiser
from ..runtime_check import check_features, dead_layers
from ..torch_layers import TorchLayers
from ..torch_unet import Widths, cross_entropy
from .batches import Batches, CropSize
from .examples import TrainingData
from .patch import Target

_WIDTHS = Widths(inputs=FEATURE_COUNT, stem=40, levels=(24, 40, 56, 64), outputs=len(Target), residual_layers=3)
# Small crops show many places for their cost, and the largest hold all that a cell can see.
_CROP_SIZES = (
    CropSize(side=32, crops=12, loss_weight=0.18),
    CropSize(side=64, crops=10, loss_weight=0.36),
    CropSize(side=128, crops=3, loss_weight=0.34),
    CropSize(side=208, crops=1, loss_weight=0.2, interval=3),
)
# At three times this rate, the coarse levels fade within a few hundred steps.
_LEARNING_RATE = 0.005
_WEIGHT_DECAY = 0.03
_WARM_UP_STEPS = 40
_CHECKPOINT_STEPS = 500
_CREDIT = (
    "Fitted by training/combined on Copernicus Sentinel-2, USGS Landsat and ESA data, and on simulated cloud and "
    "ground. docs/combined.md credits the labels."
)


class Stage(NamedTuple):
    """Steps over which the learning rate changes evenly, between two shares of the full rate."""

    steps: int
    first_rate: float
    last_rate: float


def fit(entries: Sequence[Entry], stage: Stage, *, seed: int, path: Path, start: Weights | None = None) -> Weights:
    """Fit on these scenes, from random weights or from `start`, and write the result to `path`.

    Checkpoints are written there too, and a fit that was stopped goes on from the last one.
    """
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    first_step = start.record["steps"] if start else 0
    last_step = first_step + stage.steps
    weights = Weights.read(path) if path.exists() else start
    done = weights.record["steps"] if weights else 0
    if weights and done >= last_step:
        return weights
    layers = (TorchLayers.of(weights) if weights else TorchLayers(_WIDTHS.layers())).to(
        memory_format=torch.channels_last
    )
    optimiser = Optimiser(layers, rate=_LEARNING_RATE, weight_decay=_WEIGHT_DECAY)
    data = TrainingData(entries)
    all_batches = [Batches(data, size, seed=seed + done) for size in _CROP_SIZES]
    losses = []
    for step in range(done + 1, last_step + 1):
        losses += [_add_gradients(layers, each, step) for each in all_batches if step % each.size.interval == 0]
        rate = np.interp(step, (first_step, last_step), (stage.first_rate, stage.last_rate))
        optimiser.step(float(rate) * min((step - done) / _WARM_UP_STEPS, 1))
        if step % _CHECKPOINT_STEPS == 0 or step == last_step:
            record = {"credit": _CREDIT, "seed": seed, "steps": step, "scenes": names_of(entries)}
            layers.as_weights(record).write(path)
            if dead := dead_layers(Weights.read(path), check_features()):
                raise RuntimeError(f"At step {step}, {', '.join(dead)} passes almost nothing on; delete {path}.")
            print(f"step {step}: loss {np.mean(losses):.3f}, {time.process_time():.0f} CPU s", flush=True)
            losses = []
    return Weights.read(path)


def _add_gradients(layers: TorchLayers, batches: Batches, step: int) -> float:
    """Add the gradients of one batch, and return its loss."""
    features, truth, weights = batches.draw()
    loss = cross_entropy(layers, features, truth=truth, weights=weights, step=step)
    (batches.size.loss_weight * loss).backward()
    return loss.item()
