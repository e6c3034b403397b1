"""Choosing the image, the detector, the area and the other inputs."""

from __future__ import annotations

from dataclasses import replace

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QWidget

from ...algorithms.core.declarations import Value
from ...algorithms.core.reading import ReadingSettings
from ...algorithms.detectors.declaration import MASK
from ...algorithms.detectors.given_mask import GIVEN_MASK
from ...algorithms.detectors.registry import DETECTORS, second_inputs
from ...algorithms.rasters.area import Area
from ...algorithms.rasters.features import read_layer
from ...algorithms.workflows.presets import Preset
from ...algorithms.workflows.preview import Source
from ...algorithms.workflows.request import Request
from ..widgets.controls import Controls
from .dates import DatesPicker
from .extent import ExtentField
from .picker import Picker


class Sources(QWidget):
    """`changed` is sent when the same image is to be measured again. The image's own picker tells of a new one.

    `more` holds the rarer inputs. It is no child of this widget, so that the window can put it among what scrolls.
    """

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.image = Picker("Image")
        self.image.setToolTip("An image or a product; or any mask of one, to go on from where it stands.")
        self.detector = QComboBox()
        self.detector.addItem("Automatic", None)
        for detector in DETECTORS.values():
            self.detector.addItem(detector.name, detector.id)
        self.given_mask = Picker("Mask")
        self.given_mask.setToolTip(f"<b>MASK</b><br>{MASK.help}")
        self.other_dates = DatesPicker()
        self.area = Picker("Area", rasters=False, polygons=True)
        self.area.setToolTip("Polygons, in any CRS. The mask and its cloud cover are limited to them.")
        self.extent = ExtentField()
        self.reference = Picker("Reference", polygons=True)
        self.reference.setToolTip("A true mask, or labelled polygons, against which the mask is scored as you tune.")
        self.inputs = {name: Picker(each.label, polygons=each.takes_polygons) for name, each in second_inputs().items()}
        self.reading = Controls(ReadingSettings, folded_title=None)
        self.more = QgsCollapsibleGroupBoxBasic("More inputs")
        self._reading_changes: dict[str, Value] = {}
        self._lay_out()
        self._show_reading({})
        self.detector.activated.connect(self._take_detector)
        self.other_dates.chosen.connect(self.changed)
        self.extent.changed.connect(self.changed)
        self.reading.changed.connect(self._change_reading)
        for picker in (self.given_mask, self.area, *self.inputs.values()):
            picker.chosen.connect(self.changed)

    def source(self) -> Source | None:
        """Return all that the widgets say, or None if there is no image."""
        path = self.image.path()
        if not path:
            return None
        areas = []
        if polygons := self.area.path():
            areas.append(Area.of_layer(read_layer(polygons)))
        if box := self.extent.box():
            west, east, south, north = box
            areas.append(Area.of_box(west, south, east, north))
        given = {**self._reading_changes, **{name: picker.path() for name, picker in self.inputs.items()}}
        mask = self.given_mask.path()
        request = Request.of(
            {**given, MASK.name: mask}, detector=None if mask else self.detector.currentData(), areas=areas
        )
        return Source(path, replace(request, other_dates=self.other_dates.paths))

    def show_preset(self, preset: Preset) -> None:
        """Show a preset's detector, second inputs and reading settings, without a signal."""
        self.detector.setCurrentIndex(self.detector.findData(preset.detector))
        self.given_mask.show_path(preset.inputs.get(MASK.name))
        self.other_dates.show_paths(preset.other_dates)
        for name, picker in self.inputs.items():
            picker.show_path(preset.inputs.get(name))
        self._show_reading(ReadingSettings.checked(preset.reading))
        if preset.inputs.keys() - {MASK.name} or preset.reading or preset.other_dates:
            self.more.setCollapsed(False)

    def forget_image(self) -> None:
        """Empty what was said of the last image. Polygons of interest serve for other dates, so they stay."""
        self.other_dates.show_paths(())
        for picker in (self.given_mask, self.reference, *self.inputs.values()):
            picker.show_path(None)
        self.extent.show_box(None)
        declarations = ReadingSettings.declarations()
        own = {name for name, each in declarations.items() if each.describes_file or each.describes_scene}
        self._show_reading({name: value for name, value in self._reading_changes.items() if name not in own})

    def show_detector(self, detector: str | None) -> None:
        """Say which one the automatic choice came to."""
        if detector == GIVEN_MASK.id:
            self.detector.setCurrentIndex(0)
            self.detector.setItemText(0, "None: the mask below")
            return
        is_automatic = self.detector.currentIndex() == 0
        text = f"Automatic: {DETECTORS[detector].name}" if detector and is_automatic else "Automatic"
        self.detector.setItemText(0, text)

    def _lay_out(self) -> None:
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addRow("Image", self.image)
        layout.addRow("Detector", self.detector)
        layout.addRow("Mask", self.given_mask)
        layout.addRow("Area", self.area)
        layout.addRow("Extent", self.extent)
        folded = QFormLayout(self.more)
        folded.addRow("Reference", self.reference)
        folded.addRow("Other dates", self.other_dates)
        for name, each in second_inputs().items():
            self.inputs[name].setToolTip(each.help)
            folded.addRow(each.label, self.inputs[name])
        folded.addRow(self.reading)
        self.more.setCollapsed(True)

    def _take_detector(self, index: int) -> None:
        if index:
            self.given_mask.show_path(None)
        self.changed.emit()

    def _change_reading(self, name: str, value: Value) -> None:
        merged = {**self._reading_changes, name: value}
        self._show_reading({name: value for name, value in merged.items() if value is not None})
        self.changed.emit()

    def _show_reading(self, changes: dict[str, Value]) -> None:
        settings = ReadingSettings().changed(changes)
        self._reading_changes = settings.changes()
        self.reading.show_values(settings.values(), self._reading_changes)
