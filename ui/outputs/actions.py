"""The buttons that carry a tuning out of the window: presets, the full run, the form and the command."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Callable

from qgis.core import QgsProcessingUtils
from qgis.PyQt.QtWidgets import QApplication, QHBoxLayout, QPushButton, QWidget

from ...algorithms.detectors.declaration import MASK
from ...algorithms.workflows.origin import scene_title
from ...algorithms.workflows.presets import read_preset
from ...algorithms.workflows.preview import Source
from ...processing_provider.forms.parameters import PRESET_FILTER
from ...processing_provider.layers import is_temporary
from ..inputs.loader import Loader
from ..inputs.sources import Sources
from ..state.tuner import Tuner
from ..widgets.files import ask_to_open, ask_to_save
from ..widgets.status import Status
from .export import algorithm_of, command_of, parameters_of
from .full_run import start_full_run

_ALWAYS_ENABLED = ("Reset all", "Load preset…")
_RUNS = ("Run at full resolution", "Save mask…")


class Actions(QWidget):
    """The row of buttons at the foot of the window."""

    def __init__(self, tuner: Tuner, sources: Sources, loader: Loader, status: Status) -> None:
        super().__init__()
        self._tuner = tuner
        self._sources = sources
        self._loader = loader
        self._status = status
        self.form: QWidget | None = None
        self.buttons: dict[str, QPushButton] = {}
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self._add("Reset all", self._reset, "Put every setting back to its default. Your strokes stay.")
        self._add("Load preset…", self._load_preset, "Take the settings of a preset, or of an earlier mask")
        self._add("Save preset…", self._save_preset, "Keep the settings, for other images or a batch")
        layout.addStretch()
        self._add("Copy command", self._copy, "Copy the qgis_process command that makes this mask")
        self._add("Open in Processing…", self._open_form, "Open the detector's form with these settings")
        self._add("Run at full resolution", self._run, "Add the mask to the project as a temporary layer")
        self._add(
            "Save mask…",
            self._save_mask,
            "Save the whole mask, with its settings and strokes, and load it",
        )
        tuner.cleared.connect(self._enable)
        tuner.framed.connect(self._enable)
        tuner.background.progressed.connect(self._enable)
        self._enable()

    def _add(self, text: str, action: Callable[[], None], tip: str) -> None:
        def act() -> None:
            with self._status.reporting():
                action()

        button = QPushButton(text)
        button.setToolTip(tip)
        button.clicked.connect(act)
        self.buttons[text] = button
        self.layout().addWidget(button)

    def _enable(self) -> None:
        is_running = self._tuner.background.has("run")
        for text, button in self.buttons.items():
            is_ready = self._tuner.frame is not None and not (is_running and text in _RUNS)
            button.setEnabled(is_ready or text in _ALWAYS_ENABLED)

    def _reset(self) -> None:
        self._status.clear_message()
        self._tuner.reset()

    def _load_preset(self) -> None:
        if path := ask_to_open(self, "Load a preset", PRESET_FILTER):
            self._status.reset()
            self._loader.take_preset(read_preset(path))

    def _save_preset(self) -> None:
        preset = self._tuner.preset()
        if preset and (path := ask_to_save(self, "Save the preset", f"{self._tuner.detector}.json", "JSON")):
            preset.write(path, self._tuner.input_files())
            self._status.show_message(
                f"{Path(path).name} is saved. Give it to the detector, or to a batch, as SETTINGS."
            )

    def _copy(self) -> None:
        QApplication.clipboard().setText(command_of(self._tuner, self._sources))
        strokes = self._tuner.strokes
        if strokes.all and not strokes.file:
            self._status.warn(
                "The command is on the clipboard. It reads your strokes from a temporary file; to run it after "
                "QGIS is closed, save the strokes and copy again."
            )
        else:
            self._status.show_message("The qgis_process command is on the clipboard.")

    def _open_form(self) -> None:
        import processing

        parameters = parameters_of(self._tuner, self._sources)
        self.form = processing.createAlgorithmDialog(algorithm_of(self._tuner), parameters)
        self.form.show()

    def _run(self) -> None:
        self._start(QgsProcessingUtils.generateTempFilename("mask.tif"), "is in the project as a temporary layer")

    def _save_mask(self) -> None:
        source = self._tuner.full_source()
        if source and (path := ask_to_save(self, "Save the mask", self._suggested_path(source), "GeoTIFF")):
            self._start(path, f"is saved as {Path(path).name} and added to the project")

    def _suggested_path(self, source: Source) -> str:
        """Return the mask that was opened or saved before, a path beside the given mask, or else just a name."""
        last = self._tuner.masks.get(source.path)
        start = source.request.inputs.get(MASK.name)
        if last and not is_temporary(last):
            return last
        if start and not is_temporary(start):
            return f"{os.path.splitext(start)[0]}_painted.tif"
        return f"{scene_title(source.path)}_mask.tif"

    def _start(self, path: str, where: str) -> None:
        start_full_run(
            self._tuner,
            path,
            lambda cover: self._status.show_message(f"The mask has {cover:.1f} % cloud, and {where}."),
        )
        self._enable()
