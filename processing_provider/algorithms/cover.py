"""cloudsieve:cover"""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterString,
)

from ...algorithms.workflows.timeseries.settings import USUAL_MIN_CLEAR
from ..base import CloudsieveAlgorithm
from ..forms.inputs import PolygonsParameter
from ..forms.masks import add_mask


class CoverAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "cover"
    title = "Cloud cover of polygons"
    group_id = "masks"
    keywords = ("cloud", "mask", "cover", "zonal", "statistics", "field", "parcel", "polygon", "percent")
    help_text = (
        "Copies polygons, such as fields, and adds each one's percentage of cloud, shadow, snow, clear and no-data.",
        "The fields cloud_cover (thick and thin cloud), shadow, snow and clear are percentages of the part that has "
        "data, so they add up to 100. They are empty if no part has. The field no_data is the percentage of the whole "
        "polygon that has no data or lies beyond the mask.",
        "A pixel counts by how much of it lies in the polygon, so a polygon may be smaller than a pixel. Polygons may "
        "overlap, have several parts, or cross themselves.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        polygons = QgsProcessing.SourceType.TypeVectorPolygon
        add_mask(self, "INPUT")
        self.add(PolygonsParameter("ZONES", "Polygons"), "They may be in any CRS.")
        self.add(
            QgsProcessingParameterString("PREFIX", "Prefix of the new fields", optional=True),
            "Such as 'may_', to gather several dates in one layer. A field that already has one of the new names is "
            "kept, with 'old_' before its name.",
        )
        self.add(
            QgsProcessingParameterFeatureSink("OUTPUT", "Cloud cover", polygons),
            "The polygons with all their fields, in their own CRS. Those that are at least "
            f"{USUAL_MIN_CLEAR} % clear are green, and the others have the colour of what hides most of them.",
        )
