"""Painted work is kept, and any mask can be painted."""

import json
import shutil
from unittest.mock import patch

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox

from support.products import write_tiff
from support.runs import read, run
from support.strokes import GRID, MIDDLE, NEAR, PAINTED, SHAPE, inner, write_classes, write_patches
from support.tuning import choose, loaded_mask, message, paint, press, run_copied_commands, settle


def layer_names():
    return [node.name() for node in QgsProject.instance().layerTreeRoot().findLayers()]


def test_a_saved_mask_resumes_with_its_strokes_and_a_sharp_picture(open_window, small_samples, tmp_path, monkeypatch):
    monkeypatch.setattr("cloudsieve.algorithms.workflows.picture._LONGEST_SIDE", 100)
    window = open_window()
    choose(window, small_samples["PROBAV_SCENE"])
    first = paint(window, 5, (40, 20), (40, 60))
    shown = paint(window, 3, (90, 90))
    press(window, "Run at full resolution")
    assert window.tuner.strokes.would_be_lost, "a temporary layer keeps nothing"
    (tmp_path / "mask_picture.tif").write_text("the user's own")
    press(window, "Save mask…", tmp_path / "mask.tif")
    assert layer_names() == ["Cloud mask of probav_scene", "Picture of probav_scene"]
    files = {layer.source() for layer in QgsProject.instance().mapLayers().values()}
    assert files == {str(tmp_path / "mask.tif"), str(tmp_path / "mask_picture_2.tif")}
    assert read(tmp_path / "mask_picture_2.tif").shape[1:] == shown.shape and not window.tuner.strokes.would_be_lost
    assert np.array_equal(open_window(remembering=True).tuner.frame.classes, shown)

    QgsProject.instance().clear()
    window = open_window(tmp_path / "mask.tif")
    assert np.array_equal(window.tuner.frame.classes, shown) and not window.tuner.strokes.would_be_lost
    window.map.painting.undo.click()
    assert np.array_equal(settle(window).classes, first)
    (layer,) = QgsProject.instance().mapLayers().values()
    with patch.object(QFileDialog, "getSaveFileName", side_effect=lambda *given: (given[2], "")):
        window.export.buttons["Save mask…"].click()
    settle(window)
    assert np.array_equal(read(tmp_path / "mask.tif"), first) and layer_names() == [
        layer.name(),
        "Picture of probav_scene",
    ]


def test_unsaved_strokes_come_back_unless_they_were_discarded(open_window, small_samples):
    window = open_window(small_samples["PROBAV_SCENE"])
    plain = window.tuner.frame.classes
    shown = paint(window, 5, (40, 20))
    window = open_window(remembering=True)  # as after QGIS was closed, when no one could be asked
    assert np.array_equal(window.tuner.frame.classes, shown) and window.tuner.strokes.would_be_lost
    with patch.object(QMessageBox, "question", return_value=QMessageBox.StandardButton.Yes):
        assert window.close()
    assert np.array_equal(open_window(remembering=True).tuner.frame.classes, plain)


def test_the_mask_of_an_area_resumes_on_that_area(open_window, small_samples):
    box = QgsRasterLayer(small_samples["PROBAV_SCENE"]).extent()
    box.scale(0.4)
    mask = run("probav", INPUT=small_samples["PROBAV_SCENE"], EXTENT=box)["OUTPUT"]
    tuner = open_window(mask).tuner
    assert np.array_equal(tuner.frame.classes[tuner.preview.job.selection.window.slices], read(mask))


