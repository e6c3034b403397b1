import numpy as np
import pytest
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRasterLayer,
)

from support.archive import write_scene
from support.catalogue import PRODUCTS
from support.runs import read, run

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


def top_down():
    return [node.name() for node in QgsProject.instance().layerTreeRoot().findLayers()]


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
    assert_styled_as_mask(layers["Cloud mask of PRS_L2C"])
    kinds = sorted(layer.renderer().type() for layer in layers.values())
    assert kinds == ["multibandcolor", "paletted", "paletted", "singlebandpseudocolor"]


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
    layers = load_results(model, {model.destinationParameterDefinitions()[0].name(): "TEMPORARY_OUTPUT"})
    assert_styled_as_mask(layers["Cloud mask of chiwawa_scene"])
    assert top_down() == ["Cloud mask of chiwawa_scene", "Picture of chiwawa_scene"]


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


@pytest.mark.parametrize("asked", [{}, {"PICTURE": "TEMPORARY_OUTPUT"}])
def test_a_picture_loads_under_the_mask_once(samples, asked):
    parameters = {"INPUT": samples["PROBAV_SCENE"], "OUTPUT": "TEMPORARY_OUTPUT"}
    layers = load_results("cloudsieve:detect", {**parameters, **asked})
    assert top_down() == ["Cloud mask of probav_scene", "Picture of probav_scene"]
    mask, picture = (layers[name] for name in top_down())
    assert picture.extent() == mask.extent() and picture.crs() == mask.crs()
    brightness = read(picture.source()).mean(axis=0)
    truth = read(samples["PROBAV_TRUTH"])
    assert brightness[truth == 1].mean() > 1.5 * brightness[truth == 0].mean()
    load_results("cloudsieve:detect", dict(parameters))
    assert len(top_down()) == 3


def test_no_picture_is_made_for_a_script_or_an_image_in_the_project(samples):
    assert not run("detect", INPUT=samples["PROBAV_SCENE"]).get("PICTURE")
    image = QgsProject.instance().addMapLayer(QgsRasterLayer(samples["PROBAV_SCENE"], "image"))
    load_results("cloudsieve:detect", {"INPUT": image, "OUTPUT": "TEMPORARY_OUTPUT"})
    assert sorted(top_down()) == ["Cloud mask of probav_scene", "image"]


def test_a_large_scenes_picture_is_coarse_and_stands_for_the_image(samples, tmp_path, monkeypatch):
    monkeypatch.setattr("cloudsieve.algorithms.workflows.picture._LONGEST_SIDE", 100)
    results = run("detect", INPUT=samples["PROBAV_SCENE"], PICTURE=tmp_path / "picture.tif")
    picture = QgsRasterLayer(results["PICTURE"])
    mask = QgsRasterLayer(results["OUTPUT"])
    assert picture.width() <= 100 < mask.width() and picture.extent() == mask.extent()
    assert np.array_equal(read(run("detect", INPUT=picture)["OUTPUT"]), read(results["OUTPUT"]))


def test_a_saved_masks_picture_is_sharp_and_lies_beside_it(samples, tmp_path, monkeypatch):
    image = samples["PROBAV_SCENE"]
    whole = read(run("detect", INPUT=image, PICTURE=tmp_path / "whole.tif")["PICTURE"]).astype(int)
    monkeypatch.setattr("cloudsieve.algorithms.workflows.picture._LONGEST_SIDE", 100)
    for output in ("TEMPORARY_OUTPUT", str(tmp_path / "mask.tif")):
        layers = load_results("cloudsieve:detect", {"INPUT": image, "OUTPUT": output})
    assert top_down().count("Picture of probav_scene") == 1
    assert layers["Picture of probav_scene"].source() == str(tmp_path / "mask_picture.tif")
    assert np.abs(read(tmp_path / "mask_picture.tif") - whole).mean() < 5


@pytest.mark.parametrize("product", ["PRISMA L2C", "AVIRIS-NG", "CHRIS"])
def test_the_picture_lies_where_the_mask_does(tmp_path, product):
    """A swath, a rotated grid, and no georeferencing."""
    results = run("detect", INPUT=PRODUCTS[product](tmp_path), PICTURE=tmp_path / "picture.tif")
    picture = QgsRasterLayer(results["PICTURE"])
    mask = QgsRasterLayer(results["OUTPUT"])
    assert picture.extent() == mask.extent()


def test_a_models_layers_are_named_for_the_scene_and_its_cover_is_announced(samples, tmp_path, monkeypatch):
    heard = []
    monkeypatch.setattr("cloudsieve.processing_provider.layers.mask_listeners", [lambda *news: heard.append(news)])
    outputs = {"refine:Mask": str(tmp_path / "a.tif"), "applymask:Image": str(tmp_path / "b.tif")}
    layers = load_results("cloudsieve:cloudfree", {"INPUT": samples["PROBAV_SCENE"], "BUFFER": 0, **outputs})
    assert sorted(layers) == ["Cloud-free image of probav_scene", "Refined mask of probav_scene"]
    ((layer, cover),) = heard
    assert layer is layers["Refined mask of probav_scene"]
    assert cover == pytest.approx(100 * np.isin(read(tmp_path / "a.tif"), (1, 2)).mean())


def test_a_batch_loads_its_table_and_footprints(tmp_path):
    for seed, name in enumerate(["a.tif", "b.tif"]):
        write_scene(tmp_path / "archive" / name, seed)
    layers = load_results("cloudsieve:batch", {"INPUT": str(tmp_path / "archive"), "OUTPUT": str(tmp_path / "out")})
    covers = {row["scene"]: row["cloud_cover"] for row in layers["Cloud cover of archive"].getFeatures()}
    footprints = layers["Footprints of archive"]
    assert covers == {each["scene"]: each["cloud_cover"] for each in footprints.getFeatures()} and len(covers) == 2
    assert footprints.renderer().type() == "graduatedSymbol"
