"""cloudsieve:correct"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingParameterField,
    QgsProcessingParameterRasterDestination,
)

from ...algorithms.workflows.functions import parameters
from ..base import CloudsieveAlgorithm
from ..forms.inputs import PolygonsParameter
from ..forms.masks import add_cloud_cover, add_mask


class CorrectAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "correct"
    title = "Correct a mask with polygons"
    group_id = "masks"
    keywords = ("cloud", "mask", "correct", "edit", "paint", "burn", "polygon", "manual")
    help_text = (
        "Sets the class of the pixels under polygons that you drew, or painted in the tuning window.",
        "Give one class for all the polygons, or a field that holds each one's class. A pixel changes if its centre "
        "lies in a polygon. Where polygons overlap, the later one wins. Pixels with no data stay so.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        add_mask(self, "INPUT")
        self.add(
            PolygonsParameter("EDITS", "Corrections"),
            "Polygons, in any CRS.",
        )
        self.add_declared("CLASS", parameters.CLASS)
        self.add(
            QgsProcessingParameterField("FIELD", "Field of classes", None, "EDITS", optional=True),
            "Each polygon's class, as a number or a word such as 'cloud' or 'clear'. If this and the class are both "
            "unset, a field named 'class' is used.",
        )
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Corrected mask"), "On the same grid.")
        add_cloud_cover(self)
