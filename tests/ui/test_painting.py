import sys
from unittest.mock import patch

import numpy as np
import pytest
from qgis.PyQt.QtWidgets import QMessageBox
from scipy import ndimage

from cloudsieve.algorithms.core.grid import Grid, crs_of_epsg
from cloudsieve.algorithms.masks.correct import UNTOUCHED, painted
from cloudsieve.algorithms.masks.strokes import brush_stroke, flipped_region
from support.catalogue import PRODUCTS
from support.runs import read, run
from support.scenes import f1
from support.strokes import FAR, MIDDLE, PAINTED, inner, write_classes, write_patches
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
    slide,
)


@pytest.fixture
def scene(window, samples):
    """The sample whose detector is quickest, open in the window. The strokes change only their own pixels."""
    window.sources.detector.setCurrentIndex(window.sources.detector.findData("probav"))
    window.map.reach.slider.setValue(0)
    choose(window, samples["PROBAV_SCENE"])
    return samples["PROBAV_SCENE"]


def test_each_class_has_a_brush_and_strokes_undo(window, scene):
    before = window.tuner.frame.classes
    for value in range(6):
        classes = paint(window, value, (40, 20), (40, 60), (80, 60))
        assert (classes[40, 20:61] == value).all() and (classes[40:81, 60] == value).all()
        assert np.array_equal(classes[55:, :45], before[55:, :45])
    window.map.painting.undo.click()
    assert settle(window).classes[40, 30] == 4
    window.map.painting.redo.click()
    assert settle(window).classes[40, 30] == 5
    assert np.array_equal(press(window, "Remove all").classes, before)
    window.map.painting.undo.click()
    assert settle(window).classes[40, 30] == 5


def test_a_click_flips_one_whole_region(window, scene):
    before = window.tuner.frame.classes
    pixel = deepest(before == 1)
    labels, _ = ndimage.label(np.isin(before, (1, 2)), np.ones((3, 3)))
    window.map.painting.flip.click()
    assert np.array_equal(click_pixel(window, *pixel).classes, np.where(labels == labels[pixel], 0, before))
    window.map.painting.inspect.click()
    click_pixel(window, *pixel)
    assert "as you painted it" in window.readings.verdict.text()


def test_a_flip_leaves_open_ground(window, scene):
    before = window.tuner.frame.classes
    window.map.painting.flip.click()
    assert np.array_equal(click_pixel(window, *deepest(before == 0)).classes, before)
    assert "open ground" in message(window) and not window.tuner.strokes.all


def test_a_stroke_teaches_at_once_and_the_window_shows_what_it_changed(window, tmp_path):
    choose(window, write_patches(tmp_path / "image.tif", "veil"))
    before = choose(window, write_classes(tmp_path / "mask.tif"), "given_mask").classes
    window.map.painting.size.setValue(6)
    shown = paint(window, 1, MIDDLE)
    assert (shown[inner(PAINTED)] == 1).all() and not shown[FAR].any()
    assert (
        np.array_equal(window.tuner.frame.changed, shown != before) and not window.map.canvas.change.pixmap().isNull()
    )
    assert f"{(shown != before).sum():,} pixels" in window.map.reach.changed.text()
    window.map.painting.inspect.click()
    click_pixel(window, MIDDLE[0] + 9, MIDDLE[1])
    assert "<a href='reach'>" in window.readings.verdict.text() and "Your strokes" in window.readings.values.text()

    window.map.reach.slider.setValue(window.map.reach.slider.maximum())
    assert (settle(window).classes[inner(FAR)] == 1).all() and window.map.reach.reach.text() == "Whole scene"
    assert window.map.canvas.change.pixmap().isNull()
    window.map.painting.undo.click()
    assert np.array_equal(settle(window).classes, before)


def test_a_flip_fills_a_hole_whose_rim_touches_only_at_corners():
    classes = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 255]], "u1")
    grid = Grid(3, 3)
    assert np.argwhere(painted(grid, [flipped_region(grid, classes, (1, 1), 0)]) == 1).tolist() == [[1, 1]]
    assert flipped_region(grid, classes, (2, 2), 1) is None


