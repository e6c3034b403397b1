"""Batches of features and truth for PyTorch, in crops of several sizes."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np
import torch

from algorithms.detectors.combined.features import features_of

from .examples import Examples, TrainingData
from .loss import loss_weights

# A patch costs about as much to make as to learn from, so it is used this many times on average.
_USES_OF_A_PATCH = 3
# The pool holds the patches that were made in this many steps.
_POOL_STEPS = 300
_FIRST_STEPS = 30


class CropSize(NamedTuple):
    side: int  # cells
    crops: int  # in one step
    loss_weight: float
    interval: int = 1  # the steps from one batch to the next


class Batches:
    """Draws batches of one crop size from a pool of recent patches, and adds new ones to the pool."""

    def __init__(self, data: TrainingData, size: CropSize, *, seed: int) -> None:
        self.size = size
        self._examples = Examples(data, side=size.side, seed=seed)
        self._rng = np.random.default_rng(seed)
        self._pool: deque[tuple[torch.Tensor, ...]] = deque(maxlen=_POOL_STEPS * size.crops // _USES_OF_A_PATCH)
        self._patches_due = _FIRST_STEPS * size.crops / _USES_OF_A_PATCH

    def draw(self) -> tuple[torch.Tensor, ...]:
        """Return features (crop, feature, row, column), and truth and loss weights (crop, Target, row, column)."""
        self._patches_due += self.size.crops / _USES_OF_A_PATCH
        while self._patches_due >= 1:
            self._patches_due -= 1
            self._add_patch()
        chosen = [self._pool[index] for index in self._rng.integers(len(self._pool), size=self.size.crops)]
        # Features do not depend on direction, so they can be mirrored and turned like the image.
        flipped = [axis for axis in (2, 3) if self._rng.random() < 0.5]
        order = (0, 3, 1, 2) if self._rng.random() < 0.5 else (0, 3, 2, 1)
        batch = (torch.stack(parts).permute(order).flip(flipped) for parts in zip(*chosen))
        return tuple(part.contiguous(memory_format=torch.channels_last) for part in batch)

    def _add_patch(self) -> None:
        patch = self._examples.draw()
        features = features_of(patch.stack, top_of_atmosphere=patch.top_of_atmosphere, cell_size=patch.cell_size)
        parts = (features, np.nan_to_num(patch.truth), loss_weights(patch))
        self._pool.append(tuple(torch.from_numpy(part).permute(1, 2, 0).contiguous() for part in parts))
