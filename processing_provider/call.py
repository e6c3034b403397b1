"""One run of an algorithm: its parameters as the arguments of its function, and that function's result as results."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProperty,
    QgsRectangle,
    QgsReferencedRectangle,
)

from ..algorithms.core.progress import Progress
from .forms.parameters import Parameters, given_value
from .inputs import Input, OpenSource, is_optional
from .layers import announce_mask
from .login import headers_of
from .styling import name_when_loaded, style_when_loaded, when_loaded

if TYPE_CHECKING:
    from ..algorithms.rasters.area import Area
    from ..algorithms.rasters.features import VectorLayer

Results = dict[str, Any]

# LOAD adds layers to the project, which only a form can do.
_FORM_ONLY = ("LOAD",)
_NOT_A_FILE = re.compile(r"\w{2,}:")  # memory:, ogr:, postgis:, but not a Windows drive
_NUMBERS_ALONE = re.compile(r"[-+\d.e\s]+(,[-+\d.e\s]+){3}(\[\s*\])?\s*", re.IGNORECASE)


def without_blank_outputs(
    algorithm: QgsProcessingAlgorithm, parameters: Parameters, context: QgsProcessingContext
) -> Parameters:
    """Return the parameters without the outputs that were left blank.

    The batch dialog sends a blank output as a layer definition whose path is empty, and a model may send an expression
    whose value is empty.
    """
    given = dict(parameters)
    for definition in algorithm.destinationParameterDefinitions():
        target = given.get(definition.name())
        if isinstance(target, QgsProcessingOutputLayerDefinition):
            target = target.sink
        if isinstance(target, QgsProperty):
            target, _ = target.valueAsString(context.expressionContext())
        if not target or not str(target).strip():
            given.pop(definition.name(), None)
    return given


@dataclass(frozen=True)
class Call:
    """`inputs` holds each layer or file that was given. `parameters` always has an OUTPUT."""

    algorithm: QgsProcessingAlgorithm
    parameters: Parameters
    context: QgsProcessingContext
    progress: Progress
    inputs: Mapping[str, Input]
    layer_files: Sequence[str]  # behind the given layers, of which the function may get only a copy

    def run(self) -> Results:
        """Call the algorithm's function, and return the results that the algorithm declares."""
        from ..algorithms import api
        from ..algorithms.rasters.input_files import refuse_replacing

        arguments = self.arguments()
        destinations = {each.name() for each in self.algorithm.destinationParameterDefinitions()}
        targets = [arguments.get(name.lower()) for name in destinations]
        refuse_replacing([target for target in targets if isinstance(target, str)], self.layer_files)
        first = [arguments.pop("input", "")] if self.algorithm.parameterDefinition("INPUT") else []
        result = getattr(api, self.algorithm.name())(*first, **arguments, progress=self.progress)
        names = [each.name() for each in self.algorithm.outputDefinitions()]
        return {name: getattr(result, name.lower()) for name in names if name not in destinations or self.has(name)}

    def arguments(self) -> dict[str, Any]:
        """Return the parameters that were given as plain values, by their names in lower case."""
        values = {
            definition.name().lower(): self._value_of(definition)
            for definition in self.algorithm.parameterDefinitions()
            if definition.name() not in _FORM_ONLY
        }
        return {name: value for name, value in values.items() if value is not None}

    def has(self, name: str) -> bool:
        """Return whether a parameter was given."""
        return self.parameters.get(name) not in (None, "")

    def flag(self, name: str) -> bool:
        """Return the state of a tick box, or its default."""
        return self.algorithm.parameterAsBoolean(self.parameters, name, self.context)

    def layer_name(self, label: str) -> str:
        """Return a name such as 'Cloud mask of LC08_...'; just the label if the algorithm has no one scene."""
        from ..algorithms.workflows.origin import scene_title

        image = self.inputs.get("INPUT")
        return f"{label} of {scene_title(image)}" if isinstance(image, str) else label

    def present(self, results: Results) -> None:
        """Style and name the outputs that will be loaded, and have a mask's cloud cover announced."""
        for definition in self.algorithm.destinationParameterDefinitions():
            path = results.get(definition.name())
            if not isinstance(path, str) or not self.context.willLoadLayerOnCompletion(path):
                continue
            style_when_loaded(path, self.context)
            if isinstance(self.inputs.get("INPUT"), str):
                name_when_loaded(path, self.context, self.layer_name(definition.description()))
            if definition.name() == "OUTPUT" and "CLOUD_COVER" in results:
                when_loaded(path, self.context, partial(announce_mask, cover=results["CLOUD_COVER"]))

    def _value_of(self, definition: QgsProcessingParameterDefinition) -> object:
        name = definition.name()
        kind = definition.type()
        given = self.inputs.get(name)
        if isinstance(given, OpenSource):
            from .vectors import layer_of

            return layer_of(given.features, given.files, self.progress)
        if kind in ("raster", "layer", "multilayer", "file", "source"):
            return given if given or is_optional(definition) else ""
        if not self.has(name):
            return None
        if kind == "authcfg":
            return headers_of(self.algorithm.parameterAsString(self.parameters, name, self.context).strip())
        if kind == "extent":
            return self._extent(name)
        if kind == "sink" and _NOT_A_FILE.match(self._destination_text(name)):
            return self._fill_sink
        if kind in ("rasterDestination", "sink"):
            return self.algorithm.parameterAsOutputLayer(self.parameters, name, self.context)
        if definition.isDestination():
            return self.algorithm.parameterAsFileOutput(self.parameters, name, self.context)
        return given_value(definition, self.parameters, self.context)

    def _extent(self, name: str) -> Area:
        """An extent that names no CRS is in the image's, where QGIS would take the project's."""
        from ..algorithms.rasters.area import Area

        value = self.parameters[name]
        if isinstance(value, QgsRectangle):
            crs = value.crs().toWkt() if isinstance(value, QgsReferencedRectangle) else ""
        elif _NUMBERS_ALONE.fullmatch(self.algorithm.parameterAsString(self.parameters, name, self.context).strip()):
            crs = ""
        else:
            crs = self.algorithm.parameterAsExtentCrs(self.parameters, name, self.context).toWkt()
        box = self.algorithm.parameterAsExtent(self.parameters, name, self.context)
        return Area.of_box(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum(), crs)

    def _destination_text(self, name: str) -> str:
        """Return an output as it was given: a path, or the address of a layer in memory or in a database."""
        target = getattr(self.parameters[name], "sink", self.parameters[name])
        return self.algorithm.parameterAsString({name: target}, name, self.context)

    def _fill_sink(self, layer: VectorLayer, style: str) -> str:
        from .vectors import fill_sink

        destination = fill_sink(self.algorithm, self.parameters, self.context, layer)
        style_when_loaded(destination, self.context, style)
        return destination
