"""What QGIS loads and unloads."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.core import QgsApplication, QgsMapLayer
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction

from .algorithms.core.dependencies import missing_requirement
from .manual.pages import page_url
from .processing_provider.base import ICON_PATH
from .processing_provider.forms.widget_hook import register_widgets, unregister_widgets
from .processing_provider.layers import mask_listeners
from .processing_provider.provider import CloudsieveProvider

_MENU = "&Cloudsieve"
_SERIES_FORMS = {
    "series": "Mask a series of dates…",
    "timeseries": "Time series of polygons…",
    "composite": "Cloud-free composite…",
}


class CloudsievePlugin:
    """Adds the Processing provider and the menu. Under qgis_process `iface` is None and `initGui` is never called."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: CloudsieveProvider | None = None
        self.actions: list[QAction] = []
        self.window: Any = None
        self._has_tuned = False
        self._toolbar_action: QAction | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            register_widgets()
            self.provider = CloudsieveProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.refreshAlgorithms()  # now the example models can be loaded

    def initGui(self) -> None:
        self.initProcessing()
        if self.iface is None:
            return
        tune = QAction(QIcon(ICON_PATH), "Tune a cloud mask…")
        form_icon = QgsApplication.getThemeIcon("/processingAlgorithm.svg")
        entries: dict[QAction, Callable[[], None]] = {
            QAction(form_icon, "Automatic cloud mask…"): self.open_form,
            tune: self.open_tuning,
            **{QAction(form_icon, title): partial(self.open_tool, name) for name, title in _SERIES_FORMS.items()},
            QAction("Packages…"): self.show_packages,
            QAction(QgsApplication.getThemeIcon("/mActionHelpContents.svg"), "Help"): self.show_help,
        }
        for action, slot in entries.items():
            action.triggered.connect(lambda _=False, slot=slot: slot())
            self.iface.addPluginToRasterMenu(_MENU, action)
        self.actions = list(entries)
        self._toolbar_action = tune
        self.iface.addToolBarIcon(tune)
        mask_listeners.append(self._announce)

    def unload(self) -> None:
        if self.window is not None:
            self.window.close_now()
        if self._has_tuned:
            from .ui.state.worker import wait_for_workers

            wait_for_workers()
        if self._toolbar_action is not None:
            self.iface.removeToolBarIcon(self._toolbar_action)
            self._toolbar_action = None
            mask_listeners.remove(self._announce)
        while self.actions:
            self.iface.removePluginRasterMenu(_MENU, self.actions.pop())
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            unregister_widgets()
            self.provider = None

    def open_form(self) -> None:
        self.open_tool("detect")

    def open_tool(self, name: str) -> None:
        """Open the form of an algorithm."""
        if missing_requirement():
            self.show_packages()
            return
        import processing

        processing.execAlgorithmDialog(f"cloudsieve:{name}")

    def open_tuning(self) -> None:
        """Open the window on the active layer, or bring it to the front as it is."""
        self.tune(self.iface.activeLayer() if self.window is None else None)

    def tune(self, layer: QgsMapLayer | None) -> None:
        """Show an image, or a mask's image and settings, in the tuning window."""
        if missing_requirement():
            self.show_packages()
            return
        from .ui.window import TuningWindow

        if self.window is None:
            self._has_tuned = True
            self.window = TuningWindow(self.iface.mainWindow(), layer)
            self.window.closed.connect(self._forget_window)
        elif layer is not None:
            self.window.loader.start(layer)
        self.window.show()
        self.window.raise_()
        self.window.activateWindow()

    def show_help(self) -> None:
        QDesktopServices.openUrl(QUrl(page_url("index")))

    def show_packages(self) -> None:
        from .ui.packages import PackagesDialog

        dialog = PackagesDialog(self.iface.mainWindow())
        dialog.exec()
        dialog.deleteLater()

    def _announce(self, mask: QgsMapLayer, cover: float) -> None:
        from .ui.notices import show_cover

        show_cover(self.iface, mask, cover, self.tune)

    def _forget_window(self) -> None:
        self.window = None
