"""The line under the map: the last message, and the progress of a slow job with its Cancel button."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from html import escape

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QWidget

from ...algorithms.core.errors import CloudsieveError
from ..state.tuner import Tuner
from .labels import rich_label

_JOB_TITLES = {
    "preset": "Opening",
    "measure": "Measuring",
    "frame": "Drawing",
    "exact frame": "Drawing",
    "prepare": "Reading",
    "match": "Matching the shadows",
    "fit": "Fitting",
    "overview": "Drawing the overview",
    "run": "Running",
}
_PROGRESS_DELAY_SECONDS = 0.5  # a quicker frame shows no progress bar
_QUICK_JOBS = ("frame", "exact frame", "prepare")


class Status(QWidget):
    """A message, a progress bar and a Cancel button."""

    def __init__(self, tuner: Tuner) -> None:
        super().__init__()
        self._tuner = tuner
        self._lasting_warning = ""  # a warning about the measuring, which holds until the next one
        self.message = rich_label()
        self.progress = QProgressBar()
        self.progress.setFixedWidth(15 * self.fontMetrics().height())
        self.cancel = QPushButton("Cancel")
        self.cancel.clicked.connect(self._cancel)
        self.message.setMinimumHeight(self.cancel.sizeHint().height())
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.message, 1)
        layout.addWidget(self.progress)
        layout.addWidget(self.cancel)
        for worker in (tuner.worker, tuner.background):
            worker.failed.connect(self.warn)
            worker.logged.connect(self._log)
            worker.progressed.connect(self._show_progress)
        self._show_progress()

    def show_message(self, text: str) -> None:
        self.message.setText(escape(text))

    def warn(self, text: str) -> None:
        self.message.setText(f"<b><span style='color:#e0561a'>⚠</span> {escape(text)}</b>")

    def keep_warning(self, text: str) -> None:
        """Show a warning that comes back whenever a later message is cleared, until `reset`."""
        self._lasting_warning = text
        self.warn(text)

    def clear_message(self, text: str = "") -> None:
        """Replace the last message with the lasting warning, or if there is none, with `text`."""
        if self._lasting_warning:
            self.warn(self._lasting_warning)
        else:
            self.show_message(text)

    def reset(self) -> None:
        self._lasting_warning = ""
        self.show_message("")

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show an error that the user can mend, and go on."""
        try:
            yield
        except CloudsieveError as error:
            self.warn(str(error))

    def _cancel(self) -> None:
        self._tuner.worker.cancel()
        self._tuner.background.cancel()
        self.show_message(
            "Cancelled." if self._tuner.preview else "Cancelled; choose the image or the detector again to go on."
        )

    def _log(self, text: str, is_warning: bool) -> None:
        level = Qgis.MessageLevel.Warning if is_warning else Qgis.MessageLevel.Info
        QgsMessageLog.logMessage(text, "Cloudsieve", level, False)
        if is_warning:
            self.keep_warning(text)
        else:
            self.show_message(text)

    def _show_progress(self) -> None:
        jobs = (worker.running() for worker in (self._tuner.worker, self._tuner.background))
        slow = next(
            (job for job in jobs if job and (job.kind not in _QUICK_JOBS or job.seconds > _PROGRESS_DELAY_SECONDS)),
            None,
        )
        self.progress.setVisible(slow is not None)
        self.cancel.setVisible(slow is not None)
        if slow:
            self.progress.setFormat(
                f"{_JOB_TITLES[slow.kind]}: %p %" if slow.fraction else f"{_JOB_TITLES[slow.kind]}…"
            )
            self.progress.setValue(round(100 * slow.fraction))
