"""Shadows, the buffer, the area of interest and the picture under the mask."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProject, QgsRasterLayer

from cloudsieve.algorithms.masks.shadows import add_shadows
from support.products import write_tiff
from support.runs import read, run
from support.strokes import GRASS, GRID, WAVELENGTHS
from support.tuning import (
    choose,
    click_pixel,
    deepest,
    loaded_mask,
    message,
    paint,
    press,
    run_copied_commands,
    settle,
    type_into,
)


def assert_every_way_out_gives(window, expected, folder):
    press(window, "Run at full resolution")
    assert np.array_equal(read(loaded_mask().source()), expected)
    assert np.array_equal(run_copied_commands(window, folder), expected)


@pytest.fixture
def shaded(samples, tmp_path):
    image = gdal.GetDriverByName("GTiff").CreateCopy(str(tmp_path / "shaded.tif"), gdal.Open(samples["COMBINED_SCENE"]))
    cloud = read(samples["COMBINED_TRUTH"]) == 1
    values = image.ReadAsArray()
    values[:, np.roll(cloud, (-20, -14), (0, 1)) & ~cloud] //= 2
    image.WriteRaster(0, 0, image.RasterXSize, image.RasterYSize, values.tobytes())
    del image
    return tmp_path / "shaded.tif"


def test_shadows_have_their_settings_and_follow_a_stroke_after_a_draft(window, shaded, tmp_path):
    choose(window, shaded)
    controls = window.finishing.by_name
    assert not controls["max_height"].isVisible()
    controls["shadows"].editor.click()
    usual = (settle(window).classes == 5).sum()
    controls["shadow_sensitivity"].enter(3)
    assert controls["max_height"].isVisible() and (settle(window).classes == 5).sum() > usual
    controls["min_height"].enter(12_000)
    assert 5 not in settle(window).classes and "swap them" in message(window)
    controls["min_height"].enter(100)
    pixel = deepest(settle(window).classes == 1)
    frames = []
    window.tuner.framed.connect(lambda: frames.append(window.tuner.frame))
    shown = paint(window, 0, pixel)
    assert [(frame.is_draft, frame.classes[pixel]) for frame in frames] == [(True, 0), (False, 0)]
    assert_every_way_out_gives(window, shown, tmp_path)


def test_the_part_of_a_large_scene_has_the_shadows_of_the_whole(window, tmp_path, monkeypatch):
    """The clouds of the part are twice as far from dark ground as those that decide the whole scene's match."""
    monkeypatch.setattr("cloudsieve.algorithms.workflows.preview._MAX_PREVIEW_PIXELS", 128 * 256)
    cloud = np.zeros((128, 1024), bool)
    dark = np.zeros_like(cloud)
    for left in range(20, 1000, 50):
        top = 70 + left % 23
        cloud[top : top + 14, left : left + 14] = True
        if 384 < left < 640:
            dark[top + 18 : top + 32, left + 16 : left + 30] = True
        else:
            dark[top - 30 : top - 16, left - 12 : left + 2] = True
    cube = np.where(cloud, 0.6, np.array(GRASS)[:, None, None] * np.where(dark, 0.6, 1))
    cube = (cube * np.random.default_rng(0).normal(1, 0.05, cube.shape)).astype("f4")
    choose(window, write_tiff(tmp_path / "image.tif", cube, wavelengths=WAVELENGTHS, geotransform=GRID))
    choose(window, write_tiff(tmp_path / "mask.tif", cloud.astype("u1"), geotransform=GRID), "given_mask")
    window.finishing.by_name["shadows"].editor.click()
    shown = settle(window).classes == 5
    press(window, "Run at full resolution")
    saved = read(loaded_mask().source())[window.tuner.preview.window.slices] == 5
    alone = add_shadows(window.tuner.preview.scene, window.tuner.frame.decision.classes) == 5
    assert (shown != saved).sum() < 0.1 * (alone != saved).sum()


