"""cloudsieve:sample"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
)

from ...algorithms.workflows.functions import parameters
from ..base import CloudsieveAlgorithm
from ..call import Call, Results
from ..styling import load_on_completion, style_when_loaded

_FILES = {
    "CHIWAWA_SCENE": "Simulated hyperspectral scene",
    "CHIWAWA_DEM": "Elevation of the hyperspectral scene",
    "CHIWAWA_TRUTH": "True clouds of the hyperspectral scene",
    "PARALLAX_SCENE": "Simulated pushbroom scene",
    "PARALLAX_TRUTH": "True clouds of the pushbroom scene",
    "CHRIS_SCENE": "Simulated CHRIS scene",
    "CHRIS_TRUTH": "True clouds of the CHRIS scene",
    "PROBAV_SCENE": "Simulated PROBA-V scene",
    "PROBAV_TRUTH": "True clouds of the PROBA-V scene",
    "COMBINED_SCENE": "Simulated Sentinel-2 scene",
    "COMBINED_TRUTH": "True clouds of the Sentinel-2 scene",
}


class SampleAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "sample"
    title = "Make sample scenes"
    group_id = "tools"
    keywords = ("sample", "demo", "example", "simulated", "test")
    help_text = (
        "Writes a simulated scene with known clouds for each detector.",
        "Each shows fields, a town, lakes and snow. chiwawa_scene.tif is top-of-atmosphere reflectance in 206 bands, "
        "under clouds that lower the water vapour; chiwawa_dem.tif is its elevation. parallax_scene.tif is red, green "
        "and blue at 10 m, under clouds that shift between the colours. chris_scene.tif is radiance in the "
        "37 bands of CHRIS mode 5, probav_scene.tif has the four bands of PROBA-V, and combined_scene.tif has the 13 "
        "bands of Sentinel-2.",
        "Each scene has its true mask beside it, with the faintest fringes as no-data. None of it is measured, and it "
        "shows no real place.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(
            QgsProcessingParameterBoolean("LOAD", "Add the scenes to the project", True),
            "Opens the scenes in true colour when the algorithm ends.",
        )
        self.add_declared("SEED", parameters.SEED, advanced=True)
        self.add(QgsProcessingParameterFolderDestination("OUTPUT", "Folder"), "Where the files are written.")
        for name, label in _FILES.items():
            self.addOutput(QgsProcessingOutputRasterLayer(name, label))

    def execute(self, call: Call) -> Results:
        results = call.run()
        if call.flag("LOAD"):
            for name in (name for name in _FILES if name.endswith("_SCENE")):
                load_on_completion(results[name], call.context, _FILES[name], name)
                style_when_loaded(results[name], call.context)
        return results
