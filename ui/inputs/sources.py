"""Choosing the image, the detector, the area and the other inputs."""

from __future__ import annotations

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QWidget

from ...algorithms.core.declarations import Value
from ...algorithms.core.reading import ReadingSettings
from ...algorithms.detectors.registry import DETECTORS, second_inputs
from ...algorithms.rasters.area import Area
from ...algorithms.rasters.features import read_layer
from ...algorithms.workflows.presets import Preset
from ...algorithms.workflows.preview import Source
from ...algorithms.workflows.request import Request
from ..widgets.controls import Controls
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
        self.image.setToolTip("An image or a product; or a mask, to go on from its image and its settings.")
        self.detector = QComboBox()
        self.detector.addItem("Automatic", None)
        for detector in DETECTORS.values():
            self.detector.addItem(detector.name, detector.id)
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
        self.detector.activated.connect(lambda _: self.changed.emit())
        self.extent.changed.connect(self.changed)
        self.reading.changed.connect(self._change_reading)
        for picker in (self.area, *self.inputs.values()):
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
        return Source(path, Request.of(given, detector=self.detector.currentData(), areas=areas))

    def show_preset(self, preset: Preset) -> None:
        """Show a preset's detector, second inputs and reading settings, without a signal."""
        self.detector.setCurrentIndex(self.detector.findData(preset.detector))
        for name, picker in self.inputs.items():
            picker.show_path(preset.inputs.get(name))
        self._show_reading(ReadingSettings.checked(preset.reading))
        if preset.inputs or preset.reading:
            self.more.setCollapsed(False)

    def forget_image(self) -> None:
        """Empty what was said of the last image. Polygons of interest serve for other dates, so they stay."""
        for picker in (self.reference, *self.inputs.values()):
            picker.show_path(None)
        self.extent.show_box(None)
        declarations = ReadingSettings.declarations()
        own = {name for name, each in declarations.items() if each.describes_file or each.describes_scene}
        self._show_reading({name: value for name, value in self._reading_changes.items() if name not in own})

    def show_detector(self, detector: str | None) -> None:
        """Say which one the automatic choice came to."""
        is_automatic = self.detector.currentIndex() == 0
        text = f"Automatic: {DETECTORS[detector].name}" if detector and is_automatic else "Automatic"
        self.detector.setItemText(0, text)

    def _lay_out(self) -> None:
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addRow("Image", self.image)
        layout.addRow("Detector", self.detector)
        layout.addRow("Area", self.area)
        layout.addRow("Extent", self.extent)
        folded = QFormLayout(self.more)
        folded.addRow("Reference", self.reference)
        for name, each in second_inputs().items():
            self.inputs[name].setToolTip(each.help)
            folded.addRow(each.label, self.inputs[name])
        folded.addRow(self.reading)
        self.more.setCollapsed(True)

    def _change_reading(self, name: str, value: Value) -> None:
        merged = {**self._reading_changes, name: value}
        self._show_reading({name: value for name, value in merged.items() if value is not None})
        self.changed.emit()

    def _show_reading(self, changes: dict[str, Value]) -> None:
        settings = ReadingSettings().changed(changes)
        self._reading_changes = settings.changes()
        self.reading.show_values(settings.values(), self._reading_changes)
