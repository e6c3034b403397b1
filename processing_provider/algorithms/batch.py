"""cloudsieve:batch"""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingParameterFile, QgsProcessingParameterString

from ..base import CloudsieveAlgorithm
from ..call import Call, Results
from ..forms.mask_folder import add_mask_folder, load_overview
from ..forms.parameters import settings_file
from ..forms.request import add_any_detectors_choices, add_area, add_finishing, add_reading


class BatchAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "batch"
    title = "Screen a folder of scenes"
    group_id = "detectors"
    keywords = ("cloud", "mask", "batch", "archive", "folder", "cloud cover", "dask", "cluster")
    help_text = (
        "Writes a mask and a quick-look for every scene in a folder tree, and their cloud cover in summary.csv.",
        "The products may be of any supported kinds, and each gets the detector that suits it. A bad file is noted in "
        "the summary, and the rest go on.",
        "It also writes index.html, a contact sheet sorted by cloud cover, and footprints.geojson, a map of the "
        "scenes.",
        "Run it again to go on after a stop, or after adding scenes. What is finished, from the same files and with "
        "the same settings, is skipped.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(
            QgsProcessingParameterFile("INPUT", "Folder of scenes", QgsProcessingParameterFile.Behavior.Folder),
            "Its subfolders are searched too.",
        )
        self.add(
            QgsProcessingParameterString("PATTERN", "File pattern", optional=True),
            "Such as '*.he5; 2024/*': for a scene's name, or its path within the folder. Unset, all scenes are taken.",
        )
        self.add(settings_file(), "A JSON preset or an earlier mask. Its detector is then used for every scene.")
        add_finishing(self)
        add_area(self)
        add_any_detectors_choices(self)
        add_reading(self)
        self.add(
            QgsProcessingParameterString("SCHEDULER", "Dask scheduler", optional=True),
            "An address such as tcp://host:8786. Its workers need Cloudsieve from pip, and must see both folders under "
            "the same paths. Unset, the work is done on this machine.",
            advanced=True,
        )
        add_mask_folder(self, "It mirrors the input's tree.")

    def execute(self, call: Call) -> Results:
        results = call.run()
        load_overview(call, results, Path(str(call.inputs["INPUT"])).absolute().name)
        return results
