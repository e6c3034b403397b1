import pytest
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRasterLayer,
)

from support.runs import run

pytestmark = pytest.mark.usefixtures("plugin", "qgis_new_project")


@pytest.fixture(autouse=True)
def without_a_window(plugin, monkeypatch):
    """pytest-qgis's stand-in for the main window lacks the layer tree that newer QGIS asks it for."""
    from processing.gui import Postprocessing

    monkeypatch.setattr(Postprocessing, "iface", None, raising=False)


def load_results(algorithm, parameters):
    import processing

    processing.runAndLoadResults(algorithm, parameters)
    return {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}


def assert_styled_as_mask(layer):
    classes = {entry.value: entry for entry in layer.renderer().classes()}
    assert list(classes) == [0, 1, 2, 3, 4, 5]
    assert (classes[0].color.alpha(), classes[1].label, classes[1].color.name()) == (0, "Cloud", "#e69f00")


def test_mask_opened_later_is_styled(prisma_file):
    layer = QgsRasterLayer(run("chiwawa", INPUT=prisma_file)["OUTPUT"])
    assert_styled_as_mask(layer)


def test_each_output_of_the_toolbox_gets_its_own_style(prisma_file):
    outputs = dict.fromkeys(("OUTPUT", "STAGES", "CORRECTED_WATER_VAPOUR"), "TEMPORARY_OUTPUT")
    layers = load_results("cloudsieve:chiwawa", {"INPUT": prisma_file, **outputs})
    assert_styled_as_mask(layers["Cloud mask"])
    assert "BRIGHT_VNIR" in layers["Deciding stage"].renderer().classes()[0].label
    assert layers["Corrected water vapour"].renderer().type() == "singlebandpseudocolor"


def test_mask_at_the_end_of_a_model_is_styled():
    source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm()
    for name, inputs in (
        ("sample", {"LOAD": source.fromStaticValue(False)}),
        ("watervapour", {"INPUT": source.fromChildOutput("sample", "CHIWAWA_SCENE")}),
        (
            "chiwawa",
            {
                "INPUT": source.fromChildOutput("sample", "CHIWAWA_SCENE"),
                "WATER_VAPOUR": source.fromChildOutput("watervapour", "OUTPUT"),
                "DEM": source.fromChildOutput("sample", "CHIWAWA_DEM"),
            },
        ),
    ):
        child = QgsProcessingModelChildAlgorithm(f"cloudsieve:{name}")
        child.setChildId(name)
        for parameter, value in inputs.items():
            child.addParameterSources(parameter, [value])
        if name == "chiwawa":
            output = QgsProcessingModelOutput("mask")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"mask": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    (layer,) = load_results(model, {model.destinationParameterDefinitions()[0].name(): "TEMPORARY_OUTPUT"}).values()
    assert_styled_as_mask(layer)


def test_sample_opens_in_true_colour():
    layers = load_results("cloudsieve:sample", {"OUTPUT": "TEMPORARY_OUTPUT"}).values()
    assert {layer.bandName(layer.renderer().redBand()).split(": ")[1] for layer in layers} == {
        "650 nm",
        "660.9 nm",
        "B04",
        "RED",
    }


@pytest.mark.parametrize("output", ["TEMPORARY_OUTPUT", "memory:"])
def test_outlines_are_styled(samples, output):
    (layer,) = load_results("cloudsieve:outlines", {"INPUT": samples["CHRIS_TRUTH"], "OUTPUT": output}).values()
    assert layer.renderer().categories()[0].label() == "Cloud"
