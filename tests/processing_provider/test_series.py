"""cloudsieve:series, and what it shares with a batch."""

import json
import os
import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsDateTimeRange, QgsFeatureRequest, QgsProject, QgsVectorLayerTemporalContext
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

from cloudsieve.algorithms.core.progress import SILENT
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.series import open_series
from cloudsieve.algorithms.workflows.series.stored_masks import StoredMasks
from support.archive import summary_of
from support.every_tool import write_box
from support.runs import Log, read, run
from support.scenes import SENTINEL2
from support.seasons import NAMES, write_date

pytestmark = pytest.mark.usefixtures("plugin")

DAYS = ["2024-05-01", "2024-05-11", "2024-05-21"]


@pytest.fixture(scope="module")
def counts():
    bands = [band for band in SENTINEL2 if band.name in NAMES]
    landscape = simulate_landscape((48, 48), seed=3, cloud_share=0.35, cloud_size=24)
    return np.rint(1e4 * top_of_atmosphere(landscape, bands)).astype("u2")


@pytest.fixture(scope="module")
def finished(plugin, counts, tmp_path_factory):
    """A folder with three dates and a broken one under `in`, and their series under `out`."""
    folder = tmp_path_factory.mktemp("series")
    for turns, day in enumerate(DAYS):
        write_date(folder / f"in/{day}.tif", np.rot90(counts, turns, (1, 2)))
    (folder / "in/2024-05-16.tif").write_text("<html>")
    series(folder, CLOUD_FREE=True, PROBABILITY=True)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def series(folder, **parameters):
    results = run("series", FOLDER=folder / "in", OUTPUT=folder / "out", **{"SHADOWS": False, **parameters})
    return results["SCREENED"], results["SKIPPED"], results["FAILED"]


def test_each_date_has_its_row_and_its_files(finished):
    rows = summary_of(finished / "out")
    assert [row["date"] for row in rows.values()] == [*DAYS, "2024-05-16"]
    assert rows.pop("2024-05-16.tif")["status"] == "failed"
    for name, row in rows.items():
        mask, image, probability = (read(finished / "out" / row[key]) for key in ("mask", "cloud_free", "probability"))
        is_cloud = np.isin(mask, (1, 2))
        assert 0.01 < is_cloud.mean() < 0.9
        assert float(row["clear"]) == pytest.approx(100 * (mask == 0).mean(), abs=0.01)
        assert sum(float(row[key]) for key in ("cloud_cover", "shadow", "snow", "clear")) == pytest.approx(
            100, abs=0.03
        )
        assert (image == np.where(is_cloud, 65535, read(finished / "in" / name))).all()
        assert probability[is_cloud].mean() > 0.5 > probability[~is_cloud].mean()


def test_the_temporal_controller_shows_one_footprint_a_day(folder, without_a_window):
    import processing

    given = {"FOLDER": str(folder / "in"), "OUTPUT": str(folder / "out"), "SHADOWS": False}
    processing.runAndLoadResults("cloudsieve:series", given)
    (layer,) = QgsProject.instance().mapLayersByName("Footprints of in")
    assert layer.temporalProperties().isActive()
    context = QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    hours = QgsDateTimeRange(*(QDateTime(QDate(2024, 5, 11), QTime(hour, 0)) for hour in (9, 15)))
    request = QgsFeatureRequest().setFilterExpression(layer.temporalProperties().createFilterString(context, hours))
    assert [feature["scene"] for feature in layer.getFeatures(request)] == ["2024-05-11.tif"]
    QgsProject.instance().clear()


def test_it_resumes_until_the_set_of_dates_changes(folder):
    assert series(folder, CLOUD_FREE=True) == (0, 3, 1)
    (folder / "out/2024-05-11.tif.mask.tif").unlink()
    assert series(folder) == (1, 2, 1)
    assert series(folder, CLOUD_FREE=True) == (1, 2, 1)  # that date's image is older than its mask
    (folder / "in/2024-05-21.tif").unlink()
    assert series(folder) == (2, 0, 1)
    assert not list((folder / "out").glob("*.geojson.qml"))


def test_a_painted_mask_is_used_and_never_lost(folder):
    mask = folder / "out/2024-05-01.tif.mask.tif"
    edits = write_box(folder / "all.geojson", mask, 0, 48)
    os.replace(run("correct", INPUT=mask, EDITS=edits, CLASS=1, OUTPUT=folder / "painted.tif")["OUTPUT"], mask)
    assert series(folder) == (0, 3, 1)
    assert summary_of(folder / "out")["2024-05-01.tif"]["cloud_cover"] == "100.0"
    assert series(folder, END=DAYS[1]) == (2, 0, 1)
    assert "2024-05-01.tif.edited.tif" in summary_of(folder / "out")["2024-05-01.tif"]["message"]
    assert not (read(mask) == 1).all()
    sources = run("composite", FOLDER=folder / "in", MASKS=folder / "out", METHOD=2, BUFFER=0, SOURCE=folder / "s.tif")
    assert set(np.unique(read(sources["SOURCE"]))) - {0} == {2, 3}


