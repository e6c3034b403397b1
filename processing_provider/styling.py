"""What happens to an output that Processing loads, from a form or at the end of a model: style, name and place."""

from __future__ import annotations

import os
from typing import Callable

from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingFeedback, QgsProcessingLayerPostProcessorInterface
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

LayerStep = Callable[[QgsMapLayer], None]

# Without a reference from Python, a post-processor silently turns back into its base class.
_alive: list[_Steps] = []


class _Steps(QgsProcessingLayerPostProcessorInterface):
    """An output has only one post-processor, so this one holds all that is to be done to its layer."""

    def __init__(self) -> None:
        super().__init__()
        self.steps: list[LayerStep] = []

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        for step in self.steps:
            step(layer)


def when_loaded(path: str, context: QgsProcessingContext, step: LayerStep) -> None:
    """Have `step` called on the main thread with the layer of an output, if that is going to be loaded."""
    if not context.willLoadLayerOnCompletion(path):  # asking for the details would itself register the path
        return
    _alive[:] = [processor for processor in _alive if not sip.isdeleted(processor)]
    details = context.layerToLoadOnCompletionDetails(path)
    processor = details.postProcessor()
    if not isinstance(processor, _Steps):
        processor = _Steps()
        _alive.append(processor)
        details.setPostProcessor(processor)
    processor.steps.append(step)


def style_when_loaded(path: str, context: QgsProcessingContext, style: str = "") -> None:
    """Processing ignores the .qml beside an output, so have that applied, or else the `style` that is given."""
    from ..algorithms.rasters.styles import written_style_path

    def apply_style(layer: QgsMapLayer) -> None:
        if style:
            document = QDomDocument()
            document.setContent(style)
            layer.importNamedStyle(document)
        elif os.path.isfile(path):
            layer.loadNamedStyle(str(written_style_path(path)))
        layer.triggerRepaint()

    when_loaded(path, context, apply_style)


def name_when_loaded(path: str, context: QgsProcessingContext, name: str) -> None:
    """Give an output's layer a name, which neither its file's name nor a model's label replaces."""
    if context.willLoadLayerOnCompletion(path):
        details = context.layerToLoadOnCompletionDetails(path)
        details.name = name
        details.forceName = True


def load_on_completion(path: str, context: QgsProcessingContext, name: str, output: str) -> None:
    """Have a file loaded that is no destination parameter. `output` is its name among the results."""
    if context.project() is not None:
        context.addLayerToLoadOnCompletion(path, QgsProcessingContext.LayerDetails(name, context.project(), output))
        name_when_loaded(path, context, name)
