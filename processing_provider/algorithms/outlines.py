"""cloudsieve:outlines"""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
)

from ..base import CloudsieveAlgorithm
from ..forms.masks import add_classes, add_mask


class OutlinesAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "outlines"
    title = "Cloud outlines (polygons)"
    group_id = "masks"
    keywords = ("cloud", "mask", "polygon", "polygonize", "vector", "outline", "area")
    help_text = (
        "Turns each region of a mask into a polygon, with its class, the class's name, and its area in m².",
        "The polygons follow the pixels' edges unless they are smoothed. Pixels that touch only at a corner are apart.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        add_mask(self, "INPUT")
        add_classes(self, "Classes", [1, 2, 3, 4, 5], "The classes to outline.")
        self.add(
            QgsProcessingParameterBoolean("SMOOTH", "Smooth the outlines", False),
            "Rounds the pixels' steps. An outline moves by less than half a pixel, and the smallest regions shrink.",
        )
        self.add(
            QgsProcessingParameterFeatureSink("OUTPUT", "Outlines", QgsProcessing.SourceType.TypeVectorPolygon),
            "In the mask's CRS; for a swath, in UTM.",
        )
