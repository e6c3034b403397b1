"""The message that the desktop shows for a new mask: its cloud cover, and the next steps."""

from __future__ import annotations

from html import escape
from typing import Any, Callable

from qgis.core import Qgis, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QPushButton

from ..algorithms.workflows.origin import image_of, record_of
from ..algorithms.workflows.presets import PRESET_ITEM

_SECONDS = 30
_NAME = "cloudsieveNotice"


def show_cover(iface: Any, mask: QgsMapLayer, cover: float, tune: Callable[[QgsMapLayer], None]) -> None:
    """`tune` opens the tuning window on a mask."""
    bar = iface.messageBar()
    for earlier in [item for item in bar.items() if item.objectName() == _NAME]:  # a batch would pile them up
        bar.popWidget(earlier)
    message = bar.createMessage(f"{cover:.1f} % cloud", escape(mask.name()))
    message.setObjectName(_NAME)
    layer_id = mask.id()

    def on_mask(action: Callable[[QgsMapLayer], object]) -> None:
        layer = QgsProject.instance().mapLayer(layer_id)  # it may have been removed since
        if layer is not None:
            action(layer)

    can_be_tuned = PRESET_ITEM in record_of(mask.source())
    steps = {"Tune and paint…" if can_be_tuned else "Paint…": tune, "Remove the clouds…": _open_apply_form}
    for text, action in steps.items():
        button = QPushButton(text)
        button.clicked.connect(lambda _=False, action=action: on_mask(action))
        message.layout().addWidget(button)
    bar.pushWidget(message, Qgis.MessageLevel.Success, _SECONDS)
    QTimer.singleShot(0, lambda: on_mask(iface.setActiveLayer))  # once the run's other layers are loaded


def _open_apply_form(mask: QgsMapLayer) -> None:
    import processing

    parameters = {"MASK": mask}
    if image := image_of(mask.source(), [layer.source() for layer in QgsProject.instance().mapLayers().values()]):
        parameters["INPUT"] = image
    processing.execAlgorithmDialog("cloudsieve:applymask", parameters)
