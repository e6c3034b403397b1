import numpy as np
import pytest
from qgis.core import QgsProcessingContext, QgsProcessingUtils, QgsVectorLayer

from support.products import write_tiff
from support.runs import Log, read, run

pytestmark = pytest.mark.usefixtures("plugin")


def features(**parameters):
    context = QgsProcessingContext()
    layer = QgsProcessingUtils.mapLayerFromString(run("outlines", context=context, **parameters)["OUTPUT"], context)
    return list(layer.getFeatures())


@pytest.mark.parametrize("output", ["TEMPORARY_OUTPUT", "memory:", "a.gpkg", "a.shp", "a.geojson"])
def test_areas_add_up_to_each_class(tmp_path, random, output):
    classes = random.choice(np.array([0, 1, 2, 5, 255], "u1"), (20, 25))
    found = features(
        INPUT=write_tiff(tmp_path / "m.tif", classes), OUTPUT=tmp_path / output if "." in output else output
    )
    assert all(feature.geometry().isGeosValid() for feature in found)
    assert {(each["class"], each["name"]) for each in found} == {
        (1, "Cloud"),
        (2, "Thin cloud or haze"),
        (5, "Cloud shadow"),
    }
    for value in (1, 2, 5):
        assert sum(f["area"] for f in found if f["class"] == value) == pytest.approx(900 * (classes == value).sum())


def test_area_is_in_square_metres_on_a_geographic_grid_and_a_swath(tmp_path, prisma_file):
    mask = write_tiff(tmp_path / "m.tif", np.ones((2, 2), "u1"), geotransform=(10, 1e-3, 0, 60, 0, -1e-3), epsg=4326)
    assert features(INPUT=mask)[0]["area"] == pytest.approx(4 * 111.41 * 55.8, rel=0.002)
    mask = run("chiwawa", INPUT=prisma_file)["OUTPUT"]
    total = sum(feature["area"] for feature in features(INPUT=mask, CLASSES=[1]))
    assert total == pytest.approx(900 * (read(mask) == 1).sum(), rel=0.05)


def test_smoothing_shortens_a_disc_and_keeps_its_area(tmp_path):
    mask = write_tiff(tmp_path / "m.tif", (np.hypot(*(np.indices((41, 41)) - 20)) < 15).astype("u1"))
    (steps,), (smooth,) = (features(INPUT=mask, SMOOTH=smooth) for smooth in (False, True))
    assert smooth.geometry().isGeosValid() and smooth["area"] == pytest.approx(steps["area"], rel=0.01)
    assert smooth.geometry().length() == pytest.approx(2 * np.pi * 15 * 30, rel=0.05)


def test_a_clear_mask_gives_an_empty_styled_layer(tmp_path):
    path = run("outlines", INPUT=write_tiff(tmp_path / "m.tif", np.zeros((3, 3), "u1")), OUTPUT=tmp_path / "a.gpkg")
    layer = QgsVectorLayer(path["OUTPUT"])
    assert layer.featureCount() == 0 and layer.renderer().categories()[0].symbol().color().name() == "#e69f00"


def test_a_cancel_keeps_the_earlier_file(tmp_path, random):
    (tmp_path / "a.gpkg").write_text("earlier")
    log = Log()
    log.progressChanged.connect(lambda done: done > 80 and log.cancel())
    run(
        "outlines",
        INPUT=write_tiff(tmp_path / "m.tif", random.integers(0, 2, (40, 40), "u1")),
        OUTPUT=tmp_path / "a.gpkg",
        log=log,
    )
    assert (tmp_path / "a.gpkg").read_text() == "earlier" and len(list(tmp_path.iterdir())) == 2
