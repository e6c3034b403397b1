"""What a user's strokes do to a job's mask, and to its probability of cloud."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np

from ..core.grid import Window
from ..core.mask import MaskClass, is_cloud
from ..core.memo import Memo
from ..core.progress import Progress
from ..masks.correct import UNTOUCHED, Correction, painted, with_paint
from ..masks.odds import CloudOdds
from ..masks.regrid import overlap, relative
from ..masks.spread.classes import shifted_probability, with_cloud_and_snow, with_shadow
from ..masks.spread.footprint import Footprint
from ..masks.spread.shifts import Shifts, Spread
from ..masks.write import ResultWriter
from ..rasters.geotiff import ValueBand
from .job import Job
from .result import WriteOutput

# A probability is held as a whole number of these steps, which halves its memory. One more stands for no data.
_PROBABILITY_STEPS = 20_000
_PROBABILITIES = np.append(np.arange(_PROBABILITY_STEPS + 1) / _PROBABILITY_STEPS, np.nan).astype(np.float32)
_STRIP_ROWS = 256


class Painting(NamedTuple):
    """Strokes in the image's CRS, the oldest first, and their `reach` in metres. `odds` are those that they add to."""

    strokes: tuple[Correction, ...]
    reach: float
    odds: CloudOdds | None = None


class StrokeSteps:
    """Applies strokes to masks on a job's scene. `measure_odds` gives the detector's odds for another job."""

    def __init__(self, job: Job, measure_odds: Callable[[Job, Progress], CloudOdds | None]) -> None:
        self._job = job
        self._measure_odds = measure_odds
        self._odds: CloudOdds | None = None  # of the painting that is being worked on
        self._memo = Memo()

    def read_ahead(self, progress: Progress) -> None:
        """Read now what the first stroke would have to."""
        self._spread.read_ahead(progress)

    def paint(self, strokes: tuple[Correction, ...]) -> np.ndarray:
        """Return the strokes as `painted` gives them, on the job's scene."""
        whole, window = self._job.part
        if whole.grid.control_points:  # those of a part would put the strokes a little elsewhere
            return self._memo.get("paint", strokes, lambda: painted(whole.grid, strokes)[window.slices])
        return self._memo.get("paint", strokes, lambda: painted(self._job.scene.grid, strokes))

    def shifts(self, painting: Painting, progress: Progress) -> Shifts:
        """Return what the strokes add to the log-odds. Asking again for the same costs nothing."""
        self._odds = painting.odds
        threshold = painting.odds.threshold if painting.odds else None
        strokes = painting.strokes if painting.reach else ()
        return self._spread.shifts(strokes, reach=painting.reach, threshold=threshold, progress=progress)

    def spread_cloud_and_snow(self, painting: Painting, classes: np.ndarray, progress: Progress) -> np.ndarray:
        """Return the classes with the strokes, and with the cloud and snow that follow from them."""
        shifts = self.shifts(painting, progress.part(0, 0.8))
        spread = with_cloud_and_snow(classes, shifts, painting.odds, progress.part(0.8, 1))
        return self.keep_paint(painting, spread, progress)

    def spread_shadow(self, painting: Painting, classes: np.ndarray, progress: Progress) -> np.ndarray:
        """Return the classes with the strokes, and with the shadow that follows from them."""
        return self.keep_paint(painting, with_shadow(classes, self.shifts(painting, progress), progress), progress)

    def keep_paint(self, painting: Painting, classes: np.ndarray, _: Progress) -> np.ndarray:
        """Return the classes with those of the painted pixels."""
        return with_paint(classes, self.paint(painting.strokes))

    def probability(self, painting: Painting, band: ValueBand, progress: Progress) -> ValueBand:
        """Return a probability of cloud on the job's scene as the strokes leave it. Painted pixels have 0 or 1."""
        shifts = self.shifts(painting, progress)
        rows, columns = self._job.scene.grid.shape
        steps = np.empty((rows, columns), np.uint16)
        for top in range(0, rows, _STRIP_ROWS):
            progress.check()
            window = Window(top, 0, min(_STRIP_ROWS, rows - top), columns)
            values = shifted_probability(band.values(window.slices), window, shifts, painting.odds)
            paint = self.paint(painting.strokes)[window.slices]
            has_data = np.isfinite(values) & (paint != MaskClass.NO_DATA.value)
            values = np.where(paint == UNTOUCHED, values, is_cloud(paint))
            steps[window.slices] = np.where(has_data, np.rint(values * _PROBABILITY_STEPS), _PROBABILITY_STEPS + 1)
        return band._replace(stored=steps, table=_PROBABILITIES)

    def probability_writer(self, painting: Painting, write: WriteOutput) -> WriteOutput:
        """Return a detector's writer of PROBABILITY, changed to show the strokes."""

        def write_with_strokes(writer: ResultWriter, path: Path) -> None:
            def adjust(band: ValueBand) -> ValueBand:
                return self.probability(painting, band, writer.progress)

            write(_AdjustingWriter(**vars(writer), adjust=adjust), path)

        return write_with_strokes

    @cached_property
    def _spread(self) -> Spread:
        return Spread(*self._job.part, self._odds_at)

    def _odds_at(self, pixels: Footprint, progress: Progress) -> np.ndarray:
        """Where the job has not measured a stroke's place as the whole image would, that place is measured now."""
        job = self._job
        odds = self._odds
        measured = job.selection.window if job.selection else Window(0, 0, *job.scene.grid.shape)
        wanted = relative(pixels.window, job.part.window)
        if overlap(wanted, measured) != wanted:
            job = job.around(pixels.window)
            odds = self._measure_odds(job, progress.in_worker())
        if odds is None:
            raise ValueError("Only a detector that has odds is asked for them.")
        corner = job.part.window
        return odds.at(pixels.rows - corner.row, pixels.columns - corner.column)


@dataclass(frozen=True)
class _AdjustingWriter(ResultWriter):
    """Changes each band of values before it is written."""

    adjust: Callable[[ValueBand], ValueBand] | None = None

    def values(self, path: Path, *bands: ValueBand) -> None:
        super().values(path, *(map(self.adjust, bands) if self.adjust else bands))
