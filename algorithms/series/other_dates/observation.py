"""One date as the other dates see it: a few bands and the network's odds, in cells, kept in a temporary file."""

from __future__ import annotations

import enum
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ...arrays.windows import dilate
from ...core.errors import OutputError
from ...core.grid import Grid, Window
from ...core.progress import Progress
from ...core.scene import Scene
from ...detectors.combined.channels import Channel
from ...detectors.combined.evidence import Evidence
from ...detectors.combined.model import Model
from ...detectors.combined.network import Output
from ...detectors.combined.session import CombinedSession
from ...detectors.session import Brief

# Reflectance is stored in whole steps, which numpy converts several times as fast as half floats.
_STEP = np.float32(1e-4)
_MISSING = np.iinfo(np.int16).min
_ODDS_STEP = np.float32(0.05)
# Ground is clear if no cell beside it has higher log-odds of cloud than this.
_CLEAR_ODDS = -0.5
_SNOWY = logit(0.3)
_HAS_DATA, _IS_CLEAR, _IS_SNOWY = 1, 2, 4


class Plane(enum.IntEnum):
    """The bands that are compared between dates. Green stands in for a missing blue."""

    BLUE = 0
    RED = 1
    NIR = 2
    SWIR = 3


_CHANNELS = [Channel.BLUE, Channel.RED, Channel.NIR, Channel.SWIR1]
_ODDS, _FLAGS = len(Plane), len(Plane) + 1


class Cells(NamedTuple):
    """A window of one date. `bands` is (Plane, row, column), NaN where it is missing.

    `is_clear` is ground that the network, from this date alone, finds free of cloud and snow.
    """

    bands: np.ndarray
    cloud_odds: np.ndarray
    has_data: np.ndarray
    is_clear: np.ndarray
    is_snowy: np.ndarray

    @classmethod
    def of(cls, stored: np.ndarray) -> Cells:
        """Return the cells of what `Observation.read` gives. A stored 0 is a cell without data."""
        flags = stored[_FLAGS]
        has_data = flags & _HAS_DATA > 0
        bands = stored[: len(Plane)] * _STEP
        np.copyto(bands, np.nan, where=(stored[: len(Plane)] == _MISSING) | ~has_data)
        return cls(
            bands=bands,
            cloud_odds=stored[_ODDS] * _ODDS_STEP,
            has_data=has_data,
            is_clear=flags & _IS_CLEAR > 0,
            is_snowy=flags & _IS_SNOWY > 0,
        )


