"""Fetching the clips of several scenes at a time. One that fails does not stop the rest."""

from __future__ import annotations

import threading
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError
from ...core.grid import Grid
from ...core.progress import Progress
from ...network import limits
from ...network.failures import FetchError
from ...network.pauses import Pauses
from ...readers.formats.gdal_raster import open_stored
from .assets import SceneAssets, quality_asset
from .clips import write_clip
from .listing import Listing
from .query import Catalogue
from .store import ClipStore, place_of, quality_path, record_of
from .tokens import Tokens

_MOST_OUTAGES_IN_A_ROW = 12


def lacks_quality(scene: Listing, clip: Path) -> bool:
    """Whether a scene has a quality band that does not lie beside its clip."""
    quality = quality_asset(scene)
    return quality is not None and not quality_path(clip, quality[0]).is_file()


class Outcome(NamedTuple):
    """With both a `clip` and an `error`, only the quality band has failed."""

    clip: Path | None
    error: InputError | None = None

    @property
    def is_outage(self) -> bool:
        """Whether the server is at fault, and not this one scene."""
        if not isinstance(self.error, FetchError):
            return False
        status = self.error.status
        return status is None or status == HTTPStatus.TOO_MANY_REQUESTS or status >= HTTPStatus.INTERNAL_SERVER_ERROR


class Fetcher:
    """Fetches the clips of one search. Use it once."""

    def __init__(self, catalogue: Catalogue, store: ClipStore, pauses: Pauses, progress: Progress) -> None:
        self._catalogue = catalogue
        self._store = store
        self._pauses = pauses
        self._progress = progress
        self._has_stopped = threading.Event()
        self._in_worker = Progress(is_cancelled=lambda: self._has_stopped.is_set() or progress.is_cancelled())
        self._tokens = Tokens(pauses, self._in_worker)
        self._outages_in_a_row = 0
        self._lock = threading.Lock()

    def outcomes(self, clips: dict[Listing, Path | None], at_a_time: int) -> dict[Listing, Outcome]:
        """Fetch what each scene lacks. Its value in `clips` is the clip that it has, if any."""
        outcomes = {}
        pool = ThreadPoolExecutor(at_a_time, thread_name_prefix="clips")
        try:
            running = {pool.submit(self._outcome, scene, clip): scene for scene, clip in clips.items()}
            while running:
                self._progress.report(1 - len(running) / len(clips))
                for future in wait(running, limits.CANCEL_CHECK_TIME, FIRST_COMPLETED).done:
                    scene = running.pop(future)
                    outcomes[scene] = future.result()
                    if outcomes[scene].error is None:
                        self._progress.info(f"Fetched {scene.id} ({len(clips) - len(running)} of {len(clips)}).")
        finally:
            self._has_stopped.set()
            pool.shutdown(cancel_futures=True)
        return outcomes

    def _outcome(self, scene: Listing, clip: Path | None) -> Outcome:
        """Once the server has failed many scenes in a row, the rest do not wait for their own time limits."""
        if self._outages_in_a_row >= _MOST_OUTAGES_IN_A_ROW:
            return Outcome(clip, InputError("Its server failed for too many scenes in a row; try again later."))
        assets = SceneAssets(scene, self._catalogue, self._tokens, self._pauses, self._in_worker)
        try:
            clip = clip or self._write_bands(scene, assets)
            self._write_quality(scene, assets, clip)
            outcome = Outcome(clip)
        except InputError as error:
            outcome = Outcome(clip, error.with_traceback(None))  # which would keep the fetched blocks in memory
        with self._lock:
            self._outages_in_a_row = self._outages_in_a_row + 1 if outcome.is_outage and not clip else 0
        return outcome

    def _write_bands(self, scene: Listing, assets: SceneAssets) -> Path:
        path = self._store.path_for(scene)
        with closing(assets.open_bands()) as raster:
            windows = self._store.windows_for(raster, raster.grid)
            write_clip(raster, windows, path, record_of(scene, raster.grid, windows), self._in_worker)
        if quality := quality_asset(scene):  # one that is here belongs to the clip that was replaced
            with suppress(OSError):
                quality_path(path, quality[0]).unlink()
        return path

    def _write_quality(self, scene: Listing, assets: SceneAssets, clip: Path) -> None:
        quality = quality_asset(scene)
        if quality is None:
            return
        name, asset = quality
        with closing(open_stored(str(clip), ["GTiff"])) as bands:
            whole, held = place_of(bands)
        with closing(assets.open(asset)) as raster:
            found = (raster.grid.window_over(*_bounds_of(whole.cropped(window))) for window in held)
            if windows := list(filter(None, found)):
                write_clip(raster, windows, quality_path(clip, name), {}, self._in_worker)


def _bounds_of(grid: Grid) -> tuple[float, float, float, float]:
    x, step_x, _, y, _, step_y = grid.placement()
    return x, y + step_y * grid.rows, x + step_x * grid.columns, y
