"""Styling the outputs that Processing loads, from the toolbox or at the end of a model."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingFeedback, QgsProcessingLayerPostProcessorInterface
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

# Without a reference from Python, a post-processor silently turns back into its base class.
_alive: list[_ApplyStyle] = []


class _ApplyStyle(QgsProcessingLayerPostProcessorInterface):
    """Processing ignores the .qml beside an output, so this applies it, or the `style` that it is given."""

    def __init__(self, style: str) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if self._style:
            document = QDomDocument()
            document.setContent(self._style)
            layer.importNamedStyle(document)
        else:
            layer.loadNamedStyle(str(Path(layer.source()).with_suffix(".qml")))
        layer.triggerRepaint()


def style_when_loaded(path: str, context: QgsProcessingContext, style: str = "") -> None:
    """Have the output at `path` styled, if it is going to be loaded."""
    if not context.willLoadLayerOnCompletion(path):  # asking for the details would itself register the path
        return
    for finished in [processor for processor in _alive if sip.isdeleted(processor)]:
        _alive.remove(finished)
    processor = _ApplyStyle(style)
    _alive.append(processor)
    context.layerToLoadOnCompletionDetails(path).setPostProcessor(processor)