def test_a_date_that_the_masks_lack_is_named_and_masked(folder):
    (folder / "out/2024-05-01.tif.mask.tif").unlink()
    log = Log()
    given = {"FOLDER": folder / "in", "BUFFER": 0, "SHADOWS": False}
    results = run("composite", **given, MASKS=folder / "out", log=log)
    assert "MASKS has no mask of 2024-05-01.tif" in log.warnings
    assert (read(results["OUTPUT"]) == read(run("composite", **given)["OUTPUT"])).all()


def test_outputs_among_the_images_are_no_dates(folder):
    for path in (folder / "out").iterdir():
        shutil.move(path, folder / "in")
    results = run("series", FOLDER=folder / "in", OUTPUT=folder / "in", SHADOWS=False)
    assert (results["SCREENED"], results["SKIPPED"]) == (0, 3)


def test_tiles_get_one_mask_and_an_area_cuts_the_image(counts, tmp_path):
    whole = write_date(tmp_path / "whole/20240501.tif", counts)
    write_date(tmp_path / "in/T1_20240501.tif", counts[..., :30])
    write_date(tmp_path / "in/T2_20240501.tif", counts[..., 20:], column=20)
    area = write_box(tmp_path / "box.geojson", whole, 10, 40)
    assert series(tmp_path, AREA=area, CLOUD_FREE=True) == (1, 0, 0)
    (row,) = summary_of(tmp_path / "out").values()
    mask = read(tmp_path / "out" / row["mask"])
    assert "joined with T2_20240501.tif" in row["message"]
    assert (mask == read(run("detect", INPUT=whole, AREA=area)["OUTPUT"])).all()
    assert (
        read(tmp_path / "out" / row["cloud_free"]) == np.where(np.isin(mask, (1, 2)), 65535, counts[:, 10:40, 10:40])
    ).all()


def test_a_batch_folder_from_before_the_shares_resumes_and_gains_them(counts, tmp_path):
    write_date(tmp_path / "in/a_20240501.tif", counts)
    run("batch", INPUT=tmp_path / "in", OUTPUT=tmp_path / "out")
    (first,) = summary_of(tmp_path / "out").values()
    mask = gdal.Open(str(tmp_path / "out" / first["mask"]), gdal.GA_Update)
    items = {
        key: text for key, text in mask.GetMetadata().items() if key not in ("CLOUDSIEVE_SCENE", "CLOUDSIEVE_DATE")
    }
    old_row = {"detector": first["detector"], "cloud_cover": float(first["cloud_cover"]), "message": ""}
    mask.SetMetadata({**items, "CLOUDSIEVE_BATCH_RESULT": json.dumps(old_row)})
    mask = None
    run("batch", INPUT=tmp_path / "in", OUTPUT=tmp_path / "out")
    (again,) = summary_of(tmp_path / "out").values()
    assert (again["status"], again["date"], again["clear"]) == ("skipped", "2024-05-01", first["clear"])


def test_a_batchs_masks_of_tiles_are_joined_and_a_missing_one_is_named(counts, tmp_path):
    write_date(tmp_path / "in/T1_20240501.tif", counts[..., :24])
    write_date(tmp_path / "in/T2_20240501.tif", counts[..., 24:], column=24)
    run("batch", INPUT=tmp_path / "in", OUTPUT=tmp_path / "out")
    masks = [tmp_path / f"out/T{number}_20240501.tif.mask.tif" for number in (1, 2)]
    given = {"FOLDER": tmp_path / "in", "MASKS": tmp_path / "out", "BUFFER": 0, "COUNT": "TEMPORARY_OUTPUT"}
    log = Log()
    assert (
        read(run("composite", **given, log=log)["COUNT"]) == ~np.isin(np.hstack(list(map(read, masks))), (1, 2))
    ).all()
    assert "tiles" not in log.warnings
    masks[1].unlink()
    run("composite", **given, log=log)
    assert "covers only some tiles" in log.warnings


def test_a_mask_is_not_lent_to_another_image_of_its_name_or_another_date_of_its_file(counts, tmp_path):
    images = [write_date(tmp_path / name / "response.tif", counts) for name in "ab"]
    names = [f"{band}_{day}" for day in DAYS[:2] for band in NAMES]
    stack = write_date(tmp_path / "stack.tif", np.r_[counts, counts], names=names)
    mask = run("detect", INPUT=images[0], OUTPUT=tmp_path / "masks/first.tif")["OUTPUT"]
    copy = gdal.GetDriverByName("GTiff").CreateCopy(str(tmp_path / "masks/of_stack.tif"), gdal.Open(mask))
    copy.SetMetadataItem("CLOUDSIEVE_INPUT_PATH", stack)
    copy = None
    dates = open_series([*images, stack])
    stored = StoredMasks(tmp_path / "masks", dates, SILENT)
    assert [date.name for date in dates.dates if stored.has(date)] == ["a/response.tif"]
