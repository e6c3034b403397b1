"""Processing's real forms, opened as the desktop opens them. Use it in a QGIS of its own (`support.child`)."""

import os
import sys

import qgis.utils
from qgis.core import QgsApplication, QgsLayerTreeModel, QgsProcessingModelAlgorithm, QgsProject
from qgis.gui import QgsBrowserGuiModel, QgsLayerTreeView, QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtCore import QVariant
from qgis.PyQt.QtWidgets import QMainWindow


class Desktop:
    """The part of QGIS's interface that the forms ask for."""

    def __init__(self):
        self.active_layer = None
        self._window = QMainWindow()
        self._canvas = QgsMapCanvas(self._window)
        self._messages = QgsMessageBar(self._window)
        self._layers = QgsLayerTreeView(self._window)
        self._layers.setModel(QgsLayerTreeModel(QgsProject.instance().layerTreeRoot(), self._layers))
        self._browser = QgsBrowserGuiModel()

    def activeLayer(self):
        return self.active_layer

    def setActiveLayer(self, layer):
        self.active_layer = layer

    def mainWindow(self):
        return self._window

    def mapCanvas(self):
        return self._canvas

    def messageBar(self):
        return self._messages

    def layerTreeView(self):
        return self._layers

    def browserModel(self):
        return self._browser


def start_desktop():
    """Call it before Processing is imported, since its modules keep the interface that they find."""
    qgis.utils.iface = Desktop()
    sys.path.append(os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    return qgis.utils.iface


def toolbox_form(algorithm):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    return AlgorithmDialog(algorithm.create())


def batch_form(algorithm):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    return BatchAlgorithmDialog(algorithm.create())


def modeler_form(algorithm):
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    return ModelerParametersDialog(algorithm.create(), QgsProcessingModelAlgorithm())


FORMS = {"toolbox": toolbox_form, "batch": batch_form, "modeler": modeler_form}


def field_of(form, parameter, kind, name=""):
    """Return a parameter's widget of some kind in any of the forms, and a function that gives the value it sends."""
    if type(form).__name__ == "ModelerParametersDialog":
        holder = form.widget.widget.wrappers[parameter]

        def value():
            return holder.value().staticValue()
    else:
        panel = form.mainWidget()
        is_batch = type(form).__name__ == "BatchAlgorithmDialog"
        wrapper = panel.wrappers[0][panel.parameter_to_column[parameter]] if is_batch else panel.wrappers[parameter]
        holder = wrapper.wrappedWidget()
        value = wrapper.parameterValue
    found = [holder] if isinstance(holder, kind) else holder.findChildren(kind, name or None)
    widget = max(found, key=lambda each: each.isVisibleTo(holder))
    return widget, lambda: None if isinstance(value(), QVariant) else value()
