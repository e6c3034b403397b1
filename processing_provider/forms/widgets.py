"""Small additions to the widgets that Processing makes for our parameters, in the toolbox, batches and the modeler.

The widgets stay QGIS's own, so values, expressions and a model's inputs work as they always do. From QGIS 3.44 on,
Processing gets them from `WidgetFactory`. Older versions call one of the two classes that a parameter's metadata names.
"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingParameterDefinition, QgsProject, QgsSettings
from qgis.gui import (
    QgsGui,
    QgsProcessingGui,
    QgsProcessingMapLayerComboBox,
    QgsProcessingParameterWidgetFactoryInterface,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QDoubleSpinBox,
    QFileDialog,
    QLineEdit,
    QSpinBox,
    QToolButton,
    QWidget,
)

from .preselection import IMAGE, preselected
from .widget_hook import WIDGET_TYPE

_LAST_FOLDER = "/Processing/LastInputPath"
_LAYER_TYPES = ("raster", "layer")
_STEPPING_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)
# Python would collect these while Qt still uses them, and their code would then not run.
_alive: list[QObject] = []


class WidgetFactory(QgsProcessingParameterWidgetFactoryInterface):
    """Makes the widget of each parameter whose metadata has WIDGET_TYPE."""

    def parameterType(self) -> str:
        return WIDGET_TYPE

    def createWidgetWrapper(self, parameter: QgsProcessingParameterDefinition, kind: Any) -> Any:
        """QGIS gives out its own wrapper only for a parameter that names no factory, so the name is hidden here."""
        metadata = parameter.metadata()
        usual = {name: value for name, value in metadata["widget_wrapper"].items() if name != "widget_type"}
        parameter.setMetadata({**metadata, "widget_wrapper": usual})
        try:
            return _wrapper_with_additions(parameter, kind)
        finally:
            parameter.setMetadata(metadata)


class DefaultShown:
    """For QGIS before 3.44, which calls a class with the parameter and its dialog, and uses what it gets."""

    def __new__(cls, parameter: QgsProcessingParameterDefinition, dialog: QWidget, *_: int, **__: Any) -> Any:
        place = type(dialog).__name__
        if place == "ModelerParametersDialog":
            registry = QgsGui.processingGuiRegistry()
            wrapper = registry.createModelerParameterWidget(dialog.model, dialog.childId, parameter, dialog.context)
            _make_additions(parameter, wrapper)
        else:
            kinds = QgsProcessingGui.WidgetType
            kind = kinds.Batch if place == "BatchAlgorithmDialog" else kinds.Standard
            wrapper = _wrapper_with_additions(parameter, kind)
        wrapper.setDialog(dialog)
        return wrapper


class FolderOffered(DefaultShown):
    """The same under another name, which a saved copy of an example model may hold."""


def _wrapper_with_additions(parameter: QgsProcessingParameterDefinition, kind: Any) -> Any:
    is_required = not parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
    is_modeler = kind == QgsProcessingGui.WidgetType.Modeler
    start = None
    if parameter.type() in _LAYER_TYPES and is_required and not is_modeler and not parameter.defaultValue():
        start = preselected(_holds(parameter))
        parameter.setGuiDefaultValueOverride(start)  # without one, the dialog would then choose the active layer
    wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(parameter, kind)
    widget = wrapper.createWrappedWidget(_context())  # the dialog gets this same one when it asks
    _keep_alive(widget)
    _make_additions(parameter, widget)
    if start == "":  # a required list ignores an empty value, and would show its first layer
        for layers in _parts(widget, QComboBox):
            layers.setCurrentIndex(-1)
    return wrapper


def _holds(parameter: QgsProcessingParameterDefinition) -> str:
    return str(parameter.metadata()["widget_wrapper"].get("holds", IMAGE))


def _make_additions(parameter: QgsProcessingParameterDefinition, widget: QWidget) -> None:
    """Give a list of images a button for a folder, and show `unset_text` in a number, list or text that is unset.

    A number's arrows go from `start`, by `step`. These three are in the parameter's metadata.
    """
    options = parameter.metadata()["widget_wrapper"]
    if parameter.type() in _LAYER_TYPES:
        if _holds(parameter) != IMAGE:  # only a product can be a folder
            return
        for layers in _parts(widget, QgsProcessingMapLayerComboBox):
            button = _FolderButton(layers)
            first_row = layers.layout().itemAt(0).layout()
            (layers.layout() if first_row is None else first_row).addWidget(button, 0, Qt.AlignmentFlag.AlignTop)
            _keep_alive(button)
    elif parameter.type() == "number":
        for box in _parts(widget, QAbstractSpinBox):
            box.setSpecialValueText(options["unset_text"])
            box.setSingleStep(max(1, round(options["step"])) if isinstance(box, QSpinBox) else options["step"])
            _keep_alive(_StepFromDefault(box, options["start"]))
    elif parameter.type() == "enum":
        for entries in _parts(widget, QComboBox):
            if entries.count() == len(parameter.options()) + 1 and entries.itemText(1) == parameter.options()[0]:
                entries.setItemText(0, options["unset_text"])
    else:
        for line in _parts(widget, QLineEdit):
            line.setPlaceholderText(options["unset_text"])


def _keep_alive(thing: QObject) -> None:
    _alive[:] = [*(each for each in _alive if not sip.isdeleted(each)), thing]


class _FolderButton(QToolButton):
    def __init__(self, layers: QgsProcessingMapLayerComboBox) -> None:
        super().__init__(layers)
        self.setObjectName("productFolder")
        self.setIcon(QgsApplication.getThemeIcon("/mIconFolderOpen.svg"))
        self.setText("Folder…")
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.setToolTip("Choose a product's folder, such as a .SAFE or an unpacked Landsat scene")
        self.clicked.connect(self._choose)

    def _choose(self) -> None:
        folder = QFileDialog.getExistingDirectory(self, "Choose a product", QgsSettings().value(_LAST_FOLDER, ""))
        if folder:
            QgsSettings().setValue(_LAST_FOLDER, folder)
            sip.cast(self.parentWidget(), QgsProcessingMapLayerComboBox).setValue(folder, _context())


class _StepFromDefault(QObject):
    """An unset box holds a value just under its range, from which a step would land on the minimum."""

    def __init__(self, box: QSpinBox | QDoubleSpinBox, start: float) -> None:
        super().__init__(box)
        self._start = round(start) if isinstance(box, QSpinBox) else float(start)
        box.installEventFilter(self)

    def eventFilter(self, box: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind not in (QEvent.Type.MouseButtonPress, QEvent.Type.KeyPress, QEvent.Type.Wheel):
            return False
        if box.value() != box.minimum():
            return False
        if kind == QEvent.Type.Wheel and not box.hasFocus():  # scrolling the form must set nothing
            event.ignore()
            return True
        if kind == QEvent.Type.KeyPress and event.key() not in _STEPPING_KEYS:
            if event.text() and event.text() in "0123456789-.," and box.text() == box.specialValueText():
                box.selectAll()  # so that the number replaces the words
        elif kind != QEvent.Type.MouseButtonPress or event.button() == Qt.MouseButton.LeftButton:
            box.setValue(self._start)  # a click on the text goes to the box's child, so this one is on an arrow
        return False


def _parts(widget: QWidget, kind: type) -> list[Any]:
    """Return a widget and its children, where they are of a kind. PyQt takes some of QGIS's for plain widgets."""
    found = (each for each in (widget, *widget.findChildren(QWidget)) if each.inherits(kind.__name__))
    return [each if isinstance(each, kind) else sip.cast(each, kind) for each in found]


def _context() -> QgsProcessingContext:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context
