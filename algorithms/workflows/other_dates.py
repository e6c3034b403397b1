"""OTHER_DATES: one image's mask, refined by more images of its place."""

from __future__ import annotations

from contextlib import ExitStack, closing

from ..core.errors import AreaMissed, InputError
from ..core.grid import Grid, Window
from ..core.progress import Progress
from ..core.scene import Scene
from ..detectors.combined.session import CombinedSession
from ..detectors.session import Brief
from ..masks.regrid import overlap, window_under
from ..readers.inference.dates import date_of
from ..series import Date
from ..series.other_dates.compare import NEAREST_DATES, by_nearness, compare, place_on
from ..series.other_dates.observation import Observation
from .job import Job

# Metres of the other dates that are read around the image, so that the network sees the surroundings of its edge.
_MARGIN = 600.0


def measure_with_other_dates(job: Job, brief: Brief, progress: Progress) -> CombinedSession:
    """Measure a job's scene and the nearest of its other dates, and return the detector with what they add."""
    dates = _nearest_first(job)
    share = 0.9 / (1 + min(len(dates), NEAREST_DATES))
    with ExitStack() as files:
        own = files.enter_context(closing(Observation(job.scene, brief, progress.part(0, share))))
        others: list[Observation] = []
        for date in dates:
            if len(others) == NEAREST_DATES:
                break
            start = share * (1 + len(others))
            try:
                other = files.enter_context(closing(_observed(date, job.scene, progress.part(start, start + share))))
            except (AreaMissed, InputError) as error:
                progress.warn(f"{date.name} is left out of OTHER_DATES: {error}")
                continue
            if place_on(own, other, progress):
                others.append(other)
            else:
                progress.warn(f"{date.name} cannot be placed on {job.scene.name}, so it is left out; check its CRS.")
        odds = compare(own, others, progress.part(0.9, 1))
        session = own.session(job.scene, brief, progress.in_worker())
    if odds is None:
        progress.warn(f"No other date shows the clear ground of {job.scene.name}; add more to OTHER_DATES.")
    else:
        progress.info(f"It is compared with {', '.join(other.name for other in others)}.")
        session.add_other_dates(odds)
    return session


def _nearest_first(job: Job) -> list[Date]:
    """A copy of the image under another name has its day, and is left out."""
    day = date_of(job.part.whole)
    dates = [date for date in job.other_series if day is None or date.day != day]
    return [dates[index] for index in by_nearness([date.day for date in dates], day, position=0)]


def _observed(date: Date, near: Scene, progress: Progress) -> Observation:
    quiet = Progress(on_fraction=progress.on_fraction, is_cancelled=progress.is_cancelled)
    with date.open(quiet.in_worker()) as scene:
        window = _window_to_read(near.grid, scene.grid)
        if window is None:
            raise AreaMissed(f"it lies outside {near.name}; give images of the same place.")
        part = scene if window == Window(0, 0, *scene.grid.shape) else scene.cropped(window)
        # The colours' shift takes several times as long as the rest, and matters little to which ground is clear.
        return Observation(part, Brief(changes={"use_parallax": "off"}), quiet)


def _window_to_read(target: Grid, grid: Grid) -> Window | None:
    """Return the pixels of `grid` that lie under `target`, with a margin. It begins on an even pixel, as cells do."""
    whole = Window(0, 0, *grid.shape)
    if not (target.is_located and grid.is_located) or grid.control_points:
        return whole
    around = window_under(target, grid)
    if around is None:
        return None
    margin = 2 * round(_MARGIN / (grid.pixel_size() or _MARGIN) / 2)
    top, left = (start - start % 2 - margin for start in (around.row, around.column))
    bottom = around.row + around.rows + margin
    right = around.column + around.columns + margin
    return overlap(Window(top, left, bottom - top, right - left), whole)
