"""cloudsieve:batch"""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterString,
)

from ..base import CloudsieveAlgorithm
from ..call import Call, Results
from ..forms.parameters import settings_file
from ..forms.request import add_any_detectors_choices, add_area, add_finishing, add_reading
from ..styling import load_on_completion, style_when_loaded

_COUNTS = ("SCREENED", "SKIPPED", "FAILED", "OUTSIDE")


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
        self.add(
            QgsProcessingParameterBoolean("LOAD", "Add the table and the footprints to the project", True, True),
            "Opens them as layers when the algorithm ends.",
        )
        self.add(QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"), "It mirrors the input's tree.")
        self.addOutput(QgsProcessingOutputFile("SUMMARY", "Summary"))
        self.addOutput(QgsProcessingOutputVectorLayer("FOOTPRINTS", "Footprints"))
        self.addOutput(QgsProcessingOutputHtml("CONTACT_SHEET", "Contact sheet"))
        for name in _COUNTS:
            self.addOutput(QgsProcessingOutputNumber(name, f"Scenes {name.lower()}"))

    def execute(self, call: Call) -> Results:
        from ...algorithms.workflows.batch.footprints import has_footprints

        results = call.run()
        if call.flag("LOAD"):
            archive = Path(str(call.inputs["INPUT"])).absolute().name
            # Read as text, the covers would sort 10 before 9.
            table = f"{results['SUMMARY']}|option:AUTODETECT_TYPE=YES"
            load_on_completion(table, call.context, f"Cloud cover of {archive}", "SUMMARY")
            if has_footprints(Path(results["OUTPUT"])):
                load_on_completion(results["FOOTPRINTS"], call.context, f"Footprints of {archive}", "FOOTPRINTS")
                style_when_loaded(results["FOOTPRINTS"], call.context)
        return results
