"""Choosing other dates of the image's place."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from qgis.core import QgsProject, QgsRasterLayer, QgsSettings
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QMenu, QPushButton

from ...algorithms.core.links import name_of
from ...algorithms.readers.sources import without_options
from ...algorithms.workflows.origin import pictured_image
from .picker import LAST_FOLDER

_HELP = "Images of the same place, on any grid. They show the combined detector its clear ground."
_LISTED_NAMES = 12


class DatesPicker(QPushButton):
    """A button with a menu. `chosen` is sent only when the user chooses."""

    chosen = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.paths: tuple[str, ...] = ()
        menu = QMenu(self)
        menu.addAction("Files…", self._ask_for_files)
        menu.addAction("Folder…", self._ask_for_folder)
        menu.addAction("The project's images", lambda: self.choose(project_images()))
        menu.addAction("None", lambda: self.choose(()))
        self.setMenu(menu)
        self.setAccessibleName("Other dates")
        self.show_paths(())

    def choose(self, paths: Sequence[str]) -> None:
        """Show some paths, and send `chosen` if they are new."""
        if tuple(paths) != self.paths:
            self.show_paths(paths)
            self.chosen.emit()

    def show_paths(self, paths: Sequence[str]) -> None:
        """Show images or folders, or none, without a signal."""
        self.paths = tuple(paths)
        self.setText(f"{len(paths)} chosen" if paths else "None")
        names = [escape(name_of(path)) for path in paths[:_LISTED_NAMES]]
        more = ["…"] if len(paths) > _LISTED_NAMES else []
        self.setToolTip("<br>".join(["<b>OTHER_DATES</b>", escape(_HELP), *names, *more]))

    def _ask_for_files(self) -> None:
        start = QgsSettings().value(LAST_FOLDER, "")
        if paths := QFileDialog.getOpenFileNames(self, "Choose the other dates", start)[0]:
            self.choose(paths)

    def _ask_for_folder(self) -> None:
        start = QgsSettings().value(LAST_FOLDER, "")
        if path := QFileDialog.getExistingDirectory(self, "Choose a folder of dates", start):
            self.choose([path])


def colour_layers() -> list[str]:
    """Return the files of the project's rasters of three bands or more, from the top of the legend down."""
    layers = (node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers())
    rasters = (each for each in layers if isinstance(each, QgsRasterLayer) and each.providerType() == "gdal")
    return [without_options(layer.source()) for layer in rasters if layer.bandCount() >= 3]


def project_images() -> list[str]:
    """Return the images that the project shows, by themselves or by a picture."""
    return list(dict.fromkeys(map(pictured_image, colour_layers())))