@pytest.mark.parametrize("kind", ["quality band", "imported", "merged", "foreign"])
def test_any_mask_is_shown_as_it_is_and_can_be_painted(open_window, tmp_path, kind):
    image = write_patches(tmp_path / "image.tif", "veil")
    codes = np.full(SHAPE, 4, "u1")
    codes[:9, 200:260] = 9
    expected = (codes == 9).astype("u1")
    mask = write_tiff(tmp_path / "T32_SCL.tif", codes, geotransform=GRID)
    if kind == "foreign":
        mask = write_classes(tmp_path / "mine.tif", 1, [np.s_[:9, 200:260]])
    elif kind != "quality band":
        mask = run("importmask", INPUT=mask)["OUTPUT"]
    if kind == "merged":
        mask = run("mergemasks", INPUT=[mask, str(write_classes(tmp_path / "other.tif"))])["OUTPUT"]
    QgsProject.instance().addMapLayer(QgsRasterLayer(str(image), "image"))
    window = open_window(mask)
    assert np.array_equal(window.tuner.frame.classes, expected) and "None" in window.sources.detector.currentText()
    window.map.painting.size.setValue(6)
    shown = paint(window, 2, MIDDLE)
    assert (shown[inner(PAINTED)] == 2).all() and (shown[NEAR] == 2).any() and np.array_equal(shown == 1, expected)
    assert np.array_equal(run_copied_commands(window, tmp_path), shown)
    press(window, "Save mask…", tmp_path / "painted.tif")
    assert np.array_equal(read(loaded_mask().source()), shown)

    if kind in ("imported", "merged"):
        shutil.move(mask, tmp_path / "gone.tif")  # as QGIS removes its temporary files
    window = open_window(tmp_path / "painted.tif")
    assert np.array_equal(window.tuner.frame.classes, shown)
    assert np.array_equal(press(window, "Remove all").classes, expected)


def test_a_mask_without_an_image_asks_for_one_and_a_detector_starts_anew(window, tmp_path):
    mask = write_classes(tmp_path / "mine.tif", 5, [NEAR])
    assert choose(window, mask) is None and "choose that image" in message(window)
    assert np.array_equal(choose(window, write_patches(tmp_path / "image.tif", "veil")).classes, read(mask))
    window.sources.detector.setCurrentIndex(window.sources.detector.findData("probav"))
    window.sources.detector.activated.emit(window.sources.detector.currentIndex())
    assert 5 not in settle(window).classes and window.sources.given_mask.path() is None


def test_a_mask_that_was_changed_after_its_detection_is_painted_as_it_is_and_in_place(
    open_window, small_samples, tmp_path
):
    detected = run("probav", INPUT=small_samples["PROBAV_SCENE"], BUFFER=700)["OUTPUT"]
    refined = run("refine", INPUT=detected, BUFFER=1000, OUTPUT=tmp_path / "mask.tif")["OUTPUT"]
    unpainted = read(refined)
    window = open_window(refined)
    assert np.array_equal(window.tuner.frame.classes, unpainted)
    for row in (20, 80):
        shown = paint(window, 5, (row, 20))
        press(window, "Save mask…", refined)
        assert np.array_equal(read(refined), shown) and np.array_equal(read(tmp_path / "mask_unpainted.tif"), unpainted)
    assert json.loads(gdal.Open(refined).GetMetadataItem("CLOUDSIEVE_PARAMETERS"))["BUFFER"] == 700


def test_other_dates_are_measured_recorded_and_found_again(open_window, tmp_path):
    dates = [write_patches(tmp_path / f"2024-05-0{day}.tif", "veil" if day == 1 else "soil") for day in (1, 2, 3)]
    window = open_window(dates[0])
    before = window.tuner.preview
    window.sources.other_dates.choose([str(path) for path in dates[1:]])
    shown = settle(window).classes
    assert window.tuner.preview is not before and window.tuner.preview.job.other_dates == tuple(map(str, dates[1:]))
    assert np.array_equal(run_copied_commands(window, tmp_path), shown)
    record = json.loads(gdal.Open(str(tmp_path / "mask.tif")).GetMetadataItem("CLOUDSIEVE_PARAMETERS"))
    assert record["OTHER_DATES"] == ["2024-05-02.tif", "2024-05-03.tif"]
    window = open_window(tmp_path / "mask.tif")
    assert window.sources.other_dates.text() == "2 chosen" and np.array_equal(window.tuner.frame.classes, shown)

    run("series", INPUT=list(map(str, dates)), OUTPUT=tmp_path / "masks")
    (mask,) = (tmp_path / "masks").glob("2024-05-01*mask.tif")
    window = open_window(mask)
    assert window.sources.given_mask.path() == str(mask) and np.array_equal(window.tuner.frame.classes, read(mask))
