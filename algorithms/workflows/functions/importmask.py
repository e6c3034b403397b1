"""cloudsieve.importmask"""

from __future__ import annotations

from dataclasses import dataclass

from ...core.progress import Progress
from ...masks.quality.decode import import_mask
from ...rasters.outputs import reserved
from .arguments import LOGGED, AnyPath, Entry, given_entry, given_number, given_path
from .parameters import KIND, PROBABILITY_THRESHOLD
from .results import MaskResult, write_mask


@dataclass(frozen=True)
class ImportResult(MaskResult):
    """`kind` names the kind of quality band that was read, such as 'sentinel2_scl'."""

    kind: str


def importmask(
    input: AnyPath,
    *,
    output: AnyPath,
    kind: Entry = "automatic",
    with_buffer: bool = False,
    threshold: float | None = None,
    progress: Progress = LOGGED,
) -> ImportResult:
    """Turn the cloud flags of a product, or of its quality raster, into a mask on the quality band's own grid.

    `with_buffer` counts as cloud the margin that the product has put around its clouds. In a band of probabilities,
    cloud is from `threshold` up, which lies between 0.01 and 1.
    """
    stated_kind = given_entry(kind, KIND, "KIND")
    imported = import_mask(
        given_path(input, "INPUT"),
        None if stated_kind == KIND.default else stated_kind,
        with_buffer=bool(with_buffer),
        threshold=None if threshold is None else given_number(threshold, PROBABILITY_THRESHOLD, "THRESHOLD"),
        progress=progress.part(0, 0.8),
    )
    with reserved({"OUTPUT": given_path(output, "OUTPUT")}, inputs=imported.files, progress=progress) as outputs:
        written = write_mask(imported.mask, outputs, progress)
    progress.info(f"Cloud cover: {written.cloud_cover:.2f} %.")
    return ImportResult(output=written.output, cloud_cover=written.cloud_cover, kind=imported.kind)
