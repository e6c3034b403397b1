import numpy as np
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsVectorLayer

from support.products import UTM, probav_counts, write_landsat, write_probav_hdf5, write_tiff
from support.runs import Log, read, run
from support.scenes import f1

pytestmark = pytest.mark.usefixtures("plugin")
EVERYWHERE = "POLYGON((9 49, 11 49, 11 51, 9 51, 9 49))"


@pytest.fixture(scope="module")
def product(landscape, tmp_path_factory):
    return write_probav_hdf5(tmp_path_factory.mktemp("probav") / "PROBAV_L2A.HDF5", landscape)


def mask_of(path, **parameters):
    return read(run("probav", INPUT=path, **parameters)["OUTPUT"])


def test_product_gives_a_mask_and_the_classes(product, landscape):
    log = Log()
    results = run("probav", INPUT=product, CLASSES="TEMPORARY_OUTPUT", log=log)
    mask, classes = read(results["OUTPUT"]), read(results["CLASSES"])
    outside_the_town = landscape.shares[3, 1:] == 0  # four bands cannot tell its concrete from thin cloud
    assert f1(mask[1:][outside_the_town], landscape.truth[1:][outside_the_town]) > 0.92
    assert (mask[0] == 255).all() and (classes[0] == 255).all()
    assert len(np.unique(classes[mask == 1])) > 10 and "land and sea flag" in log.text


def test_landsat_says_that_water_is_estimated(landscape, tmp_path):
    log = Log()
    assert f1(mask_of(write_landsat(tmp_path, landscape), log=log), landscape.truth) > 0.8
    assert "judged from the image" in log.text and "cells of 3 x 3" in log.text


@pytest.mark.parametrize("kind", [1, 2, 210, 255, "value", "layer", "file"])
def test_every_kind_of_water_map_means_the_same(product, landscape, tmp_path, kind):
    extra = {"WATER_VALUE": 80} if kind == "value" else {}
    if kind == "layer":
        water, feature = QgsVectorLayer("Polygon?crs=EPSG:4258", "sea", "memory"), QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(EVERYWHERE))
        water.dataProvider().addFeatures([feature])
    elif kind == "file":
        water = tmp_path / "sea.geojson"
        water.write_text(QgsGeometry.fromWkt(EVERYWHERE).asJson())
    else:
        values = np.full((20, 20), extra.get("WATER_VALUE", kind), "u1")
        water = write_tiff(tmp_path / "w.tif", values, geotransform=(9, 0.1, 0, 51, 0, -0.1), epsg=4326)
    at_sea = mask_of(write_probav_hdf5(tmp_path / "sea.HDF5", landscape, land=False))
    assert (mask_of(product, WATER=water, **extra) == at_sea).all() and (at_sea != mask_of(product)).any()


def test_water_map_of_another_place_is_named(product, tmp_path):
    with pytest.raises(QgsProcessingException, match=r"w\.tif does not cover"):
        mask_of(product, WATER=write_tiff(tmp_path / "w.tif", np.ones((9, 9), "u1"), geotransform=UTM))


def test_unnamed_bands_are_given_by_number(landscape, tmp_path):
    path = write_tiff(tmp_path / "a.tif", probav_counts(landscape)[:, 1:] / np.float32(2000))
    with pytest.raises(QgsProcessingException, match="set BLUE"):
        mask_of(path)
    assert f1(mask_of(path, RED=1, NIR=2, BLUE=3, SWIR=4, WORKING_PIXEL=0), landscape.truth[1:]) > 0.85


def test_own_table_of_classes_is_used(product, tmp_path):
    (tmp_path / "t.csv").write_text("class;rule\n7;blue >= 1000\n")
    results = run("probav", INPUT=product, CLASS_TABLE=tmp_path / "t.csv", CLASSES="TEMPORARY_OUTPUT")
    assert set(np.unique(read(results["CLASSES"]))) == {0, 7, 255}
