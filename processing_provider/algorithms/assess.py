"""cloudsieve:assess"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from ...algorithms.core.progress import Progress
from ..base import CloudsieveAlgorithm, Results
from ..call import Call
from ..forms.inputs import ProductParameter
from ..forms.masks import add_mask, add_reference, given_values

if TYPE_CHECKING:
    import numpy as np

    from ...algorithms.masks.read import Mask

# Each result's label, and the attribute of Accuracy that holds it.
_RESULTS = {
    "PRECISION": ("Precision", "precision"),
    "RECALL": ("Recall", "recall"),
    "F1": ("F1", "f1"),
    "BALANCED_ACCURACY": ("Balanced accuracy", "balanced"),
    "OVERALL_ACCURACY": ("Overall accuracy", "overall"),
    "CLOUD_COVER_ERROR": ("Cloud-cover error (percentage points)", "cover_error"),
    "TRUE_POSITIVES": ("Hits", "hits"),
    "FALSE_NEGATIVES": ("Misses", "misses"),
    "FALSE_POSITIVES": ("False alarms", "false_alarms"),
    "TRUE_NEGATIVES": ("Correctly clear", "rightly_clear"),
}

# These are given for shadow and for snow too, as SHADOW_F1 and so on.
_RESULTS_OF_EACH_KIND = ("PRECISION", "RECALL", "F1")


class AssessAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "assess"
    title = "Assess a mask's accuracy"
    group_id = "masks"
    keywords = ("cloud", "mask", "accuracy", "validation", "confusion matrix", "precision", "recall", "f1")
    help_text = (
        "Compares a mask with a reference raster or labelled polygons.",
        "It gives the confusion matrix, precision, recall, F1, overall and balanced accuracy and the error in cloud "
        "cover, a map of hits, misses and false alarms, and a report with pictures.",
        "Cloud is class 1 or 2. Pixels that the reference does not label, or for which the mask has no data, are not "
        "counted. Shadow and snow are scored too, if the reference has them.",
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
        self.add(
            QgsProcessingParameterRasterDestination("OUTPUT", "Error map", optional=True),
            "For cloud: 0 correctly clear, 1 hit, 2 miss, 3 false alarm, 255 not counted.",
        )
        self.add(
            QgsProcessingParameterFileDestination("REPORT", "Report", "HTML (*.html)", optional=True),
            "One file, with its pictures inside.",
        )
        for name, (label, _) in _RESULTS.items():
            self.addOutput(QgsProcessingOutputNumber(name, label))
        for kind in ("SHADOW", "SNOW"):
            for name in _RESULTS_OF_EACH_KIND:
                self.addOutput(QgsProcessingOutputNumber(f"{kind}_{name}", f"{_RESULTS[name][0]} for {kind.lower()}"))

    def execute(self, call: Call) -> Results:
        from ...algorithms.display.report import write_report
        from ...algorithms.masks.accuracy import (
            CLOUD,
            ERROR_LEGEND,
            SHADOW,
            SNOW,
            accuracy,
            accuracy_of,
            error_map,
            read_reference,
        )
        from ...algorithms.masks.read import read_mask
        from ...algorithms.masks.write import ResultWriter, run_record

        progress = call.progress
        reference = os.path.basename(call.paths["REFERENCE"])
        with call.outputs() as outputs:
            mask = read_mask(call.paths["INPUT"], progress=progress.part(0, 0.2))
            truth = read_reference(
                call.paths["REFERENCE"],
                mask.as_scene(),
                field=call.text("FIELD") or None,
                cloud=given_values(call, "REFERENCE_CLOUD"),
                clear=given_values(call, "REFERENCE_CLEAR"),
                snow=given_values(call, "REFERENCE_SNOW"),
                shadow=given_values(call, "REFERENCE_SHADOW"),
                progress=progress.part(0.2, 0.5),
            )
            errors = error_map(mask.classes, truth)
            scores = {CLOUD: accuracy_of(errors)}
            scores[CLOUD].require_pixels(mask.name, reference)
            for kind in (SHADOW, SNOW):
                if (truth == kind).any():
                    scores[kind] = accuracy(mask.classes, truth, kind)
            record = run_record(mask.name, {"REFERENCE": reference}, algorithm=self.name())
            with outputs.writing("OUTPUT") as path:
                ResultWriter(mask.grid, mask.grid, record, progress).classes(path, errors, ERROR_LEGEND, "Errors")
            if "REPORT" in outputs.paths:
                picture = self._picture(call.paths.get("IMAGE"), mask, progress.part(0.6, 0.9))
                with outputs.writing("REPORT") as path:
                    write_report(path, mask, reference, truth, scores, picture)
        figures = {name: getattr(scores[CLOUD], attribute) for name, (_, attribute) in _RESULTS.items()}
        for kind, prefix in ((SHADOW, "SHADOW"), (SNOW, "SNOW")):
            for name in _RESULTS_OF_EACH_KIND:
                figures[f"{prefix}_{name}"] = getattr(scores[kind], _RESULTS[name][1]) if kind in scores else None
        for name, figure in figures.items():
            if figure is not None:
                progress.info(f"{self.outputDefinition(name).description()}: {round(figure, 4)}")
        return {**outputs.paths, **figures}

    def _picture(self, path: str | None, mask: Mask, progress: Progress) -> np.ndarray | None:
        from ...algorithms.display.quicklook import true_colour
        from ...algorithms.display.report import picture_step
        from ...algorithms.masks.read import sentinel2_pixel_size
        from ...algorithms.readers import ReadOptions, open_scene

        if not path:
            return None
        with open_scene(path, ReadOptions(pixel_size=sentinel2_pixel_size(mask.path))) as scene:
            if scene.grid.shape == mask.grid.shape:
                return true_colour(scene, (), picture_step(mask.grid.shape), progress)
        progress.warn(f"{scene.name} is not on the grid of {mask.name}, so the report does not show it.")
        return None
