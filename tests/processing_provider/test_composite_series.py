"""A composite's methods that compare the dates, its periods, and the user's own masks."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProject

from cloudsieve.algorithms.workflows.composite.periods import _calendar_period
from support.runs import Log, read, run
from support.seasons import NAMES, ground, write_date

pytestmark = pytest.mark.usefixtures("plugin")

DAYS = ["2024-05-01", "2024-05-14", "2024-05-31", "2024-06-10", "2024-08-01"]
DATES = np.array([ground(seed=seed) for seed in range(5)])
CLOUDY = np.array(
    [np.random.default_rng(seed).random((16, 16)) < share for seed, share in enumerate((0.6, 0.5, 0.1, 0.4, 0.3), 9)]
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The masks have no record, as if another program had made them, so they are matched by their names."""
    folder = tmp_path_factory.mktemp("dates")
    for day, counts, cloudy in zip(DAYS, DATES, CLOUDY):
        write_date(folder / f"in/L2A_{day}.tif", counts, scale=1e-4)
        write_date(folder / f"masks/L2A_{day}_mask.tif", cloudy.astype("u1"), names=None)
    return folder


def composite(folder, **parameters):
    return run("composite", **{"FOLDER": folder / "in", "MASKS": folder / "masks", "BUFFER": 0, **parameters})


def summed_distances(spectra, is_clear):
    distances = np.linalg.norm(spectra[:, None].astype(float) - spectra, axis=2)
    return (distances * is_clear).sum(axis=1)


COSTS = {
    "clearest": CLOUDY.mean(axis=(1, 2), keepdims=True),
    "greenest": (DATES[:, 2] - DATES[:, 3].astype(float)) / (DATES[:, 2] + DATES[:, 3]),
    "medoid": summed_distances(DATES, ~CLOUDY),
}


@pytest.mark.parametrize("method", COSTS)
def test_each_pixel_is_the_whole_spectrum_of_the_best_clear_date(folder, method):
    results = composite(folder, METHOD=method, SOURCE="TEMPORARY_OUTPUT")
    costs = np.where(CLOUDY, np.inf, COSTS[method])
    sources = read(results["SOURCE"]).astype(int)
    has_data = ~CLOUDY.all(axis=0)
    assert ((sources > 0) == has_data).all()
    chosen = np.take_along_axis(costs, sources[None] - 1, 0)[0]
    assert chosen[has_data] == pytest.approx(costs.min(axis=0)[has_data], rel=1e-5)
    expected = np.take_along_axis(DATES, sources[None, None] - 1, 0)[0]
    assert (read(results["OUTPUT"]) == np.where(has_data, expected, 65535)).all()


def test_of_two_dates_the_medoid_is_the_less_cloudy(folder):
    sources = read(composite(folder, METHOD="medoid", START=DAYS[1], END=DAYS[2], SOURCE="TEMPORARY_OUTPUT")["SOURCE"])
    assert ((sources == 2) == ~CLOUDY[2]).all()


@pytest.mark.parametrize("method", ["median", "nearest", "greenest"])
def test_a_months_composite_is_that_of_its_dates_alone(folder, tmp_path, method):
    results = composite(folder, METHOD=method, PERIOD="month", OUTPUT=tmp_path / "c.tif", COUNT=tmp_path / "n.tif")
    assert [Path(path).name for path in results["PERIODS"]] == ["c_2024-05.tif", "c_2024-06.tif", "c_2024-08.tif"]
    may = composite(folder, METHOD=method, END="2024-05-31", DATE="2024-05-16")
    assert (read(results["PERIODS"][0]) == read(may["OUTPUT"])).all()
    assert (read(tmp_path / "n_2024-05.tif") == (~CLOUDY[:3]).sum(axis=0)).all()
    assert (read(results["OUTPUT"]) == read(composite(folder, METHOD=method)["OUTPUT"])).all()


def test_periods_of_days_count_from_start_and_are_a_series_themselves(folder, tmp_path):
    results = composite(folder, DAYS=30, START="2024-04-20", OUTPUT=tmp_path / "c.tif")
    assert [Path(path).stem for path in results["PERIODS"]] == ["c_2024-04-20", "c_2024-05-20", "c_2024-07-19"]
    (tmp_path / "c.tif").unlink()
    again = run("composite", FOLDER=tmp_path, MASKING="none", START="2024-07-19")
    assert (read(again["OUTPUT"]) == read(results["PERIODS"][2])).all()


@pytest.mark.parametrize(("kind", "first"), [("month", (12, 1)), ("quarter", (10, 1)), ("year", (1, 1))])
def test_the_last_period_of_a_year_ends_with_it(kind, first):
    assert _calendar_period(datetime.date(2023, 12, 5), kind)[:2] == (
        datetime.date(2023, *first),
        datetime.date(2023, 12, 31),
    )


def test_stored_masks_get_the_buffer(folder):
    counts = read(composite(folder, BUFFER=10, END=DAYS[2], START=DAYS[2], COUNT="TEMPORARY_OUTPUT")["COUNT"])
    assert not counts[1:][CLOUDY[2, :-1]].any() and counts.any()


def test_codes_come_from_one_date_and_a_stand_in_band_is_named(tmp_path):
    paths = [
        write_date(
            tmp_path / f"L2A_{code}.tif",
            np.r_[DATES[0] + code, np.full((1, 16, 16), code, "u2")],
            names=names,
            scale=1e-4,
        )
        for code, names in ((4, [*NAMES, "SCL"]), (6, [*NAMES[:3], "B8A", "SCL"]))
    ]
    log = Log()
    image = gdal.Open(run("composite", INPUT=paths, MASKING="none", log=log)["OUTPUT"])
    assert (image.ReadAsArray()[:4] == DATES[0] + 5).all()
    assert np.isin(image.ReadAsArray()[4], (4, 6)).all() and image.GetRasterBand(5).GetScale() in (1, None)
    assert "B8A (865 nm) for B08" in log.text


def test_what_cannot_be_done_is_named(folder, tmp_path):
    visible = write_date(tmp_path / "L2A.tif", DATES[0, :3], names=NAMES[:3], scale=1e-4)
    alone = {"FOLDER": None, "INPUT": [visible], "MASKS": None, "MASKING": "none"}
    for parameters, message in (
        ({"MASKS": tmp_path}, "holds no mask of these images"),
        ({"PERIOD": 0, "DAYS": 10}, "both set"),
        ({"START": DAYS[1], "END": DAYS[0]}, "swap them"),
        ({"OUTPUT": folder / f"masks/L2A_{DAYS[0]}_mask.tif"}, "is an input"),
        ({**alone, "METHOD": "greenest"}, "no red and near-infrared"),
        ({**alone, "PERIOD": 0}, "No image has a date"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            composite(folder, **parameters)


@pytest.mark.parametrize("names", ["abc", "cba"])
def test_it_loads_on_top_of_its_other_outputs(folder, tmp_path, without_a_window, names):
    import processing

    paths = {output: str(tmp_path / f"{name}.tif") for output, name in zip(("OUTPUT", "COUNT", "SOURCE"), names)}
    given = {"FOLDER": str(folder / "in"), "MASKING": 3, "PERIOD": 1}
    results = processing.runAndLoadResults("cloudsieve:composite", {**given, **paths})
    layers = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    assert [layer.source() for layer in layers] == [
        paths["OUTPUT"],
        *results["PERIODS"],
        paths["COUNT"],
        paths["SOURCE"],
    ]
    assert layers[1].temporalProperties().fixedTemporalRange().end().date().toPyDate() == datetime.date(2024, 6, 30)
    QgsProject.instance().clear()