@pytest.mark.parametrize("product", ["PRISMA L2C", "AVIRIS-NG", "PROBA-V", "CHRIS"])
def test_strokes_are_the_same_in_every_way_out(window, tmp_path, product):
    """A swath, a rotated grid, a grid in degrees, and no georeferencing."""
    image = PRODUCTS[product](tmp_path)
    unpainted = choose(window, image).classes
    paint(window, 5, (10, 10), (30, 25))
    shown = paint(window, 0, deepest(unpainted == 1))
    assert shown[10, 10] == 5 and shown[deepest(unpainted == 1)] == 0

    press(window, "Save mask…", tmp_path / "painted")
    assert loaded_mask().source() == str(tmp_path / "painted.tif")
    assert np.array_equal(read(tmp_path / "painted.tif"), shown)
    assert np.array_equal(run_copied_commands(window, tmp_path), shown)
    press(window, "Save strokes…", tmp_path / "strokes")
    assert np.array_equal(read(run("detect", INPUT=image, STROKES=tmp_path / "strokes.gpkg")["OUTPUT"]), shown)
    corrected = read(
        run("correct", INPUT=run("detect", INPUT=image)["OUTPUT"], EDITS=tmp_path / "strokes.gpkg")["OUTPUT"]
    )
    assert corrected[10, 10] == 5 and np.array_equal(corrected[corrected != unpainted], shown[corrected != unpainted])
    press(window, "Remove all")
    assert np.array_equal(press(window, "Load strokes…", tmp_path / "strokes.gpkg").classes, shown)


def test_strokes_survive_sliders_and_stay_with_their_image(window, scene, samples):
    paint(window, 5, (40, 20), (40, 60))
    slide(window, "faintest_class", 0.1)
    assert settle(window).classes[40, 40] == 5
    assert not (choose(window, samples["CHIWAWA_SCENE"]).classes == 5).any()
    assert choose(window, scene).classes[40, 40] == 5


def test_a_stroke_on_a_part_of_a_large_scene_lands_in_its_place(window, samples, monkeypatch):
    monkeypatch.setattr("cloudsieve.algorithms.workflows.preview._MAX_PREVIEW_PIXELS", 100 * 100)
    window.map.reach.slider.setValue(0)
    choose(window, samples["PROBAV_SCENE"])
    shown = paint(window, 5, (20, 20), (20, 70))
    press(window, "Run at full resolution")
    mask = read(loaded_mask().source())
    assert np.array_equal(mask[window.tuner.preview.window.slices] == 5, shown == 5)
    assert (mask == 5).sum() == (shown == 5).sum() > 50


def test_the_sliders_fit_the_strokes(window, scene, samples):
    truth = read(samples["PROBAV_TRUTH"])
    slide(window, "faintest_class", 0)
    missed = (truth == 1) & (settle(window).classes == 0)
    before = f1(window.tuner.frame.classes, truth)
    window.map.painting.size.setValue(8)
    paint(window, 1, deepest(missed))
    press(window, "Fit the sliders to my strokes")
    assert "paint some clear ground too" in message(window)
    paint(window, 0, deepest(truth == 0))
    frame = press(window, "Fit the sliders to my strokes")
    assert f1(frame.decision.classes, truth) > before + 0.05 and "have moved" in message(window)


def test_a_stroke_snaps_to_an_edge_and_keeps_its_width_where_there_is_none(random):
    grid = Grid(60, 60, (0, 10, 0, 0, 0, -10), crs_of_epsg(32632))
    disc = np.hypot(*(np.indices(grid.shape) - 30)) <= 12
    noise = random.integers(0, 6, (60, 60, 3))

    def covered(picture):
        return painted(grid, [brush_stroke(grid, [(30.5, 30.5)], 7, 1, snap_to=picture)]) == 1

    assert (covered(np.where(disc[..., None], 220, 60) + noise) ^ disc).sum() < 0.1 * disc.sum()
    assert covered(60 + noise).sum() == pytest.approx(covered(None).sum(), rel=0.3)


def test_any_stroke_covers_just_the_pixels_near_its_path(random):
    grid = Grid(30, 40, (500, 8, 3, 900, 3, -8))
    for _ in range(30):
        point = random.uniform(-8, 46, 2)
        radius = random.uniform(0.1, 9)
        near = np.hypot(*(np.indices(grid.shape) - np.floor(point)[:, None, None])) <= radius
        stroke = brush_stroke(grid, [tuple(point)], radius, 3)
        assert np.array_equal(painted(grid, [stroke] if stroke else []) != UNTOUCHED, near)


def test_the_window_snaps_or_says_what_it_lacks(window, scene, monkeypatch):
    pixel = deepest(window.tuner.frame.classes == 2)  # a cloud's edge
    plain = paint(window, 5, pixel)
    window.map.painting.undo.click()
    window.map.painting.snap.click()
    snapped = paint(window, 5, pixel)
    assert snapped[pixel] == 5 and not np.array_equal(snapped, plain)
    window.map.painting.snap.click()
    monkeypatch.setitem(sys.modules, "skimage.segmentation", None)
    window.map.painting.snap.click()
    assert not window.map.painting.snap.isChecked() and "needs scikit-image" in message(window)


def test_closing_asks_about_strokes_until_they_are_saved(window, scene, tmp_path):
    paint(window, 1, (40, 20))
    with patch.object(QMessageBox, "question", return_value=QMessageBox.StandardButton.No) as question:
        assert not window.close() and "strokes" in question.call_args.args[2]
        press(window, "Save strokes…", tmp_path / "a.gpkg")
        assert window.close() and question.call_count == 1
