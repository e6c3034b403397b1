"""What Windows refuses: moving or deleting an open file, and long paths. All the tests run under these rules."""

import os
import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsPointXY, QgsProcessingException, QgsProject, QgsRasterLayer, QgsVectorLayer

from cloudsieve.algorithms.core.errors import OutputError
from cloudsieve.algorithms.rasters import staging
from cloudsieve.algorithms.rasters.staging import Staging
from support import deliveries, windows
from support.archive import summary_of, write_scene
from support.products import UTM, write_tiff
from support.runs import Log, read, run

pytestmark = pytest.mark.usefixtures("plugin")


@pytest.fixture
def mask(tmp_path):
    return write_tiff(tmp_path / "mask.tif", np.eye(40, dtype="u1"))


def test_the_rules_catch_a_file_left_open_and_a_long_path(tmp_path):
    with pytest.raises(OutputError), Staging() as outputs:
        outputs.reserve(str(tmp_path / "a.csv"), (".csv",))
        with outputs.writing(str(tmp_path / "a.csv")) as path:
            held = path.open("w")
    held.close()
    with Staging() as outputs:
        outputs.reserve(str(tmp_path / ("x" * 200) / "a.csv"), (".csv",))
    assert {each.partition(":")[0].lstrip("0123456789 ") for each in windows.violations} == {"still open", "characters"}
    windows.violations.clear()


def test_a_loaded_mask_is_written_over_and_its_layer_shows_the_new_one(mask, tmp_path, qgis_new_project):
    import processing

    output = run("refine", INPUT=mask, OUTPUT=tmp_path / "out.tif")["OUTPUT"]
    gdal.Open(output).BuildOverviews("NEAREST", [2])
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(output))
    beside_the_diagonal = QgsPointXY(UTM[0] + 45, UTM[3] - 15)
    assert layer.dataProvider().sample(beside_the_diagonal, 1) == (0, True) and output in windows.open_files()
    cover = processing.run("cloudsieve:refine", {"INPUT": mask, "BUFFER": 30, "OUTPUT": output})["CLOUD_COVER"]
    assert cover == pytest.approx(100 * read(output).mean()) and cover > 7
    assert layer.dataProvider().sample(beside_the_diagonal, 1) == (1, True)
    assert gdal.Open(output).GetRasterBand(1).GetOverviewCount() == 0 and not list(tmp_path.glob(".*"))


def test_a_copy_into_an_open_file_that_fails_is_undone(mask, tmp_path, monkeypatch):
    def fill_the_disk(source, target):
        monkeypatch.undo()
        target.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    output = shutil.copy(mask, tmp_path / "out.tif")
    monkeypatch.setattr(staging, "_copy_into", fill_the_disk)
    with open(output, "rb"), pytest.raises(QgsProcessingException, match="No space left"):
        run("refine", INPUT=mask, BUFFER=30, OUTPUT=output)
    assert (read(output) == read(mask)).all()


def test_a_loaded_geopackage_is_refused_and_kept(mask, tmp_path):
    output = run("outlines", INPUT=mask, OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    layer = QgsVectorLayer(output)
    with pytest.raises(QgsProcessingException, match="as a layer"):
        run("outlines", INPUT=mask, CLASSES=[0], OUTPUT=output)
    assert len(list(layer.getFeatures())) == 40


def test_a_batch_runs_again_while_its_table_is_loaded(tmp_path):
    write_scene(tmp_path / "in" / "a.tif")
    results = run("batch", INPUT=tmp_path / "in", OUTPUT=tmp_path / "out")
    write_scene(tmp_path / "in" / "b.tif", seed=1)
    with open(results["SUMMARY"]), open(results["FOOTPRINTS"]):
        run("batch", INPUT=tmp_path / "in", OUTPUT=tmp_path / "out")
    assert list(summary_of(tmp_path / "out")) == ["a.tif", "b.tif"]


@pytest.mark.parametrize("ending", ["tif", "shp", "gpkg"])
def test_an_output_whose_own_path_just_fits_is_written(mask, tmp_path, ending):
    stem = "m" * (staging.LONGEST_PATH - len(f"{tmp_path}/.{ending}.aux.xml"))
    output = run("refine" if ending == "tif" else "outlines", INPUT=mask, OUTPUT=tmp_path / f"{stem}.{ending}")[
        "OUTPUT"
    ]
    assert os.path.exists(tmp_path / f"{stem}.qml") and gdal.OpenEx(output) is not None
    assert ending == "tif" or gdal.OpenEx(output).GetLayerByName(stem) is not None


def test_a_cancel_while_an_image_is_written_leaves_nothing(samples, tmp_path):
    log = Log()
    log.progressChanged.connect(lambda done: done >= 5 and log.cancel())
    image, mask = samples["COMBINED_SCENE"], samples["COMBINED_TRUTH"]
    assert run("applymask", INPUT=image, MASK=mask, OUTPUT=tmp_path / "a.tif", log=log) == {}
    assert list(tmp_path.iterdir()) == []


def test_a_quality_band_is_closed_before_its_unpacked_folder_goes(tmp_path):
    (tmp_path / "product").mkdir()
    write_tiff(tmp_path / "product" / "SCL.tif", np.uint8([[4, 9]] * 2))
    assert run("importmask", INPUT=deliveries.packed(tmp_path / "product", "gztar"))["CLOUD_COVER"] == 50
