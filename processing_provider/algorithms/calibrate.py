"""cloudsieve:calibrate"""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFileDestination,
)

from ...algorithms.detectors.registry import second_inputs
from ...algorithms.workflows.functions.parameters import FURTHER_INPUTS
from ..base import CloudsieveAlgorithm
from ..forms.inputs import ProductParameter, ProductsParameter
from ..forms.masks import add_further_scenes, add_reference
from ..forms.parameters import settings_file
from ..forms.request import add_any_detectors_choices, add_reading


class CalibrateAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "calibrate"
    title = "Calibrate a detector"
    group_id = "tools"
    keywords = ("cloud", "calibrate", "tune", "threshold", "preset", "optimise", "train")
    help_text = (
        "Searches a detector's key thresholds for the best F1 against a reference, and writes them as a preset.",
        "Label some cloud and some clear ground in one image, as polygons or a raster. Then give the preset to the "
        "detector as its saved settings, for other images of the same sensor and kind of ground.",
        "Thresholds from several scenes carry over better. List the other scenes as further images, and a reference "
        "for each in the same order. A scene that is all clear is a useful example too.",
        "The F1 with the preset is for the images that it learnt from. With several, it also scores each image with "
        "the thresholds that the others give, which is what to expect on new ones.",
        "For CHIWAWA it starts with the two-step search of the paper's section II-B.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(ProductParameter("INPUT", "Image"), "Any image that a detector takes.")
        add_reference(self)
        add_further_scenes(self, "image", "Other images of the same sensor. One preset is found for all together.")
        self.add(settings_file("Settings to start from"), "A JSON preset or an earlier mask. Unset, the defaults.")
        add_any_detectors_choices(self)
        self._add_further_inputs()
        self.add(
            QgsProcessingParameterBoolean("LEAVE_OUT", "Score with each image left out", True, True),
            "With further images, the search is repeated without each image in turn, and scored on that one. This "
            "takes longer, and does not change the preset.",
            advanced=True,
        )
        add_reading(self)
        self.add(
            QgsProcessingParameterFileDestination("OUTPUT", "Preset", "JSON (*.json)"),
            "The settings that it started from, with those that were searched.",
        )
        self.addOutput(QgsProcessingOutputString("DETECTOR", "The detector that was calibrated"))
        self.addOutput(QgsProcessingOutputNumber("F1_BEFORE", "F1 at the start"))
        self.addOutput(QgsProcessingOutputNumber("F1", "F1 with the preset"))
        self.addOutput(QgsProcessingOutputNumber("F1_LEFT_OUT", "F1 with each image left out"))

    def _add_further_inputs(self) -> None:
        for name, list_name in FURTHER_INPUTS.items():
            second = second_inputs()[name]
            parameter = ProductsParameter(list_name, f"{second.label} of the further images", optional=True)
            if second.takes_polygons:
                parameter.setLayerType(QgsProcessing.SourceType.TypeMapLayer)
            help_text = f"One for each further image, in the same order, or one for all. {name.upper()} is the first's."
            self.add(parameter, help_text, advanced=True)
