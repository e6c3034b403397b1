"""cloudsieve.mergemasks"""

from __future__ import annotations

from collections.abc import Iterable

from ...core.errors import InputError
from ...core.progress import Progress
from ...masks.merge import merge_masks
from ...rasters.outputs import reserved
from .arguments import LOGGED, AnyPath, Entry, given_entry, given_path, given_paths
from .parameters import RULE
from .results import MaskResult, write_mask


def mergemasks(
    input: Iterable[AnyPath], *, output: AnyPath, rule: Entry = "any", progress: Progress = LOGGED
) -> MaskResult:
    """Make one mask of several, on the grid of the first. A pixel is cloud if 'any', 'all' or 'most' of them say so."""
    paths = given_paths(input, "INPUT")
    if not paths:
        raise InputError("INPUT is empty; choose the masks to merge.")
    if len(paths) == 1:
        progress.warn("INPUT has only one mask, so the result is a copy of it.")
    rule = given_entry(rule, RULE, "RULE")
    with reserved({"OUTPUT": given_path(output, "OUTPUT")}, inputs=paths, progress=progress) as outputs:
        result = write_mask(merge_masks(paths, rule, progress.part(0, 0.9)), outputs, progress)
    progress.info(f"Cloud cover: {result.cloud_cover:.2f} %.")
    return result
