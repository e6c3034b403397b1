"""The parameters from which a Request is made. Every form that runs a detector is built from these."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterExtent,
    QgsProcessingParameterString,
)

from ...algorithms.core.declarations import Choice, Switch
from ...algorithms.core.reading import ReadingSettings
from ...algorithms.detectors.declaration import Detector, SecondInput
from ...algorithms.detectors.registry import DETECTOR_CHOICE, DETECTORS, second_inputs, shared_settings
from ...algorithms.workflows.finishing import FinishingSettings
from ..base import CloudsieveAlgorithm
from .inputs import LabelsParameter, PolygonsParameter, ProductParameter
from .parameters import ChoiceParameter, setting_parameter, settings_file, show_default


def add_own_choices(algorithm: CloudsieveAlgorithm, detector: Detector) -> None:
    """Add one detector's second inputs, SETTINGS, and all its settings."""
    for second in detector.inputs:
        algorithm.add(_input_parameter(second), second.help)
    declarations = detector.settings_type.declarations()
    for name, declaration in declarations.items():
        if declaration.shared:
            algorithm.add(setting_parameter(name, declaration), declaration.help, advanced=not declaration.key)
    algorithm.add(
        settings_file(),
        "A JSON preset, or an earlier mask whose run is to be repeated. Its values replace the built-in preset's, and "
        "any setting given as a parameter replaces them in turn.",
    )
    for name, declaration in declarations.items():
        if not declaration.shared:
            help_text = f"{declaration.help} Unset, it comes from the preset."
            algorithm.add(setting_parameter(name, declaration), help_text, advanced=not declaration.key)


def add_any_detectors_choices(algorithm: CloudsieveAlgorithm) -> None:
    """Add DETECTOR, and the second inputs and shared settings of all the detectors."""
    detectors = ChoiceParameter("DETECTOR", DETECTOR_CHOICE.label, DETECTOR_CHOICE)
    show_default(detectors, "automatic")
    algorithm.add(detectors, DETECTOR_CHOICE.help, advanced=True)
    for second in second_inputs().values():
        users = [detector.id for detector in DETECTORS.values() if second in detector.inputs]
        algorithm.add(_input_parameter(second), f"{_for(users)} {second.help}", advanced=True)
    for name, declarations in shared_settings().items():
        first = next(iter(declarations.values()))
        if not isinstance(first, Choice):
            algorithm.add(setting_parameter(name, first), f"{_for(declarations)} {first.help}", advanced=True)
            continue
        # Each detector has its own list, so the entry is typed.
        lists = [f"{_for([id])} {each.expected()}." for id, each in declarations.items()]
        algorithm.add(
            QgsProcessingParameterString(first.parameter_name(name), first.label, optional=True),
            f"An entry's name, or its number in the detector's own form. {' '.join(lists)}",
            advanced=True,
        )


def add_finishing(algorithm: CloudsieveAlgorithm, *names: str) -> None:
    """Add the named settings of what is done to the mask afterwards, or all but the strokes' reach."""
    for name, declaration in FinishingSettings.declarations().items():
        is_wanted = name in names if names else name != "reach"
        if not is_wanted:
            continue
        if isinstance(declaration, Switch):
            parameter = QgsProcessingParameterBoolean(
                name.upper(), declaration.label, declaration.default, optional=True
            )
        else:
            parameter = setting_parameter(name, declaration)
        algorithm.add(parameter, declaration.help, advanced=not declaration.key)


def add_strokes(algorithm: CloudsieveAlgorithm) -> None:
    """Add STROKES and REACH."""
    algorithm.add(
        PolygonsParameter("STROKES", "Strokes", optional=True),
        "Polygons in any CRS, with a field 'class': 0 to 5, or a word such as cloud. Their pixels get that class, and "
        "similar pixels near them are corrected too. Unset, a mask that is given as SETTINGS brings its own.",
        advanced=True,
    )
    add_finishing(algorithm, "reach")


def add_area(algorithm: CloudsieveAlgorithm) -> None:
    """Add AREA and EXTENT."""
    algorithm.add(
        PolygonsParameter("AREA", "Area of interest", optional=True),
        "Polygons, in any CRS. Only they and a margin are read. The mask covers their bounding box and is no-data "
        "outside them, so the cloud cover is theirs.",
    )
    algorithm.add(
        QgsProcessingParameterExtent("EXTENT", "Extent", optional=True),
        "Limits the work and the outputs to the image's pixels in this rectangle.",
    )


def add_reading(algorithm: CloudsieveAlgorithm, *, with_sun: bool = True) -> None:
    """Add the parameters that say what an image's file does not."""
    for name, declaration in ReadingSettings.declarations().items():
        if with_sun or not declaration.describes_scene:
            algorithm.add(setting_parameter(name, declaration), declaration.help, advanced=True)


def _input_parameter(second: SecondInput) -> ProductParameter | LabelsParameter:
    kind = LabelsParameter if second.takes_polygons else ProductParameter
    return kind(second.name.upper(), second.label, optional=True)


def _for(detectors: Iterable[str]) -> str:
    return f"For {' and '.join(DETECTORS[each].name for each in detectors)}:"
