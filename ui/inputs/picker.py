"""Choosing a layer of the project, or a path."""

from __future__ import annotations

from qgis.core import Qgis, QgsMapLayer, QgsMapLayerProxyModel, QgsProcessingContext, QgsProject, QgsSettings
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QHBoxLayout, QMenu, QToolButton, QWidget

from ...algorithms.workflows.origin import pictured_image
from ...processing_provider.forms.inputs import LabelsParameter, ProductParameter, product_path

LAST_FOLDER = "/Processing/LastInputPath"


class Picker(QWidget):
    """A list of layers, with a button for a file or a folder. `chosen` is sent only when the user chooses."""

    chosen = pyqtSignal()

    def __init__(self, name: str, *, rasters: bool = True, polygons: bool = False) -> None:
        super().__init__()
        self._parameter = (LabelsParameter if polygons else ProductParameter)(name, name, optional=True)
        self._path = ""
        self._layer_id = ""
        kinds = getattr(Qgis, "LayerFilter", None) or QgsMapLayerProxyModel.Filter
        self.layers = QgsMapLayerComboBox()
        if rasters and polygons:
            # In later versions of QGIS, two filters that are joined make an integer, which must be made flags again.
            flags = type(self.layers.filters())
            self.layers.setFilters(flags(kinds.RasterLayer | kinds.PolygonLayer))
        else:
            self.layers.setFilters(kinds.RasterLayer if rasters else kinds.PolygonLayer)
        self.layers.setAllowEmptyLayer(True)
        self.layers.setCurrentIndex(0)
        self.layers.setAccessibleName(name)
        self.layers.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.layers.activated.connect(self._take_entry)
        QgsProject.instance().layersWillBeRemoved.connect(self._keep_the_file)
        menu = QMenu(self)
        menu.addAction("File…", self._ask_for_file)
        if rasters:
            menu.addAction("Folder…", self._ask_for_folder)
        button = QToolButton()
        button.setText("…")
        button.setMenu(menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.layers, 1)
        layout.addWidget(button)

    def choose(self, path: str) -> None:
        """Show a path, and send `chosen`."""
        if path:
            self.show_path(path)
            self.chosen.emit()

    def choose_layer(self, layer: QgsMapLayer) -> None:
        """Show a layer, and send `chosen`."""
        self.layers.setLayer(layer)
        self._take_entry()

    def path(self) -> str | None:
        """Return the file or folder behind the choice. For the picture under a mask, it is that of its image."""
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        listed = self._path if self.layers.currentIndex() > 0 else None
        path = product_path(self._parameter, self.layers.currentLayer() or listed, context)
        return path and pictured_image(path)

    def show_path(self, path: str | None) -> None:
        """Show a path, or nothing, without a signal."""
        self._path = path or ""
        self._layer_id = ""
        name = self._path.replace("\\", "/").rstrip("/").rpartition("/")[2]
        self.layers.setAdditionalItems([name] if path else [])
        self.layers.setCurrentIndex(self.layers.count() - 1 if path else 0)
        self.layers.setToolTip(self._path)

    def _ask_for_file(self) -> None:
        self._take_answer(QFileDialog.getOpenFileName(self, "Choose a file", QgsSettings().value(LAST_FOLDER, ""))[0])

    def _ask_for_folder(self) -> None:
        start = QgsSettings().value(LAST_FOLDER, "")
        self._take_answer(QFileDialog.getExistingDirectory(self, "Choose a product", start))

    def _take_answer(self, path: str) -> None:
        if path:
            QgsSettings().setValue(LAST_FOLDER, path.rpartition("/")[0])
            self.choose(path)

    def _take_entry(self, *_: int) -> None:
        layer = self.layers.currentLayer()
        self._layer_id = "" if layer is None else layer.id()
        self.layers.setToolTip(self._path if layer is None and self.layers.currentIndex() > 0 else "")
        self.chosen.emit()

    def _keep_the_file(self, removed: list) -> None:
        """Show a removed layer's file, since the list would otherwise move on to another layer."""
        layer = QgsProject.instance().mapLayer(self._layer_id)
        if layer is not None and (layer.id() in removed or layer in removed):
            self.show_path(layer.source() if layer.providerType() in ("gdal", "ogr") else None)
