"""How a parameter asks for our additions to its widget. QGIS 4.4 drops the old way, and 3.22 lacks the new one."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsProcessingParameterDefinition

WIDGET_TYPE = "cloudsieve"
_FIRST_VERSION_WITH_FACTORY = 34400
_factories: list[Any] = []  # the one that is registered, if any


def register_widgets() -> None:
    """Give Processing our widget factory. Call it before the parameters are made."""
    if Qgis.versionInt() < _FIRST_VERSION_WITH_FACTORY or QgsApplication.platform() == "qgis_process" or _factories:
        return
    from qgis.gui import QgsGui

    from .widgets import WidgetFactory

    factory = WidgetFactory()
    if QgsGui.processingGuiRegistry().addParameterWidgetFactory(factory):
        _factories.append(factory)


def unregister_widgets() -> None:
    """Take the factory back, before the plugin's code is unloaded."""
    while _factories:
        from qgis.gui import QgsGui

        QgsGui.processingGuiRegistry().removeParameterWidgetFactory(_factories.pop())


def ask_for_additions(parameter: QgsProcessingParameterDefinition, **options: object) -> None:
    """Have `widgets` add to a parameter's widget. The `options` go into its metadata."""
    # A parameter that names a factory which is not registered would get no widget at all.
    hook = {"widget_type": WIDGET_TYPE} if _factories else {"class": f"{__package__}.widgets.DefaultShown"}
    parameter.setMetadata({"widget_wrapper": {**parameter.metadata().get("widget_wrapper", {}), **hook, **options}})
