"""Every algorithm runs from QGIS's own batch dialog, which sends its blank cells in ways that no other form does."""

import json

import pytest
from qgis.core import QgsProcessingContext, QgsProcessingOutputLayerDefinition, QgsProperty

from support.child import in_own_qgis
from support.every_tool import is_written, jobs_for_every_tool, output_name
from support.runs import Log

RUN_ROWS = """
import json, time
from qgis.core import QgsProcessingContext
from support.forms import batch_form, start_desktop

start_desktop()
sys.excepthook = lambda *error: print("failed:", error, flush=True)
forms = []
for name, row in json.loads(sys.argv[1]).items():
    form = batch_form(plugin.provider.algorithm(name))
    forms.append(form)
    panel = form.mainWidget()
    panel.checkLoadLayersOnCompletion.setChecked(False)
    for parameter, value in row.items():
        column = panel.parameter_to_column[parameter]
        if form.algorithm().parameterDefinition(parameter).isDestination():
            panel.tblParameters.cellWidget(1, column).setValue(value)
        else:
            panel.wrappers[0][column].setParameterValue(value, QgsProcessingContext())
    outcome = []
    form.createSummaryTable = lambda rows, errors: outcome.extend([len(rows), [each["errors"] for each in errors]])
    # QGIS's own step fails for any algorithm that gives a web page, under its name in 3.22 and in 3.44.
    form.loadHTMLResults = form.loadHtmlResults = lambda *_: None
    form.runAlgorithm()
    while not outcome and QgsApplication.taskManager().count():  # newer QGIS runs each row as a task
        application.processEvents()
        time.sleep(0.01)
    print(name, *outcome, flush=True)
"""


def test_every_algorithm_runs_with_its_optional_outputs_blank(plugin, small_samples, other_small_samples, tmp_path):
    rows = jobs_for_every_tool(small_samples, other_small_samples, tmp_path)
    rows["cloudfree"] = {"INPUT": small_samples["COMBINED_SCENE"]}
    rows["mountainclouds"] = {"INPUT": small_samples["CHIWAWA_SCENE"], "DEM": small_samples["CHIWAWA_DEM"]}
    assert rows.keys() == {algorithm.name() for algorithm in plugin.algorithms()}
    outputs = []
    for name, row in rows.items():
        for output in plugin.algorithm(name).destinationParameterDefinitions():
            if output.name() == "OUTPUT":
                row["OUTPUT"] = str(tmp_path / output_name(name))
            elif not output.flags() & output.Flag.FlagOptional:  # a model's
                row[output.name()] = str(tmp_path / f"{name}{len(outputs)}.{output.defaultFileExtension()}")
            else:
                continue
            outputs.append(row[output.name()])
    assert in_own_qgis(RUN_ROWS, json.dumps(rows)) == [f"{name} 1 []" for name in rows]
    assert [path for path in outputs if not is_written(path)] == []


@pytest.mark.parametrize("blank", [QgsProcessingOutputLayerDefinition(""), QgsProperty.fromExpression("''"), "", None])
def test_a_blank_optional_output_is_not_written(plugin, samples, blank):
    algorithm = plugin.algorithm("combined").create()
    parameters = {"INPUT": samples["COMBINED_SCENE"], "OUTPUT": "TEMPORARY_OUTPUT", "PROBABILITY": blank}
    results, _ = algorithm.run(parameters, QgsProcessingContext(), Log(), {}, False)
    assert results.keys() == {"OUTPUT", "CLOUD_COVER"}
