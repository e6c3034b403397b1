"""Keeping the match of a large scene's shadows up to date, in the background."""

from __future__ import annotations

import time
from collections.abc import Hashable
from typing import Callable

from ...algorithms.core.progress import Progress
from ...algorithms.masks.shadows import SceneMatch
from ...algorithms.workflows.job import open_job
from ...algorithms.workflows.large_scene import match_whole_scene
from ...algorithms.workflows.preview import Source
from .worker import Worker

# A match takes as long as a run, so a new one waits until the sliders have rested this long.
_REST_SECONDS = 1.0
_POLL_SECONDS = 0.02


class WholeScene:
    """`match` is the newest one, which stands in while another is worked out. `then` is called when it changes."""

    def __init__(self, worker: Worker, then: Callable[[], None]) -> None:
        self.match: SceneMatch | None = None
        self._worker = worker
        self._then = then
        self._found_for: Hashable = None
        self._asked_for: Hashable = None

    def forget(self) -> None:
        """Drop the match, since the image or its inputs are others."""
        self.stop()
        self.match = None
        self._found_for = None

    def stop(self) -> None:
        """Drop the match that is being worked out."""
        self._worker.cancel("match")
        self._asked_for = None

    def update(self, source: Source) -> None:
        """Have a source's match worked out, unless that was asked already. A stroke alone does not renew it."""
        finishing = source.request.finishing
        key = tuple(sorted(source.request.settings.items())), finishing.get("min_height"), finishing.get("max_height")
        if key == self._asked_for:
            return
        self.stop()
        self._asked_for = key
        if key == self._found_for:
            return
        rest = _REST_SECONDS if self.match else 0

        def work(progress: Progress) -> SceneMatch:
            start = time.monotonic() + rest
            while time.monotonic() < start:
                progress.check()
                time.sleep(_POLL_SECONDS)
            quiet = Progress(on_fraction=progress.on_fraction, is_cancelled=progress.is_cancelled)
            with open_job(source.path, source.request, quiet) as job:
                return match_whole_scene(job, quiet)

        def take(match: SceneMatch) -> None:
            self.match = match
            self._found_for = key
            self._then()

        self._worker.submit("match", work, take)
