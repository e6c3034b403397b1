"""cloudsieve:composite"""

from __future__ import annotations

import os

from qgis.core import (
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterRasterDestination,
)

from ...algorithms.workflows.composite.settings import BUFFER, DAYS, MASKING, METHOD, PERIOD
from ..base import CloudsieveAlgorithm
from ..call import Call, Results
from ..forms.parameters import optional_output, settings_file
from ..forms.request import add_any_detectors_choices, add_area, add_reading
from ..forms.series import add_masks, add_series, day_parameter
from ..layers import move_under, set_days_covered
from ..styling import load_on_completion, style_when_loaded, when_loaded


class CompositeAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "composite"
    title = "Cloud-free composite of several dates"
    group_id = "series"
    keywords = ("cloud", "composite", "mosaic", "median", "cloud-free", "gap", "fill", "time series", "monthly")
    help_text = (
        "Makes one image without clouds or holes from several dates of a place.",
        "Each date is masked for clouds and their shadows with the help of the others, or by your own folder of masks. "
        "The masks get a buffer, and snow is kept. A pixel that is clear on no date stays no-data, and the log gives "
        "the share of those.",
        "The result has the grid, bands, data type and scale of the first image, which in a folder is the earliest. "
        "The others may have other grids, CRSs, scales and offsets. Top-of-atmosphere and surface reflectance cannot "
        "be mixed.",
        "The clear values wait in a temporary file beside the output. For a median or a medoid it needs as much "
        "space as the images would take uncompressed.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        add_series(self, "To fill holes, put the image to be filled first, and the others in the order to try them.")
        self.add_declared("METHOD", METHOD)
        self.add(
            day_parameter("DATE", "Date"),
            "For the clear value nearest a date, such as 2024-05-31. Unset, it is the middle of the images' period. "
            "A period's own composite takes the middle of that period.",
        )
        self.add_declared("PERIOD", PERIOD)
        self.add_declared("DAYS", DAYS, advanced=True)
        add_masks(self)
        self.add_declared("MASKING", MASKING)
        self.add_declared("BUFFER", BUFFER)
        add_area(self)
        self._add_advanced()
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Composite"), "A GeoTIFF of all the bands.")
        self.add(optional_output("COUNT", "Number of clear dates"), "For each pixel. It is 0 in the holes.")
        self.add(
            optional_output("SOURCE", "Source of each pixel"),
            "The number of the image that gave the pixel, as in the log and the legend. For a median, it is the "
            "image that is most like it.",
        )
        self.addOutput(QgsProcessingOutputNumber("NEVER_CLEAR", "Pixels that are never clear (%)"))
        self.addOutput(QgsProcessingOutputMultipleLayers("PERIODS", "Composites of the periods"))

    def execute(self, call: Call) -> Results:
        results = call.run()
        if call.context.willLoadLayerOnCompletion(results["OUTPUT"]):
            _load_in_order(call, results)
        if not results["PERIODS"]:
            del results["PERIODS"]
        return results

    def _add_advanced(self) -> None:
        self.add(
            QgsProcessingParameterBoolean("UNION", "Cover all the images, not only the first", False, True),
            "For a mosaic of neighbouring scenes. An area or an extent may always reach beyond the first image.",
            advanced=True,
        )
        self.add(
            QgsProcessingParameterBoolean("SHADOWS", "Find cloud shadows too", True, True),
            "Off, the detector's shadows are not sought, which is faster.",
            advanced=True,
        )
        self.add(settings_file(), "A JSON preset or an earlier mask, for the detector of every date.", advanced=True)
        add_any_detectors_choices(self)
        add_reading(self, with_sun=False)


def _load_in_order(call: Call, results: Results) -> None:
    """Have the periods loaded too, and the composite end up on top. Processing loads layers in no useful order."""
    context = call.context
    project = context.project()
    if project is None:
        return
    for path in results["PERIODS"]:
        label = os.path.splitext(path)[0].rpartition("_")[2]
        load_on_completion(path, context, f"Composite {label}", "PERIODS")
        style_when_loaded(path, context)
        when_loaded(path, context, set_days_covered)
    below = [*results["PERIODS"], *(results[name] for name in ("COUNT", "SOURCE") if name in results)]

    def arrange(_: object) -> None:
        for path in reversed(below):
            move_under(path, results["OUTPUT"], project)

    # Whichever is loaded last finds all the others.
    for path in (results["OUTPUT"], *below):
        when_loaded(path, context, arrange)
