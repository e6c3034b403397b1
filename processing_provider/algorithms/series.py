"""cloudsieve:series"""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingParameterBoolean

from ...algorithms.workflows.finishing import FinishingSettings
from ..base import CloudsieveAlgorithm
from ..call import Call, Results
from ..forms.mask_folder import add_mask_folder, load_overview
from ..forms.parameters import settings_file
from ..forms.request import add_any_detectors_choices, add_area, add_finishing, add_reading
from ..forms.series import add_series

# SHADOWS has another default here, and REACH is for strokes, which belong to one image.
_FINISHING = [name for name in FinishingSettings.declarations() if name not in ("shadows", "reach")]


class SeriesAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "series"
    title = "Mask a series of dates"
    group_id = "series"
    keywords = ("cloud", "mask", "time series", "dates", "multitemporal", "season", "haze", "cube", "netcdf", "zarr")
    help_text = (
        "Writes a mask for each date of one place, refined by the other dates.",
        "The other dates show what the clear ground looks like. That reveals veils and haze, and clears roofs and "
        "beaches that are bright on every date.",
        "The folder also gets a quick-look of each date, summary.csv, a contact sheet, and footprints that QGIS's "
        "temporal controller can step through. Give it as the folder of masks to the other tools for several dates.",
        "A date that fails is noted in the summary, and the rest go on. Run it again to go on after a stop.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        add_series(self)
        self.add(
            QgsProcessingParameterBoolean("SHADOWS", "Find cloud shadows too", True, True),
            "Adds class 5. It uses the DEM, if there is one.",
        )
        add_finishing(self, *_FINISHING)
        add_area(self)
        self.add(settings_file(), "A JSON preset or an earlier mask, for the detector of every date.", advanced=True)
        add_any_detectors_choices(self)
        add_reading(self, with_sun=False)
        add_mask_folder(self, "Each date's files are named after its image.")

    def execute(self, call: Call) -> Results:
        results = call.run()
        folder = call.inputs.get("FOLDER")
        load_overview(call, results, Path(str(folder)).absolute().name if folder else "the series")
        return results
