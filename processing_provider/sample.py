"""cloudsieve:sample"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
)

from ..algorithms.progress import Progress
from .base import CloudsieveAlgorithm, Parameters, Results
from .styling import style_when_loaded

_FILES = {
    "CHIWAWA_SCENE": "Simulated hyperspectral scene",
    "CHIWAWA_DEM": "Elevation of the hyperspectral scene",
    "CHIWAWA_TRUTH": "True clouds of the hyperspectral scene",
}


class SampleAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "sample"
    title = "Make sample scenes"
    group_id = "tools"
    keywords = ("sample", "demo", "example", "simulated", "test")
    help_text = (
        "Writes a simulated scene with known clouds, for trying the detectors.",
        "chiwawa_scene.tif is top-of-atmosphere reflectance in 206 bands: fields, a town, lakes and snow, under clouds "
        "that lower the water vapour. chiwawa_truth.tif is its true mask, with the faintest fringes as no-data, and "
        "chiwawa_dem.tif its elevation. None of it is measured, and it shows no real place.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(
            QgsProcessingParameterBoolean("LOAD", "Add the scene to the project", True),
            "Opens the scene in true colour when the algorithm ends.",
        )
        self.add(
            QgsProcessingParameterNumber("SEED", "Random seed", defaultValue=0, minValue=0),
            "Each number gives another landscape and other clouds.",
            advanced=True,
        )
        self.add(QgsProcessingParameterFolderDestination("OUTPUT", "Folder"), "Where the files are written.")
        for name, label in _FILES.items():
            self.addOutput(QgsProcessingOutputRasterLayer(name, label))

    def execute(self, parameters: Parameters, context: QgsProcessingContext, progress: Progress) -> Results:
        from ..algorithms.samples.folder import write_samples

        folder = self.parameterAsFileOutput(
            {"OUTPUT": parameters.get("OUTPUT") or "TEMPORARY_OUTPUT"}, "OUTPUT", context
        )
        paths = write_samples(folder, seed=abs(self.parameterAsInt(parameters, "SEED", context)), progress=progress)
        if context.project() and self.parameterAsBoolean(parameters, "LOAD", context):
            details = QgsProcessingContext.LayerDetails(_FILES["CHIWAWA_SCENE"], context.project(), "CHIWAWA_SCENE")
            context.addLayerToLoadOnCompletion(paths["chiwawa_scene"], details)
            style_when_loaded(paths["chiwawa_scene"], context)
        return {"OUTPUT": folder, **{name: paths[name.lower()] for name in _FILES}}
