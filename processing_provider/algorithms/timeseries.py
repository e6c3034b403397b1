"""cloudsieve:timeseries"""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
)

from ...algorithms.workflows.timeseries.settings import INDICES, MIN_CLEAR
from ..base import CloudsieveAlgorithm
from ..forms.inputs import PolygonsParameter
from ..forms.parameters import ChoicesParameter, settings_file
from ..forms.request import add_any_detectors_choices, add_area, add_finishing, add_reading
from ..forms.series import add_masks, add_series


class TimeseriesAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "timeseries"
    title = "Time series of polygons"
    group_id = "series"
    keywords = ("cloud", "time series", "ndvi", "index", "field", "parcel", "crop", "season", "zonal", "curve", "dates")
    help_text = (
        "Makes a table with a row for each polygon and date: how much of it is clear, and its mean NDVI and bands.",
        "Each row has the polygon's fields, the date, and the percentages cloud_cover, shadow, snow, clear and "
        "no_data, as 'Cloud cover of polygons' gives them. The polygon is usable if enough of it is clear. Then ndvi "
        "and each band's column hold the mean over its clear pixels, and otherwise they are empty.",
        "Only the polygons' surroundings are read and masked. A pixel counts by how much of it lies in the polygon, so "
        "polygons may overlap or be smaller than a pixel.",
        "The report is one web page that needs no network. It has a calendar of the usable dates, each polygon's curve "
        "with the rejected dates marked, and a small picture of it on each date.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(
            PolygonsParameter("ZONES", "Polygons"),
            "Such as fields, in any CRS. A field that has the name of a new column is kept, with 'old_' before it.",
        )
        add_series(self)
        add_masks(self)
        self.add_declared("MIN_CLEAR", MIN_CLEAR)
        self.add(ChoicesParameter("INDICES", INDICES), INDICES.help)
        self.add(
            QgsProcessingParameterField("LABEL", "Names for the report", None, "ZONES", optional=True),
            "The field that names each polygon. Unset, it is the one called name, or else one whose values all differ.",
        )
        self._add_advanced()
        self.add(
            QgsProcessingParameterFeatureSink("OUTPUT", "Time series", QgsProcessing.SourceType.TypeVector),
            "A table with no shapes, such as a CSV file or a GeoPackage. Its last columns are the polygon's number and "
            "the image's name.",
        )
        self.add(
            QgsProcessingParameterFileDestination("REPORT", "Report", "HTML files (*.html)", optional=True),
            "One file, with its curves and pictures inside.",
        )

    def _add_advanced(self) -> None:
        self.add(
            QgsProcessingParameterBoolean("SHADOWS", "Find cloud shadows too", True, True),
            "Off, shadows count as clear ground, which is faster. Masks from a folder keep the shadows that they have.",
            advanced=True,
        )
        add_finishing(self, "buffer")
        add_area(self)
        for name in ("AREA", "EXTENT"):  # the polygons are the area already
            parameter = self.parameterDefinition(name)
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.add(settings_file(), "A JSON preset or an earlier mask, for the detector of every date.", advanced=True)
        add_any_detectors_choices(self)
        add_reading(self, with_sun=False)