def test_shadows_and_a_buffer(window, shaded, tmp_path):
    plain = choose(window, shaded).classes
    window.finishing.by_name["shadows"].editor.click()
    window.finishing.by_name["buffer"].enter(60)
    shown = settle(window).classes
    assert (shown == 5).any() and (shown == 1).sum() > (plain == 1).sum() and "% shadow" in window.readings.cover.text()
    assert_every_way_out_gives(window, shown, tmp_path)
    click_pixel(window, *deepest(shown == 5))
    assert "<a href='shadows'>" in window.readings.verdict.text()
    press(window, "Save preset…", tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["finishing"] == {"shadows": True, "buffer": 60}
    assert np.array_equal(press(window, "Reset all").classes, plain)
    window.finishing.by_name["buffer"].enter(10)
    settle(window)
    assert "under one pixel" in message(window)


def test_polygons_and_an_extent_limit_the_mask(window, samples, tmp_path):
    choose(window, samples["CHIWAWA_SCENE"])
    box = QgsRasterLayer(samples["CHIWAWA_SCENE"]).extent()
    corners = [[box.xMinimum(), box.yMinimum()], [box.xMinimum(), box.yMaximum()], [box.xMaximum(), box.yMinimum()]]
    crs = {"type": "name", "properties": {"name": QgsRasterLayer(samples["CHIWAWA_SCENE"]).crs().authid()}}
    triangle = tmp_path / "farm.geojson"
    triangle.write_text(json.dumps({"type": "Polygon", "crs": crs, "coordinates": [[*corners, corners[0]]]}))
    choose(window, triangle, "area")
    window.map.canvas.zoomByFactor(0.3)
    window.sources.extent.from_view.click()
    frame = settle(window)

    extent = window.sources.extent.line.text()
    expected = run("chiwawa", INPUT=samples["CHIWAWA_SCENE"], AREA=triangle, EXTENT=extent)
    mask = read(expected["OUTPUT"])
    assert 0.3 < (mask == 255).mean() < 0.7 and mask.size < read(samples["CHIWAWA_TRUTH"]).size / 4
    assert np.array_equal(frame.classes[window.tuner.preview.job.selection.window.slices], mask)
    assert frame.cover == expected["CLOUD_COVER"] and "in the area" in window.readings.cover.text()
    assert_every_way_out_gives(window, mask, tmp_path)


@pytest.mark.parametrize(("typed", "words"), [("1, 2, 3", "four numbers"), ("0, 10, 0, 10", "lies outside")])
def test_a_bad_extent_is_a_sentence(window, samples, typed, words):
    choose(window, samples["PROBAV_SCENE"])
    assert type_into(window, window.sources.extent.line, typed) is None and words in message(window)


def test_false_colour_tells_snow_from_cloud_and_the_stretch_changes(window, samples):
    frame = choose(window, samples["PROBAV_SCENE"])
    truth = read(samples["PROBAV_TRUTH"])

    def redness(value):
        red, _, blue = window.tuner.frame.picture.pixels[truth == value].mean(axis=0)
        return red / blue

    assert redness(3) == pytest.approx(redness(1), abs=0.15)
    window.map.colours.setCurrentText("False colour")
    settle(window)
    assert redness(3) < redness(1) - 0.3
    before = window.map.canvas.image.pixmap().toImage().pixelColor(*deepest(truth == 0)[::-1]).lightness()
    window.map.stretch.setCurrentText("Ground stretch")
    assert np.array_equal(settle(window).classes, frame.classes)
    assert window.map.canvas.image.pixmap().toImage().pixelColor(*deepest(truth == 0)[::-1]).lightness() > before

    choose(window, samples["PARALLAX_SCENE"])  # it has no infrared
    assert window.map.colours.currentText() == "True colour"


def test_saving_again_replaces_the_layer_and_never_the_image(window, samples, tmp_path):
    choose(window, samples["PROBAV_SCENE"])
    for _ in range(2):
        press(window, "Save mask…", tmp_path / "mask.tif")
        names = [node.name() for node in QgsProject.instance().layerTreeRoot().findLayers()]
        assert names == ["Cloud mask of probav_scene", "Picture of probav_scene"]
    press(window, "Save mask…", samples["PROBAV_SCENE"])
    assert "is an input of this run" in message(window)
