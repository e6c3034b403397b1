"""What the window opens with, what it remembers, and that nothing stale stays in it."""

import shutil

import numpy as np
import pytest
from qgis.core import QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from cloudsieve.algorithms.core.reading import ReadingSettings
from cloudsieve.ui.state.memory import GROUP
from support.runs import read, run
from support.tuning import choose, click_pixel, deepest, message, press, settle, slide, type_into


def test_a_mask_brings_its_image_and_all_its_settings_into_the_widgets(open_window, samples):
    given = {"DEM": samples["CHIWAWA_DEM"], "SUN_ZENITH": 55, "BRIGHT_VNIR": 0.2, "SHADOWS": True, "BUFFER": 60}
    mask = run("chiwawa", INPUT=samples["CHIWAWA_SCENE"], **given)["OUTPUT"]
    window = open_window(mask)
    assert np.array_equal(window.tuner.frame.classes, read(mask))
    assert window.sources.image.path() == samples["CHIWAWA_SCENE"]
    assert window.sources.inputs["dem"].path() == samples["CHIWAWA_DEM"]
    assert window.sources.reading.by_name["sun_zenith"].editor.text() == "55"
    assert window.finishing.by_name["shadows"].editor.isChecked()
    assert window.finishing.by_name["buffer"].editor.value() == 60
    assert [name for name, control in window.controls.by_name.items() if control.reset.isEnabled()] == ["bright_vnir"]

    window.sources.reading.by_name["sun_zenith"].reset.click()
    settle(window)
    assert window.tuner.preview.job.reading.sun_zenith is None


def test_a_moved_image_is_found_beside_its_mask_or_asked_for(open_window, samples, tmp_path):
    (tmp_path / "a").mkdir()
    image = shutil.copy(samples["PROBAV_SCENE"], tmp_path / "a")
    run("probav", INPUT=image, FAINTEST_CLASS=30, OUTPUT=tmp_path / "a" / "mask.tif")
    (tmp_path / "a").rename(tmp_path / "b")
    assert open_window(tmp_path / "b" / "mask.tif").sources.image.path() == str(tmp_path / "b" / "probav_scene.tif")

    (tmp_path / "b" / "probav_scene.tif").unlink()
    window = open_window(tmp_path / "b" / "mask.tif")
    assert window.tuner.frame is None and "probav_scene.tif, which cannot be found" in message(window)
    assert choose(window, samples["PROBAV_SCENE"]).decision.settings.faintest_class == 30


def test_it_remembers_its_settings_and_its_image(open_window, samples, other_samples):
    window = open_window(samples["CHIWAWA_SCENE"])
    slide(window, "bright_vnir", 0.9)
    window.finishing.by_name["buffer"].enter(60)
    window.map.colours.setCurrentText("False colour")
    shown = type_into(window, window.sources.reading.by_name["sun_zenith"].editor, "55")

    window = open_window(remembering=True)
    assert np.array_equal(window.tuner.frame.classes, shown.classes)
    assert np.array_equal(window.tuner.frame.picture.pixels, shown.picture.pixels)
    assert window.tuner.preview.job.reading.sun_zenith == 55 and "not at their defaults" in message(window)
    assert window.sources.detector.currentText() == "Automatic: CHIWAWA"

    window = open_window(other_samples["CHIWAWA_SCENE"], remembering=True)
    assert window.tuner.frame.decision.settings.bright_vnir == shown.decision.settings.bright_vnir
    assert window.tuner.preview.job.reading.sun_zenith is None


@pytest.mark.parametrize("stored", ["{", "[]", '{"changes": {"gone": {}}}'])
def test_a_memory_that_does_not_fit_is_dropped(open_window, stored):
    QgsSettings().setValue(f"{GROUP}/state", stored)
    assert "Choose an image" in message(open_window(remembering=True))


def test_every_reading_setting_has_a_control(window, samples):
    assert window.sources.reading.by_name.keys() == ReadingSettings.declarations().keys()
    choose(window, samples["PROBAV_SCENE"])
    window.sources.reading.by_name["quantity"].editor.setCurrentText("Surface reflectance")
    type_into(window, window.sources.reading.by_name["scale"].editor, "0,00005")
    assert window.tuner.preview.job.reading.changes() == {"quantity": "surface", "scale": 0.00005}
    type_into(window, window.sources.reading.by_name["day_of_year"].editor, "400")
    assert "from 1 to 366" in message(window)


def test_a_failed_load_leaves_nothing_of_the_last_scene(window, samples, tmp_path):
    choose(window, samples["PROBAV_SCENE"])
    (tmp_path / "broken.tif").write_text("no raster")
    assert choose(window, tmp_path / "broken.tif") is None
    canvas = window.map.canvas
    assert canvas.image.pixmap().isNull() and canvas.overlay.pixmap().isNull() and window.map.views.count() == 0
    assert window.controls is None and window.sources.detector.currentText() == "Automatic"
    assert not window.readings.isVisible() and not window.export.buttons["Save mask…"].isEnabled()


def test_a_preset_for_a_detector_that_fails_shows_that_detectors_sliders(window, samples, tmp_path):
    choose(window, samples["PARALLAX_SCENE"])
    (tmp_path / "a.json").write_text('{"detector": "chiwawa", "settings": {"bright_vnir": 0.2}}')
    assert press(window, "Load preset…", tmp_path / "a.json") is None and "⚠" in message(window)
    assert window.sources.detector.currentText() == "CHIWAWA"
    assert window.controls.by_name["bright_vnir"].editor.value() == 0.2


def test_a_new_scene_gets_a_new_view(window, samples, other_samples):
    choose(window, samples["PROBAV_SCENE"])
    whole = window.map.canvas.extent()
    window.map.views.setCurrentIndex(1)
    window.map.canvas.zoomByFactor(0.2)
    choose(window, other_samples["PROBAV_SCENE"])
    assert window.map.views.currentText() == "Mask"
    assert window.map.canvas.extent().width() == pytest.approx(whole.width(), rel=0.1)


def test_sliders_show_their_values_before_the_measuring_ends(window, samples):
    window.sources.detector.setCurrentIndex(window.sources.detector.findData("chiwawa"))
    window.sources.image.choose(samples["CHIWAWA_SCENE"])
    control = window.controls.by_name["bright_vnir"]
    assert window.tuner.frame is None and control.editor.value() == 0.07 and control.slider.value() > 0


def test_m_works_after_typing_in_a_box(window, samples):
    choose(window, samples["PROBAV_SCENE"])
    window.activateWindow()
    assert QTest.qWaitForWindowActive(window)
    window.sources.more.setCollapsed(False)
    for control in (window.finishing.by_name["buffer"], window.sources.reading.by_name["sun_zenith"]):
        control.editor.setFocus()
        type_into(window, control.editor, "50")
        was_shown = window.map.shown.isChecked()
        QTest.keyClick(QApplication.focusWidget() or window, Qt.Key.Key_M)
        assert window.map.shown.isChecked() != was_shown


def test_a_clicked_pixel_links_to_its_control(window, samples):
    classes = choose(window, samples["CHIWAWA_SCENE"]).classes
    click_pixel(window, *deepest(classes == 1))
    name = window.readings.verdict.text().partition("<a href='")[2].partition("'")[0]
    assert name in window.controls.by_name
    folded = next(
        name for name, control in window.controls.by_name.items() if control.slider and not control.isVisible()
    )
    for each in (name, folded):
        window.readings.verdict.linkActivated.emit(each)
        control = window.controls.by_name[each]
        assert control.isAncestorOf(window.focusWidget()) and not control.visibleRegion().isEmpty()
