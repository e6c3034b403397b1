"""cloudsieve:calibrate"""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFileDestination,
)

from ..base import CloudsieveAlgorithm
from ..forms.inputs import ProductParameter, ProductsParameter
from ..forms.masks import add_reference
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
        "For CHIWAWA it starts with the two-step search of the paper's section II-B. The F1 that it reports is for the "
        "images that it learnt from, so expect less on others.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(ProductParameter("INPUT", "Image"), "Any image that a detector takes.")
        add_reference(self)
        self.add(
            ProductsParameter("MORE_INPUTS", "Further images", optional=True),
            "Other images of the same sensor. One preset is found for all of them together.",
        )
        references = ProductsParameter("MORE_REFERENCES", "Their references, in the same order", optional=True)
        references.setLayerType(QgsProcessing.SourceType.TypeMapLayer)
        self.add(references, "One raster of classes or layer of polygons for each further image.")
        self.add(settings_file("Settings to start from"), "A JSON preset or an earlier mask. Unset, the defaults.")
        add_any_detectors_choices(self)
        add_reading(self)
        self.add(
            QgsProcessingParameterFileDestination("OUTPUT", "Preset", "JSON (*.json)"),
            "The settings that it started from, with those that were searched.",
        )
        self.addOutput(QgsProcessingOutputString("DETECTOR", "The detector that was calibrated"))
        self.addOutput(QgsProcessingOutputNumber("F1_BEFORE", "F1 at the start"))
        self.addOutput(QgsProcessingOutputNumber("F1", "F1 with the preset"))