class Observation:
    """Measures a scene with the combined detector, and keeps what the other dates need. `close` deletes the file.

    `session` gives the detector back without measuring again. `grid` is that of the cells.
    """

    # The file holds the bands, then the odds and flags, and then the arrays of the evidence.
    _flags_start: int  # bytes
    _evidence_start: int  # bytes
    _layouts: list[tuple[tuple[int, ...], np.dtype]]  # the shape and type of each of those arrays

    def __init__(
        self, scene: Scene, brief: Brief, progress: Progress, *, folder: Path | None = None, model: Model | None = None
    ) -> None:
        self._folder = folder
        with _as_output_error(folder):
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115, it is held until `close`
        self._lock = threading.Lock()
        self._model = model
        try:
            session = CombinedSession(scene, brief, progress, model=model, on_strip=self._append_bands)
            self._append_evidence(session.evidence)
        except BaseException:
            self.close()
            raise
        self.name = scene.name
        self.grid = _grid_of_cells(scene.grid, self._cell)
        self.top_of_atmosphere = session.top_of_atmosphere
        self.size = self._file.tell()

    def close(self) -> None:
        """Delete the temporary file."""
        with suppress(OSError):  # on a full disk, it tries once more to write what is buffered
            self._file.close()

    def read(self, window: Window) -> np.ndarray:
        """Return a window of cells as int16 (plane, row, column), for `Cells.of`. Threads may call it at once."""
        stored = np.empty((len(Plane) + 2, window.rows, window.columns), np.int16)
        columns = window.slices[1]
        bands = self._rows(0, window, planes=len(Plane), dtype=np.int16)
        stored[: len(Plane)] = bands[:, :, columns].swapaxes(0, 1)
        flags = self._rows(self._flags_start, window, planes=2, dtype=np.int8)
        stored[len(Plane) :] = flags[:, :, columns].swapaxes(0, 1)
        return stored

    def session(self, scene: Scene, brief: Brief, progress: Progress) -> CombinedSession:
        """Return the detector on `scene`, which is the one that was measured, opened again."""
        with self._lock:
            self._file.seek(self._evidence_start)
            log_odds, valid, *shift = (self._next_array(*layout) for layout in self._layouts)
        evidence = Evidence(
            log_odds=log_odds,
            valid=np.unpackbits(valid, axis=1, count=scene.grid.columns).view(bool),
            cell=self._cell,
            cell_size=self._cell_size,
            shift=shift[0] if shift else None,
        )
        return CombinedSession(scene, brief, progress, model=self._model, evidence=evidence)

    def _append_bands(self, stack: np.ndarray) -> None:
        bands = stack[_CHANNELS]
        np.copyto(bands[Plane.BLUE], stack[Channel.GREEN], where=np.isnan(bands[Plane.BLUE]))
        steps = np.clip(bands / _STEP, _MISSING + 1, -_MISSING - 1)
        steps[np.isnan(steps)] = _MISSING
        self._append(steps.swapaxes(0, 1).astype(np.int16, order="C"))

    def _append_evidence(self, evidence: Evidence) -> None:
        self._cell = evidence.cell
        self._cell_size = evidence.cell_size
        odds = evidence.log_odds[Output.CLOUD]
        has_data = evidence.valid[:: evidence.cell, :: evidence.cell]
        is_snowy = has_data & (evidence.log_odds[Output.SNOW] > _SNOWY)
        is_clear = has_data & ~is_snowy & ~dilate(has_data & (odds > _CLEAR_ODDS), 1)
        self.clear_share = np.count_nonzero(is_clear) / max(np.count_nonzero(has_data), 1)
        planes = np.empty((len(odds), 2, odds.shape[1]), np.int8)
        planes[:, 0] = odds / _ODDS_STEP
        planes[:, 1] = _HAS_DATA * has_data.view(np.int8) + _IS_CLEAR * is_clear.view(np.int8)
        planes[:, 1] += _IS_SNOWY * is_snowy.view(np.int8)
        self._flags_start = self._file.tell()
        self._append(planes)

        arrays = [evidence.log_odds, np.packbits(evidence.valid, axis=1)]
        arrays += [] if evidence.shift is None else [evidence.shift]
        self._evidence_start = self._file.tell()
        self._layouts = [(array.shape, array.dtype) for array in arrays]
        for array in arrays:
            self._append(array)

    def _append(self, array: np.ndarray) -> None:
        with _as_output_error(self._folder):
            self._file.write(np.ascontiguousarray(array).view(np.uint8).data)
            self._file.flush()

    def _rows(self, start: int, window: Window, *, planes: int, dtype: type) -> np.ndarray:
        """Return the whole rows (row, plane, column) under a window, of the array that begins at byte `start`."""
        row_bytes = planes * self.grid.columns * np.dtype(dtype).itemsize
        with self._lock:
            self._file.seek(start + window.row * row_bytes)
            return self._next_array((window.rows, planes, self.grid.columns), np.dtype(dtype))

    def _next_array(self, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        array = np.empty(shape, dtype)
        self._file.readinto(array.view(np.uint8).data)
        return array


@contextmanager
def _as_output_error(folder: Path | None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "choose an output folder" if folder else "set TMPDIR to a folder"
        raise OutputError(
            f"The dates' temporary files cannot be written to {folder or tempfile.gettempdir()} ({error.strerror}); "
            f"{remedy} with free space, or use a smaller area."
        ) from None


def _grid_of_cells(grid: Grid, cell: int) -> Grid:
    if cell == 1:
        return grid
    rows, columns = (-(-side // cell) for side in grid.shape)
    whole_cells = Grid(rows * cell, columns * cell, grid.geotransform, grid.crs, grid.control_points)
    return whole_cells.resized(rows, columns)
