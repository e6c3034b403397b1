"""The files and layers that a run is given. Layers belong to one thread, so this is done before the run starts."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import NamedTuple, Union

from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProperty,
)

from ..algorithms.core.errors import InputError
from .forms.inputs import LabelsParameter, ProductParameter, is_read_by_core, product_path
from .forms.parameters import Parameters
from .layers import assigned_crs_of


class OpenSource(NamedTuple):
    """The features of a layer, which any thread may read, and the files behind it."""

    features: QgsProcessingFeatureSource
    files: tuple[str, ...]


Input = Union[str, list[str], OpenSource]


def given_inputs(
    algorithm: QgsProcessingAlgorithm, parameters: Parameters, context: QgsProcessingContext
) -> dict[str, Input]:
    """Return each layer or file that was given, by its parameter's name: a path, a list of paths, or features."""
    from ..algorithms.workflows.origin import pictured_image

    inputs: dict[str, Input | None] = {}
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        value = parameters.get(name)
        if definition.type() in ("raster", "layer"):
            path = product_path(definition, value, context)
            # The picture under a mask looks like the image, so users choose it for the image.
            inputs[name] = path and pictured_image(path)
        elif definition.type() == "multilayer":
            inputs[name] = _paths_of(definition, value, context)
        elif definition.type() == "file":
            inputs[name] = algorithm.parameterAsFile(parameters, name, context)
        elif definition.type() == "source" and (value or not is_optional(definition)):
            inputs[name] = _polygons_of(algorithm, name, parameters, context)
    return {name: given for name, given in inputs.items() if given}


def given_layers(
    algorithm: QgsProcessingAlgorithm, parameters: Parameters, context: QgsProcessingContext
) -> list[QgsMapLayer]:
    """Return the inputs that are layers: given as objects, or by the id, name or source of a loaded one."""
    kinds = ("raster", "layer", "multilayer", "source")
    values = [parameters.get(each.name()) for each in algorithm.parameterDefinitions() if each.type() in kinds]
    entries = _entries_of(values, context)
    found = (context.getMapLayer(entry) if isinstance(entry, str) else entry for entry in entries)
    return [each for each in found if isinstance(each, QgsMapLayer)]


def given_crs(layers: list[QgsMapLayer], context: QgsProcessingContext) -> dict[str, str]:
    """Return the CRSs that were set on raster layers, by path. The given `layers` come before the project's."""
    given_sources = {layer.source() for layer in layers}
    loaded = context.project().mapLayers().values() if context.project() is not None else ()
    return assigned_crs_of([*(layer for layer in loaded if layer.source() not in given_sources), *layers])


def is_optional(definition: QgsProcessingParameterDefinition) -> bool:
    """Whether a parameter may be left unset."""
    return bool(definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional)


def _paths_of(definition: QgsProcessingParameterDefinition, value: object, context: QgsProcessingContext) -> list[str]:
    name = definition.name()
    takes_polygons = definition.layerType() == QgsProcessing.SourceType.TypeMapLayer
    one = LabelsParameter(name, "") if takes_polygons else ProductParameter(name)
    return [str(product_path(one, entry, context)) for entry in _entries_of(value, context)]


def _entries_of(value: object, context: QgsProcessingContext) -> Iterator[object]:
    """Yield each layer or path. A model nests its lists, and the batch form joins paths with semicolons."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    if isinstance(value, str) and ";" in value and not os.path.exists(value):
        value = value.split(";")
    if isinstance(value, (list, tuple)):
        for entry in value:
            yield from _entries_of(entry, context)
    elif value:
        yield value


def _polygons_of(
    algorithm: QgsProcessingAlgorithm, name: str, parameters: Parameters, context: QgsProcessingContext
) -> str | OpenSource:
    """A file that is not loaded is left to the core, since QGIS would take its first layer and ignore the rest."""
    value = parameters.get(name)
    loaded = context.project().mapLayers().values() if context.project() is not None else ()
    if is_read_by_core(value) and all(value not in (layer.source(), layer.name()) for layer in loaded):
        return str(value)
    source = algorithm.parameterAsSource(parameters, name, context)
    if source is None:
        raise InputError(f"{name} cannot be opened as polygons; check its path and its format.")
    whole = value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value
    layer = algorithm.parameterAsVectorLayer({name: whole}, name, context)
    return OpenSource(source, () if layer is None else (layer.source().partition("|")[0],))
