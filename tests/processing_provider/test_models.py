import json
import subprocess

import numpy as np
import pytest
from qgis.core import QgsProcessingModelAlgorithm, QgsVectorLayer

from support import ROOT
from support.runs import read, run

pytestmark = pytest.mark.usefixtures("plugin")


def through_the_modeler(name, parameters):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "resources" / "models" / f"{name}.model3")) and model.validate()[0]
    processing.run(model, parameters)


def through_the_toolbox(name, parameters):
    run(name, **parameters)


def through_qgis_process(name, parameters):
    words = [f"{key}={value}" for key, value in parameters.items()]
    command = [ROOT / "tools" / "qgis_process.sh", "run", f"cloudsieve:{name}", "--json", "--", *words]
    assert json.loads(subprocess.check_output(command))["results"]


WAYS = [through_the_modeler, through_the_toolbox, through_qgis_process]


@pytest.mark.parametrize("way", WAYS)
def test_cloud_free_image(way, small_samples, tmp_path):
    outputs = {"refine:Mask": str(tmp_path / "mask.tif"), "applymask:Image": str(tmp_path / "image.tif")}
    way("cloudfree", {"INPUT": small_samples["CHIWAWA_SCENE"], "BUFFER": 30, **outputs})
    removed, truth = read(tmp_path / "image.tif")[10] == -9999, read(small_samples["CHIWAWA_TRUTH"])
    assert (removed == np.isin(read(tmp_path / "mask.tif"), (1, 2, 5))).all()
    assert removed[truth == 1].mean() > 0.99 and removed[truth == 0].mean() < 0.15


@pytest.mark.parametrize("way", WAYS)
def test_cloud_outlines_with_a_dem(way, small_samples, tmp_path):
    outputs = {"chiwawa:Mask": str(tmp_path / "mask.tif"), "outlines:Outlines": str(tmp_path / "clouds.gpkg")}
    way("mountainclouds", {"INPUT": small_samples["CHIWAWA_SCENE"], "DEM": small_samples["CHIWAWA_DEM"], **outputs})
    layer = QgsVectorLayer(str(tmp_path / "clouds.gpkg"))
    area = sum(feature["area"] for feature in layer.getFeatures())
    assert area == pytest.approx(900 * (read(small_samples["CHIWAWA_TRUTH"]) == 1).sum(), rel=0.1)


def test_the_toolboxs_model_takes_a_product_that_qgis_cannot_open(prisma_file, landscape, tmp_path):
    outputs = {"refine:Mask": "TEMPORARY_OUTPUT", "applymask:Image": str(tmp_path / "image.tif")}
    run("cloudfree", INPUT=prisma_file, BUFFER=0, **outputs)
    assert read(tmp_path / "image.tif").shape == (230, *landscape.truth.shape)


@pytest.mark.parametrize("name", ["cloudfree", "mountainclouds"])
def test_no_two_fields_share_a_label(plugin, name):
    labels = [parameter.description() for parameter in plugin.algorithm(name).parameterDefinitions()]
    assert len(set(labels)) == len(labels)
