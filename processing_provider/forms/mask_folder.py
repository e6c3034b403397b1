"""The outputs of a form that writes a folder of masks, as batch and series do."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
)

from ..base import CloudsieveAlgorithm
from ..call import Call, Results
from ..styling import load_on_completion, style_when_loaded

_COUNTS = ("SCREENED", "SKIPPED", "FAILED", "OUTSIDE")


def add_mask_folder(algorithm: CloudsieveAlgorithm, help_text: str) -> None:
    """Add OUTPUT with its `help_text`, the tick boxes for what goes into it, and the results."""
    algorithm.add(
        QgsProcessingParameterBoolean("CLOUD_FREE", "Also write each image without its clouds", False, True),
        "As 'Remove clouds from an image' does, with clouds and shadows set to no-data. The files end in .clear.tif.",
    )
    algorithm.add(
        QgsProcessingParameterBoolean("PROBABILITY", "Also write each probability of cloud", False, True),
        "From 0 to 1, in files that end in .prob.tif. The combined and CHRIS detectors have one.",
    )
    algorithm.add(
        QgsProcessingParameterBoolean("LOAD", "Add the table and the footprints to the project", True, True),
        "Opens them as layers when the algorithm ends.",
    )
    algorithm.add(QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"), help_text)
    algorithm.addOutput(QgsProcessingOutputFile("SUMMARY", "Summary"))
    algorithm.addOutput(QgsProcessingOutputVectorLayer("FOOTPRINTS", "Footprints"))
    algorithm.addOutput(QgsProcessingOutputHtml("CONTACT_SHEET", "Contact sheet"))
    for name in _COUNTS:
        algorithm.addOutput(QgsProcessingOutputNumber(name, f"Scenes {name.lower()}"))


def load_overview(call: Call, results: Results, title: str) -> None:
    """Have the table and the footprints added to the project, if LOAD is ticked. `title` ends their names."""
    from ...algorithms.workflows.batch.footprints import has_footprints

    if not call.flag("LOAD"):
        return
    # Read as text, the covers would sort 10 before 9.
    table = f"{results['SUMMARY']}|option:AUTODETECT_TYPE=YES"
    load_on_completion(table, call.context, f"Cloud cover of {title}", "SUMMARY")
    if has_footprints(Path(results["OUTPUT"])):
        load_on_completion(results["FOOTPRINTS"], call.context, f"Footprints of {title}", "FOOTPRINTS")
        style_when_loaded(results["FOOTPRINTS"], call.context)
