import pytest
from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

from cloudsieve.algorithms.detectors.registry import DETECTORS
from cloudsieve.algorithms.workflows.preview import Preview
from support.catalogue import PRODUCTS
from support.runs import read, run
from support.scenes import f1
from support.tuning import (
    choose,
    choose_with,
    click_pixel,
    deepest,
    loaded_mask,
    message,
    press,
    run_copied_commands,
    screen_point,
    settle,
    slide,
)

MOVES = {
    "chiwawa": ("bright_vnir", 0.9),
    "chris": ("thin_product", 0.6),
    "parallax": ("log_epsilon", 0.1),
    "probav": ("faintest_class", 0.2),
    "combined": ("threshold", 0.9),
}


def sample(samples, detector, kind="SCENE"):
    return samples[f"{detector.upper()}_{kind}"]


@pytest.mark.parametrize("detector", DETECTORS)
def test_preview_equals_every_way_out(window, samples, tmp_path, detector):
    scene = sample(samples, detector)
    before = choose_with(window, scene, detector).decision.classes
    slide(window, *MOVES[detector])
    frame = settle(window)
    shown = frame.decision.classes
    assert (shown != before).any() and f"{frame.cover:.1f} %" in window.readings.cover.text()

    press(window, "Save preset…", tmp_path / "tuned")
    assert (read(run(detector, INPUT=scene, SETTINGS=tmp_path / "tuned.json")["OUTPUT"]) == shown).all()

    assert (run_copied_commands(window, tmp_path) == shown).all()

    press(window, "Run at full resolution")
    layer = loaded_mask()
    assert (read(layer.source()) == shown).all() and layer.renderer().classes()[1].label == "Cloud"

    assert (press(window, "Reset all").decision.classes == before).all()
    assert (press(window, "Load preset…", tmp_path / "tuned.json").decision.classes == shown).all()


@pytest.mark.parametrize("detector", DETECTORS)
def test_views_scores_and_a_clicked_pixel(window, samples, detector):
    choose(window, sample(samples, detector))
    classes = choose(window, sample(samples, detector, "TRUTH"), "reference").decision.classes
    assert f"F1 {f1(classes, read(sample(samples, detector, 'TRUTH'))):.3f}" in window.readings.scores.text()
    for index in range(window.map.views.count()):
        window.map.views.setCurrentIndex(index)
        assert settle(window).view.pixels.shape[:2] == classes.shape and not window.grab().isNull()
    assert window.map.views.currentText().startswith("Errors") and "⚠" not in message(window)
    for value, word in ((1, "cloud"), (0, "clear")):
        click_pixel(window, *deepest(classes == value))
        assert word in window.readings.verdict.text().lower() and window.readings.spectrum.isVisible()


@pytest.mark.parametrize("product", ["PRISMA L2C", "AVIRIS-NG", "PROBA-V", "CHRIS"])
def test_mask_is_drawn_in_place_and_can_be_flicked(window, tmp_path, product):
    """A swath, a rotated grid, a grid in degrees, and no georeferencing."""
    pixel = deepest(choose(window, PRODUCTS[product](tmp_path)).decision.classes == 1)

    def is_orange():
        colour = window.map.canvas.viewport().grab().toImage().pixelColor(screen_point(window, *pixel))
        return colour.red() > colour.blue() + 100

    assert is_orange()
    window.map.canvas.zoomByFactor(1.5)
    assert is_orange()
    window.map.shown.click()
    assert not is_orange()
    window.map.shown.click()
    window.map.opacity.setValue(0)
    assert not is_orange()
    click_pixel(window, *pixel)
    assert window.tuner.pixel == pytest.approx(pixel, abs=1)


def test_a_drag_measures_once_and_ends_on_its_last_value(window, samples, monkeypatch):
    choose(window, samples["CHIWAWA_SCENE"])
    preview, asked, frame = window.tuner.preview, [], Preview.frame
    monkeypatch.setattr(Preview, "frame", lambda self, wish, *rest: asked.append(wish) or frame(self, wish, *rest))
    for step in range(1, 51):
        slide(window, "bright_vnir", step / 50)
    assert settle(window).decision.settings.bright_vnir == pytest.approx(0.28)
    assert len(asked) == 2 and window.tuner.preview is preview
    window.controls.by_name["bright_vnir"].reset.click()
    settle(window)
    assert window.controls.by_name["bright_vnir"].editor.value() == pytest.approx(0.07)


