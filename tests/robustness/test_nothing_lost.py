"""No output replaces a file that the run reads or a style that the user made, and a mask knows its own image."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProject, QgsRasterLayer, QgsVectorLayer

from cloudsieve.algorithms.core.mask import MASK_LEGEND
from cloudsieve.algorithms.detectors.parallax.clear_sky import shipped_path
from cloudsieve.algorithms.rasters.styles import class_style
from support import deliveries
from support.archive import write_scene
from support.catalogue import PRODUCTS
from support.every_tool import write_box
from support.products import write_tiff
from support.runs import Log, read, run

pytestmark = pytest.mark.usefixtures("plugin")


@pytest.fixture
def scene(tmp_path):
    return write_scene(tmp_path / "scene.tif")


@pytest.fixture
def mask(scene, tmp_path):
    return run("probav", INPUT=scene, OUTPUT=tmp_path / "mask.tif")["OUTPUT"]


def nested_vrt(path):
    inner, outer = f"{path}.inner.vrt", f"{path}.outer.vrt"
    gdal.Translate(inner, str(path), format="VRT")
    Path(outer).write_text(Path(inner).read_text().replace(f">{Path(path).name}<", f">{Path(inner).name}<"))
    return outer


def assert_is_kept(victim, name, output="OUTPUT", **parameters):
    before = Path(victim).read_bytes()
    with pytest.raises(QgsProcessingException, match="is an input of this run"):
        run(name, **parameters, **{output: victim})
    assert Path(victim).read_bytes() == before


def test_the_source_of_a_nested_vrt_is_kept(scene, mask):
    assert_is_kept(scene, "probav", INPUT=nested_vrt(scene))
    assert_is_kept(mask, "refine", INPUT=nested_vrt(mask))
    assert_is_kept(mask, "applymask", INPUT=scene, MASK=nested_vrt(mask))


def test_a_quality_band_that_only_its_reader_knows_of_is_kept(tmp_path):
    names = ["B02", "B03", "B04", "B8A"]
    image = write_tiff(
        tmp_path / "a.tif", deliveries.sentinel2_counts(names), names=names, geotransform=deliveries.grid()
    )
    quality = write_tiff(tmp_path / "a_SCL.tif", np.full(deliveries.SHAPE, 4, "u1"), geotransform=deliveries.grid())
    assert_is_kept(quality, "composite", INPUT=[image], MASKING=1)


def test_a_users_fit_and_polygons_are_kept(scene, mask, tmp_path):
    fit = shutil.copy(shipped_path(published=False, top_of_atmosphere=True), tmp_path / "fit.json")
    assert_is_kept(fit, "calibrate", INPUT=scene, REFERENCE=mask, CLEAR_SKY=fit)
    zones = write_box(tmp_path / "zones.json", scene, 5, 30)
    assert_is_kept(zones, "cover", INPUT=mask, ZONES=zones)


def test_the_file_of_a_layer_that_the_run_gets_a_copy_of_is_kept(scene, mask, tmp_path):
    labels = write_box(tmp_path / "labels.json", scene, 5, 30)
    assert_is_kept(labels, "calibrate", INPUT=scene, REFERENCE=QgsVectorLayer(labels))


def test_a_batch_keeps_its_area_though_it_has_the_name_of_an_output(scene, tmp_path):
    (tmp_path / "out").mkdir()
    area = write_box(tmp_path / "out" / "footprints.geojson", scene, 5, 30)
    with pytest.raises(QgsProcessingException, match="is an input of this run"):
        run("batch", INPUT=tmp_path, AREA=area, OUTPUT=tmp_path / "out")
    assert "rye" in Path(area).read_text()


def saved_by_qgis(mask):
    layer = QgsRasterLayer(mask)
    layer.renderer().setOpacity(0.3)
    layer.saveDefaultStyle()


def edited_by_hand(mask):
    style = Path(mask).with_suffix(".qml")
    style.write_text(style.read_text().replace("#e69f00", "#ff0000"))


@pytest.mark.parametrize("restyle", [saved_by_qgis, edited_by_hand])
def test_a_users_style_is_kept(scene, mask, tmp_path, restyle):
    restyle(mask)
    before = (tmp_path / "mask.qml").read_bytes()
    log = Log()
    run("probav", INPUT=scene, OUTPUT=mask, log=log)
    assert (tmp_path / "mask.qml").read_bytes() == before and "mask.tif.qml" in log.text
    (tmp_path / "mask.qml").unlink()
    run("probav", INPUT=scene, OUTPUT=mask)
    assert [path.name for path in tmp_path.glob("*.qml")] == ["mask.qml"]


def test_a_style_of_an_earlier_version_is_replaced(scene, tmp_path):
    (tmp_path / "mask.qml").write_text(class_style(MASK_LEGEND[:2]))
    run("probav", INPUT=scene, OUTPUT=tmp_path / "mask.tif")
    assert "Cloud shadow" in (tmp_path / "mask.qml").read_text()


def test_a_mask_named_like_its_area_is_styled_and_leaves_the_areas_style_alone(scene, tmp_path, without_a_window):
    import processing

    area = write_box(tmp_path / "farm.geojson", scene, 5, 30)
    processing.runAndLoadResults("cloudsieve:probav", {"INPUT": scene, "AREA": area, "OUTPUT": f"{tmp_path}/farm.tif"})
    (layer,) = (each for each in QgsProject.instance().mapLayers().values() if each.source().endswith("farm.tif"))
    assert not (tmp_path / "farm.qml").exists() and layer.renderer().classes()[0].color.alpha() == 0


def test_outlines_leave_the_style_of_another_mask_of_their_name(mask, tmp_path):
    before = (tmp_path / "mask.qml").read_bytes()
    run("outlines", INPUT=shutil.copy(mask, tmp_path / "copy.tif"), OUTPUT=tmp_path / "mask.gpkg")
    assert (tmp_path / "mask.qml").read_bytes() == before


def warnings_of(name, image, mask):
    log = Log()
    assert read(run(name, INPUT=image, MASK=mask, log=log)["OUTPUT"]).size
    return log.warnings


@pytest.mark.parametrize("name", ["applymask", "shadows"])
def test_the_mask_of_another_image_gets_a_warning(scene, mask, tmp_path, name):
    assert "was made from" not in warnings_of(name, shutil.copy(scene, tmp_path / "renamed.tif"), mask)
    refined = run("refine", INPUT=mask, BUFFER=300)["OUTPUT"]
    assert "was made from scene.tif" in warnings_of(name, write_scene(tmp_path / "june.tif", seed=1), refined)
    assert "another file named scene.tif" in warnings_of(name, write_scene(tmp_path / "b/scene.tif", seed=1), mask)


def test_a_products_own_band_and_its_zip_get_no_warning(tmp_path):
    (tmp_path / "product").mkdir()
    product = PRODUCTS["Landsat"](tmp_path / "product")
    mask = run("detect", INPUT=product)["OUTPUT"]
    band = next((tmp_path / "product").rglob("*B4.TIF"))
    assert "was made from" not in warnings_of("applymask", band, mask)
