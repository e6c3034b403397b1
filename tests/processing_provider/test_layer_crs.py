"""A CRS that was set on a layer counts in place of its file's, whether the file has none or a wrong one."""

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer, QgsVectorLayer

from support.archive import write_scene
from support.every_tool import write_box
from support.products import UTM, write_tiff
from support.runs import read, run
from support.tuning import discard, loaded_mask, new_window, press, settle

pytestmark = pytest.mark.usefixtures("plugin")
crs_of = QgsCoordinateReferenceSystem.fromEpsgId


@pytest.fixture(params=[None, 32633], ids=["no CRS", "a wrong CRS"])
def mislabelled(request):
    """A function that spoils the CRS of a file in UTM zone 32, and returns a layer on which it is set again."""

    def spoil(path):
        wrong = osr.SpatialReference()
        if request.param:
            wrong.ImportFromEPSG(request.param)
        gdal.Open(str(path), gdal.GA_Update).SetProjection(wrong.ExportToWkt() if request.param else "")
        layer = QgsRasterLayer(str(path), "spoilt")
        layer.setCrs(crs_of(32632))
        return layer

    return spoil


def code_of(path):
    reference = gdal.Open(path).GetSpatialRef()
    return reference and reference.GetAuthorityCode(None)


def test_an_image(mislabelled, tmp_path):
    image = write_scene(tmp_path / "a.tif")
    area = write_box(tmp_path / "area.geojson", image, 10, 40)
    expected = read(run("probav", INPUT=image, AREA=area)["OUTPUT"])
    mask = run("probav", INPUT=mislabelled(image), AREA=area)["OUTPUT"]
    assert code_of(mask) == "32632" and (read(mask) == expected).all()
    assert code_of(run("probav", INPUT=image)["OUTPUT"]) != "32632"  # no later run is affected


def test_masks_on_other_grids(mislabelled, tmp_path):
    fine = write_tiff(tmp_path / "fine.tif", np.zeros((4, 4), "u1"))
    coarse = write_tiff(tmp_path / "coarse.tif", np.eye(2, dtype="u1"), geotransform=(UTM[0], 60, 0, UTM[3], 0, -60))
    layer = mislabelled(coarse)
    assert code_of(run("refine", INPUT=layer)["OUTPUT"]) == "32632"
    assert run("mergemasks", INPUT=[fine, layer])["CLOUD_COVER"] == 50
    assert run("assess", INPUT=fine, REFERENCE=layer)["FALSE_NEGATIVES"] == 8


def test_polygons(tmp_path):
    mask = write_tiff(tmp_path / "mask.tif", np.ones((10, 10), "u1"))
    gdal.VectorTranslate(str(tmp_path / "a.shp"), write_box(tmp_path / "a.geojson", mask, 0, 5))
    (tmp_path / "a.prj").write_text(crs_of(32633).toWkt())
    layer = QgsVectorLayer(str(tmp_path / "a.shp"))
    layer.setCrs(crs_of(32632))
    assert run("assess", INPUT=mask, REFERENCE=layer)["TRUE_POSITIVES"] == 25
    assert run("correct", INPUT=mask, EDITS=layer, CLASS=0)["CLOUD_COVER"] == 75


def test_the_tuning_window(mislabelled, tmp_path, qgis_new_project):
    layer = QgsProject.instance().addMapLayer(mislabelled(write_scene(tmp_path / "a.tif")))
    window = new_window()
    try:
        window.loader.start(layer)
        settle(window)
        press(window, "Run at full resolution")
        assert code_of(loaded_mask().source()) == "32632"
    finally:
        discard(window)