def test_the_histograms_threshold_can_be_dragged_and_a_dem_is_fitted(window, samples):
    choose(window, samples["CHIWAWA_SCENE"])
    plot = window.readings.plots[0]
    assert not window.readings.plots[1].isVisible()
    QTest.mouseClick(plot, Qt.MouseButton.LeftButton, pos=plot.point_of(1.5, 0.5).toPoint())
    assert settle(window).decision.searches[0].threshold == pytest.approx(1.5, abs=0.02)
    assert choose(window, samples["CHIWAWA_DEM"], "dem").decision.settings.histogram_threshold > 0
    assert window.readings.plots[1].isVisible()


def test_clusters_are_marked_in_the_table_and_on_the_map(window, samples, tmp_path):
    decision, table = choose(window, samples["CHRIS_SCENE"]).decision, window.readings.clusters
    pixel = deepest(decision.classes == 1)
    table.by_click.click()
    assert click_pixel(window, *pixel).decision.classes[pixel] == 0
    buttons = {button.text(): button for button in table.buttons.values()}
    buttons["Cloud"].click()
    assert settle(window).decision.classes[pixel] == 1
    buttons["Reject"].click()
    marked = settle(window).decision
    assert not (marked.numbers == decision.numbers[pixel]).any()
    press(window, "Save preset…", tmp_path / "marks.json")
    assert (
        read(run("chris", INPUT=samples["CHRIS_SCENE"], SETTINGS=tmp_path / "marks.json")["OUTPUT"]) == marked.classes
    ).all()
    slide(window, "cluster_count", 0.05)
    assert settle(window).decision.settings.pick("cloud_clusters", "rejected_clusters") == ("", "")


def test_a_setting_that_needs_it_measures_again(window, samples):
    choose(window, samples["PROBAV_SCENE"])
    window.controls.by_name["working_pixel"].enter(700)
    expected = read(run("probav", INPUT=samples["PROBAV_SCENE"], WORKING_PIXEL=700)["OUTPUT"])
    assert (settle(window).decision.classes == expected).all()


def test_a_large_scene_is_previewed_in_part_and_says_so(window, samples, monkeypatch):
    monkeypatch.setattr("cloudsieve.algorithms.workflows.preview._MAX_PREVIEW_PIXELS", 200 * 200)
    assert choose(window, samples["PARALLAX_SCENE"]).decision.classes.shape == (200, 200)
    assert "200 x 200" in window.map.part.text() and window.map.canvas.overview.pixmap().width() == 640
    corner = window.tuner.preview.whole_grid.cropped(window.tuner.preview.window._replace(row=0, column=0))
    window.map.canvas.zoom_to(corner)
    window.map.move_here.click()
    settle(window)
    assert window.tuner.preview.window[:2] == pytest.approx((0, 0), abs=1)
    press(window, "Run at full resolution")
    assert loaded_mask().width() == 640


def test_the_form_opens_with_the_tuned_values(window, samples, monkeypatch):
    from processing.gui import AlgorithmDialog, ParametersPanel

    for module in (AlgorithmDialog, ParametersPanel):  # pytest-qgis's stand-in lacks what they ask of it
        monkeypatch.setattr(module, "iface", None)
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(samples["PARALLAX_SCENE"], "scene"))
    window.sources.detector.setCurrentIndex(window.sources.detector.findData("parallax"))
    window.sources.image.layers.setLayer(layer)
    window.sources.image.layers.activated.emit(1)
    settle(window)
    window.controls.by_name["features"].editor.setCurrentText("MKL")
    slide(window, "fringe_width", 0.5)
    shown = press(window, "Open in Processing…").decision.classes
    parameters = window.export.form.createProcessingParameters()
    window.export.form.close()
    assert (
        read(run("parallax", **{**parameters, "INPUT": layer, "OUTPUT": "TEMPORARY_OUTPUT"})["OUTPUT"]) == shown
    ).all()


def test_bad_input_is_a_sentence_and_stays_text(window, samples, tmp_path):
    (tmp_path / "<b>.tif").write_text("no raster")
    assert choose(window, tmp_path / "<b>.tif") is None and "&lt;b&gt;.tif is damaged" in message(window)
    choose(window, samples["PROBAV_SCENE"])
    assert choose(window, samples["CHRIS_TRUTH"], "reference").scores is None and "labels no pixel" in message(window)
    (tmp_path / "bad.json").write_text('{"sensitivity": "high"}')
    assert press(window, "Load preset…", tmp_path / "bad.json") and "make it a number" in message(window)


def test_another_detectors_preset_switches_to_it(window, samples, tmp_path):
    choose(window, samples["CHIWAWA_SCENE"])
    (tmp_path / "a.json").write_text('{"detector": "probav", "settings": {"faintest_class": 30}}')
    assert press(window, "Load preset…", tmp_path / "a.json").decision.settings.faintest_class == 30
    assert window.controls.by_name["faintest_class"].editor.value() == 30
