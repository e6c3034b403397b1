"""One run of an algorithm: the parameters that it was given, and its outputs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterRasterDestination,
    QgsProperty,
)

from ..algorithms.core.dependencies import missing_requirement
from ..algorithms.core.progress import Progress
from ..algorithms.core.settings import Settings
from .forms.inputs import product_path
from .forms.parameters import Parameters, given_number, given_setting
from .layers import announce_mask
from .styling import name_when_loaded, style_when_loaded, when_loaded

if TYPE_CHECKING:
    from ..algorithms.rasters.outputs import Outputs


def input_paths(
    algorithm: QgsProcessingAlgorithm, parameters: Parameters, context: QgsProcessingContext
) -> dict[str, str]:
    """Return the file behind each layer or file parameter that was given. Call it on the layers' own thread."""
    paths = {}
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        if definition.type() in ("raster", "layer"):
            paths[name] = product_path(definition, parameters.get(name), context)
        elif definition.type() == "file":
            paths[name] = algorithm.parameterAsFile(parameters, name, context)
    given = {name: path for name, path in paths.items() if path}
    if missing_requirement():  # the run says so
        return given
    from ..algorithms.workflows.origin import pictured_image

    # The picture under a mask looks like the image, so users choose it for the image.
    return {name: pictured_image(path) for name, path in given.items()}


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
    """`paths` holds the file behind each input that was given. `parameters` always has an OUTPUT."""

    algorithm: QgsProcessingAlgorithm
    parameters: Parameters
    context: QgsProcessingContext
    progress: Progress
    paths: dict[str, str]

    def has(self, name: str) -> bool:
        """Return whether the algorithm has a parameter, and it was given."""
        return self.algorithm.parameterDefinition(name) is not None and self.parameters.get(name) not in (None, "")

    def number(self, name: str) -> float | None:
        """Return a number or a list's entry, or None if it was left unset. The form's default is not applied."""
        return given_number(self.algorithm.parameterDefinition(name), self.parameters, self.context)

    def number_or_default(self, name: str) -> float:
        given = self.number(name)
        return self.algorithm.parameterDefinition(name).defaultValue() if given is None else given

    def text(self, name: str) -> str:
        return self.algorithm.parameterAsString(self.parameters, name, self.context).strip()

    def flag(self, name: str) -> bool:
        return self.algorithm.parameterAsBoolean(self.parameters, name, self.context)

    def output_path(self, name: str) -> str:
        """Return where a file or a folder is to be written."""
        return self.algorithm.parameterAsFileOutput(self.parameters, name, self.context)

    def settings(self, settings_type: type[Settings], *, shared_only: bool = False) -> dict[str, Any]:
        """Return those of a set of settings that this form has and the user gave, by their own names.

        A form for any detector has only the shared ones, and its own parameters may have the names of others.
        """
        given = {}
        for name, declaration in settings_type.declarations().items():
            parameter_name = declaration.parameter_name(name)
            if self.has(parameter_name) and (declaration.shared or not shared_only):
                parameter = self.algorithm.parameterDefinition(parameter_name)
                given[name] = given_setting(declaration, parameter, self.parameters, self.context)
        return {name: value for name, value in given.items() if value is not None}

    def layer_name(self, label: str) -> str:
        """Return a name such as 'Cloud mask of LC08_...'; just the label if the algorithm has no one scene."""
        from ..algorithms.workflows.origin import scene_title

        return f"{label} of {scene_title(self.paths['INPUT'])}" if "INPUT" in self.paths else label

    def present(self, results: Mapping[str, Any]) -> None:
        """Name the outputs that will be loaded for their scene, and have a mask's cloud cover announced."""
        for definition in self.algorithm.destinationParameterDefinitions():
            path = results.get(definition.name())
            if not isinstance(path, str) or not self.context.willLoadLayerOnCompletion(path):
                continue
            if "INPUT" in self.paths:
                name_when_loaded(path, self.context, self.layer_name(definition.description()))
            if definition.name() == "OUTPUT" and "CLOUD_COVER" in results:
                when_loaded(path, self.context, partial(announce_mask, cover=results["CLOUD_COVER"]))

    @contextmanager
    def outputs(self, also_read: Iterable[str] = ()) -> Iterator[Outputs]:
        """Reserve the outputs. If the block ends well, move them into place and have the rasters styled."""
        from ..algorithms.rasters.outputs import reserved

        paths = {}
        suffixes = {}
        for definition in self.algorithm.destinationParameterDefinitions():
            name = definition.name()
            if not self.parameters.get(name):
                continue
            if definition.type() == QgsProcessingParameterRasterDestination.typeName():
                paths[name] = self.algorithm.parameterAsOutputLayer(self.parameters, name, self.context)
            else:
                paths[name] = self.output_path(name)
                suffixes[name] = f".{definition.defaultFileExtension()}"
        with reserved(paths, inputs=[*also_read, *self.paths.values()], suffixes=suffixes) as outputs:
            yield outputs
            self.progress.report(1)  # the last chance to cancel
        for name in paths.keys() - suffixes.keys():
            style_when_loaded(paths[name], self.context)
