"""Writing a mask, and the rasters that go with it, with a record of how they were made."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.grid import Grid
from ..core.legend import LegendEntry
from ..core.mask import MASK_LEGEND
from ..core.package import version
from ..core.progress import SILENT, Progress
from ..rasters.area import Selection
from ..rasters.geotiff import CLASS_NO_DATA, ValueBand, write_classes, write_values
from ..rasters.resample import resample_array

PARAMETERS_ITEM = "CLOUDSIEVE_PARAMETERS"


def run_record(input_name: str, parameters: Mapping[str, object], *, algorithm: str = "") -> dict[str, str]:
    """Return the metadata that says how an output was made. Parameters that are None were not given."""
    given = {name: value for name, value in parameters.items() if value is not None}
    record = {
        "CLOUDSIEVE_VERSION": version(),
        "CLOUDSIEVE_INPUT": input_name,
        PARAMETERS_ITEM: json.dumps(given, default=str),
    }
    return {**record, "CLOUDSIEVE_ALGORITHM": algorithm} if algorithm else record


@dataclass(frozen=True)
class ResultWriter:
    """Writes arrays that lie on `scene_grid` as rasters on `output_grid`, each with the run's `record`.

    With a `selection`, the arrays are larger, and it is their selected part that lies on `scene_grid`.
    """

    scene_grid: Grid
    output_grid: Grid
    record: Mapping[str, str]
    progress: Progress = SILENT
    selection: Selection | None = None

    def mask(self, path: Path, classes: np.ndarray) -> None:
        """Write uint8 mask classes (row, column), with the usual palette."""
        self.classes(path, classes, MASK_LEGEND, "Cloud mask")

    def classes(self, path: Path, classes: np.ndarray, legend: Sequence[LegendEntry], title: str) -> None:
        """Write any uint8 classes (row, column), with 255 for no data. `title` names the band."""
        if self.selection:
            classes = self.selection.of(classes, CLASS_NO_DATA)
        if self.output_grid is not self.scene_grid:
            classes = np.nan_to_num(self._moved(classes), nan=CLASS_NO_DATA).astype(np.uint8)
        write_classes(path, classes, self.output_grid, legend, title, self.record, self.progress)

    def values(self, path: Path, *bands: ValueBand) -> None:
        """Write bands of measurements as a Float32 raster."""
        write_values(path, [self._placed(band) for band in bands], self.output_grid, self.record, self.progress)

    def _placed(self, band: ValueBand) -> ValueBand:
        if self.selection is None and self.output_grid is self.scene_grid:
            return band
        values = band.values(slice(None))
        if self.selection:
            values = self.selection.of(values, np.nan)
        if self.output_grid is not self.scene_grid:
            values = self._moved(values)
        return ValueBand(band.title, band.unit, values)

    def _moved(self, values: np.ndarray) -> np.ndarray:
        return resample_array(values, self.scene_grid, self.output_grid, method="near", progress=self.progress)
