"""Tables of single labelled pixels, from glaciers and from Lake Superior, and mosaics made of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from algorithms.core.mask import MaskClass
from algorithms.detectors.combined.channels import Channel

from ..manifest import Entry
from ..sampling import Sampler
from .patch import Patch, Target

# The names that a channel has in the tables, the preferred one first.
_BAND_NAMES = {
    Channel.BLUE: ("b02", "blue"),
    Channel.GREEN: ("b03", "green"),
    Channel.RED: ("b04", "red"),
    Channel.NIR: ("b8a", "b08", "nir"),
    Channel.SWIR1: ("b11", "swir1", "swir"),
    Channel.SWIR2: ("b12", "swir2"),
    Channel.CIRRUS: ("b10", "cirrus"),
}
_BLOCK_SIDES = (1, 2, 4, 8, 16)


def read_table(entry: Entry) -> Patch:
    """Return the pixels of the entry's place as a patch of one row. A glacier's scenes are named after it."""
    with np.load(entry.path) as file:
        label = file["label"]
        is_own = np.char.startswith(file["scene"], entry.place) | entry.path.stem.startswith(entry.place)
        planes = dict(zip(np.char.lower(file["bands"]), file["reflectance"][is_own].T))
    label = label[is_own]
    stack = np.full((len(Channel), 1, len(label)), np.nan, np.float32)
    for channel, names in _BAND_NAMES.items():
        stack[channel] = next((planes[name] for name in names if name in planes), np.nan)
    truth = np.full((len(Target), 1, len(label)), np.nan, np.float32)
    cloud = label == MaskClass.CLOUD
    snow = (label == MaskClass.SNOW) * np.clip(0.5 + stack[Channel.GREEN], 0, 1)
    truth[Target.CLOUD] = cloud
    truth[Target.SNOW] = np.where(cloud, np.nan, snow)
    return Patch(stack=stack, truth=truth, cell_size=entry.pixel_size, top_of_atmosphere=entry.top_of_atmosphere)


def mosaic(table: Patch, rng: Sampler) -> Patch:
    """Return a patch of square blocks, each of one pixel's spectrum. Without texture, the spectrum must decide."""
    block = _BLOCK_SIDES[rng.index(len(_BLOCK_SIDES))]
    chosen = rng.generator.integers(table.stack.shape[2], size=(rng.side // block, rng.side // block))
    chosen = chosen.repeat(block, axis=0).repeat(block, axis=1)
    return replace(table, stack=table.stack[:, 0, chosen], truth=table.truth[:, 0, chosen])
