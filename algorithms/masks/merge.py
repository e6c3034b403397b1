"""Several masks as one, by a vote in each pixel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.errors import InputError
from ..core.grid import Window
from ..core.machine import require_memory
from ..core.mask import MaskClass
from ..core.progress import SILENT, Progress
from .read import Mask, read_mask
from .regrid import Regridder
from .write import run_record

_STRIP_ROWS = 256
_CLASS_COUNT = MaskClass.SHADOW.value + 1


def merge_masks(paths: Sequence[str], rule: str, progress: Progress = SILENT) -> Mask:
    """Return the masks merged on the first one's grid. `rule` is 'any', 'all' or 'most'."""
    masks: list[Mask] = []
    regridders = []
    for index, path in enumerate(paths):
        mask = read_mask(path, progress=progress.part(0.4 * index / len(paths), 0.4 * (index + 1) / len(paths)))
        masks.append(mask)
        first = masks[0]
        require_memory(sum(each.classes.size for each in masks) + 2 * first.classes.size, mask.name)
        regridder = Regridder(mask.grid, first.grid, source_name=mask.name, target_name=first.name, progress=progress)
        if regridder.footprint is None:
            raise InputError(
                f"{mask.name} does not overlap {first.name}; give masks of one place, and check their CRS."
            )
        regridders.append(regridder)

    rows, columns = first.grid.shape
    merged = np.empty((rows, columns), np.uint8)
    for top in range(0, rows, _STRIP_ROWS):
        progress.report(0.4 + 0.6 * top / rows)
        window = Window(top, 0, min(_STRIP_ROWS, rows - top), columns)
        votes = np.zeros((_CLASS_COUNT, window.rows, window.columns), np.min_scalar_type(len(masks)))
        for mask, regridder in zip(masks, regridders):
            classes = regridder.classes(mask.classes, window)
            for value in range(_CLASS_COUNT):
                votes[value] += classes == value
        merged[window.slices] = voted_classes(votes, rule)
    record = run_record("; ".join(mask.name for mask in masks), {"RULE": rule}, algorithm="mergemasks")
    return first._replace(classes=merged, record=record)


def voted_classes(votes: np.ndarray, rule: str) -> np.ndarray:
    """Return the classes (row, column), given how many masks have each class (class, row, column).

    A mask that has no data in a pixel has no vote there.
    """
    voters = votes.sum(axis=0, dtype=votes.dtype)
    needed = {"any": np.ones_like(voters), "all": voters, "most": voters // 2 + 1}[rule]
    cloud = votes[MaskClass.CLOUD] + votes[MaskClass.THIN_CLOUD]
    # The first of these that has enough votes wins.
    support = {
        MaskClass.CLOUD: votes[MaskClass.CLOUD],
        MaskClass.THIN_CLOUD: cloud,
        MaskClass.SHADOW: cloud + votes[MaskClass.SHADOW],  # masks that say cloud and shadow agree that it is hidden
        MaskClass.SNOW: votes[MaskClass.SNOW],
        MaskClass.THIN_SNOW: votes[MaskClass.SNOW] + votes[MaskClass.THIN_SNOW],
    }
    conditions = [voters == 0, *(count >= needed for count in support.values())]
    choices = [np.uint8(each) for each in (MaskClass.NO_DATA, *support)]
    return np.select(conditions, choices, np.uint8(MaskClass.CLEAR))
