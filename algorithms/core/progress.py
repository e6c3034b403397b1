"""Progress, cancelling and log messages for long work, without any knowledge of QGIS."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

from .errors import Cancelled
from .links import without_secrets


def _ignore(_: object) -> None:
    return None


@dataclass(frozen=True)
class Progress:
    """Callbacks for progress (0 to 1), cancelling and log lines. The default is silent and never cancels."""

    on_fraction: Callable[[float], None] = _ignore
    is_cancelled: Callable[[], bool] = lambda: False
    info: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore

    def check(self) -> None:
        """Raise Cancelled if the user asked to stop."""
        if self.is_cancelled():
            raise Cancelled

    def report(self, fraction: float) -> None:
        """Report how much is done, and stop here if cancelled."""
        self.on_fraction(fraction)
        self.check()

    def redacted(self) -> Progress:
        """Return a progress whose log lines have lost the passwords and queries of their links."""
        return replace(
            self,
            info=lambda line: self.info(without_secrets(line)),
            warn=lambda line: self.warn(without_secrets(line)),
        )

    def in_worker(self) -> Progress:
        """Return a progress that only cancels, for work whose caller does the reporting."""
        return Progress(is_cancelled=self.is_cancelled)

    def part(self, start: float, end: float) -> Progress:
        """Return the progress of a step that fills `start` to `end` of this work."""
        return replace(self, on_fraction=lambda fraction: self.on_fraction(start + (end - start) * fraction))


SILENT = Progress()
