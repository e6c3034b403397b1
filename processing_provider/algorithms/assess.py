"""cloudsieve:assess"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from ..base import CloudsieveAlgorithm
from ..call import Call, Results
from ..forms.inputs import ProductParameter, ProductsParameter
from ..forms.masks import add_further_scenes, add_mask, add_reference
from ..forms.parameters import optional_output

# Each result's label.
_RESULTS = {
    "PRECISION": "Precision",
    "RECALL": "Recall",
    "F1": "F1",
    "MEAN_F1": "Mean F1 of the cloudy scenes",
    "BALANCED_ACCURACY": "Balanced accuracy",
    "OVERALL_ACCURACY": "Overall accuracy",
    "CLOUD_COVER_ERROR": "Cloud-cover error (percentage points)",
    "TRUE_POSITIVES": "Hits",
    "FALSE_NEGATIVES": "Misses",
    "FALSE_POSITIVES": "False alarms",
    "TRUE_NEGATIVES": "Correctly clear",
}

# These are given for shadow and for snow too, as SHADOW_F1 and so on.
_RESULTS_OF_EACH_KIND = ("PRECISION", "RECALL", "F1")


class AssessAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "assess"
    title = "Assess a mask's accuracy"
    group_id = "masks"
    keywords = ("cloud", "mask", "accuracy", "validation", "confusion matrix", "precision", "recall", "f1")
    help_text = (
        "Compares a mask with a reference raster, labelled polygons, or a product's own quality band.",
        "It gives the confusion matrix, precision, recall, F1, overall and balanced accuracy and the error in cloud "
        "cover, a map of hits, misses and false alarms, and a report with pictures.",
        "Cloud is class 1 or 2. Pixels that the reference does not label, or for which the mask has no data, are not "
        "counted. Shadow and snow are scored too, if the reference has them.",
        "For several scenes, list the further masks, and a reference for each in the same order. The report and the "
        "table then have a row for each scene, their mean, and all their pixels together, which the results are of.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        add_mask(self, "INPUT")
        add_reference(self)
        for kind, default in (("shadow", "it is 5"), ("snow", "they are 3 and 4")):
            self.add(
                QgsProcessingParameterString(f"REFERENCE_{kind.upper()}", f"Values that mean {kind}", optional=True),
                f"Unset, {default}; or none, if you give the values that mean cloud or clear.",
                advanced=True,
            )
        self.add(ProductParameter("IMAGE", "Image", optional=True), "Shown beneath the masks in the report.")
        add_further_scenes(self, "mask", "The masks of other scenes, for one table of them all.")
        self.add(
            ProductsParameter("MORE_IMAGES", "Images of the further masks", optional=True),
            "One for each further mask, in the same order, to show in the report.",
            advanced=True,
        )
        self.add(
            QgsProcessingParameterRasterDestination("OUTPUT", "Error map", optional=True),
            "For the first mask's cloud: 0 correctly clear, 1 hit, 2 miss, 3 false alarm, 255 not counted.",
        )
        self.add(
            QgsProcessingParameterFileDestination("REPORT", "Report", "HTML (*.html)", optional=True),
            "One file, with its pictures inside.",
        )
        self.add(optional_output("TABLE", "Table of scores", "CSV (*.csv)"), "A row of figures for each mask.")
        for name, label in _RESULTS.items():
            self.addOutput(QgsProcessingOutputNumber(name, label))
        for kind in ("SHADOW", "SNOW"):
            for name in _RESULTS_OF_EACH_KIND:
                self.addOutput(QgsProcessingOutputNumber(f"{kind}_{name}", f"{_RESULTS[name]} for {kind.lower()}"))

    def execute(self, call: Call) -> Results:
        results = call.run()
        for name, figure in results.items():
            if isinstance(figure, (int, float)):
                call.progress.info(f"{self.outputDefinition(name).description()}: {round(figure, 4)}")
        return results
