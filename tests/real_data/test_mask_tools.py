import json
import runpy

import h5py
import numpy as np
import pytest

from support.products import write_tiff
from support.runs import read, run
from support.scenes import f1

pytestmark = pytest.mark.usefixtures("plugin")


def test_shadows_of_labelled_clouds_with_no_angles(real_data, tmp_path):
    both = either = 0
    for name in ("almost-clear", "low-cloudy", "mid-cloudy", "cloudy"):
        image = real_data / f"sentinel2/labelled/india_{name}.tif"
        label = read(image.with_name(f"{image.stem}_label.tif"))
        mask = write_tiff(tmp_path / "clouds.tif", label * (label != 5), geotransform=None)
        found = read(run("shadows", INPUT=image, MASK=mask)["OUTPUT"]) == 5
        both, either = both + (found & (label == 5)).sum(), either + found.sum() + (label == 5).sum()
    assert 2 * both / either > 0.8


@pytest.mark.parametrize(
    "cases",
    [
        "sentinel2/labelled/cases.json",
        "sentinel2/st-lawrence/probav.json",
        "chris/cases.json",
        "multispectral/labelled/cases.json",
        "multispectral/ukis/cases.json",
        "simulated PRISMA",
    ],
)
def test_detect_alone_is_sensible_and_assess_agrees_with_the_scoring_tool(real_data, cases, request):
    figures = runpy.run_path(real_data.parent / "tools" / "score.py")["figures"]
    path = real_data / cases if cases.endswith(".json") else request.getfixturevalue("simulated_prisma") / "cases.json"
    folder, listed, total = path.parent, json.loads(path.read_text()), np.zeros(4, int)
    for case in listed["cases"]:
        mask = run("detect", INPUT=folder / case["files"]["INPUT"])["OUTPUT"]
        label, flagged = read(folder / case["label"]), np.isin(read(mask), (1, 2))
        counts = [(np.isin(label, listed[kind]) & b).sum() for kind in ("cloud", "clear") for b in (flagged, ~flagged)]
        values = {"REFERENCE_CLOUD": listed["cloud"], "REFERENCE_CLEAR": listed["clear"]}
        results = run("assess", INPUT=mask, REFERENCE=folder / case["label"], **values)
        for ours, theirs in (("F1", "f1"), ("RECALL", "recall"), ("BALANCED_ACCURACY", "balanced")):
            expected = figures(*counts)[theirs]
            assert np.isnan(expected) or results[ours] == pytest.approx(expected), case
        total += counts
    assert figures(*total)["balanced"] > 0.85


def test_detect_leaves_snow_clear_in_four_bands_with_no_georeferencing(real_data):
    results = run("detect", INPUT=real_data / "sentinel2/clear/bigearthnet_20171101_T35VNJ_00_00.tif")
    assert results["DETECTOR"] == "combined" and results["CLOUD_COVER"] < 5


def test_calibration_carries_over_between_real_scenes(real_data, tmp_path):
    folder = real_data / "sentinel2/labelled"
    (tmp_path / "bad.json").write_text('{"log_epsilon": -60}')
    learnt = {"INPUT": folder / "india_mid-cloudy.tif", "REFERENCE": folder / "india_mid-cloudy_label.tif"}
    preset = run("calibrate", **learnt, SETTINGS=tmp_path / "bad.json")["OUTPUT"]
    label = read(folder / "oncloudn_1_label.tif")
    before, after = (
        f1(read(run("parallax", INPUT=folder / "oncloudn_1.tif", SETTINGS=settings)["OUTPUT"]), label)
        for settings in (tmp_path / "bad.json", preset)
    )
    assert after > max(0.8, before + 0.2)


@pytest.mark.parametrize(("place", "cloud_bit"), [("carolina", 16), ("greenland", 8)])
def test_landsats_quality_band_is_imported(real_data, place, cloud_bit):
    folder = real_data / f"multispectral/landsat-{place}"
    mask = read(run("importmask", INPUT=folder)["OUTPUT"])
    quality = read(next(folder.glob("*QA*")))
    has_data = mask != 255
    assert has_data.mean() > 0.5 and ((mask == 1) == (quality & cloud_bit > 0))[has_data].all()


def test_emits_mask_is_imported(real_data):
    path = next(real_data.glob("hyperspectral/emit-*/*MASK*.nc"))
    with h5py.File(path) as file:
        cloud_flag = file["mask"][..., 0]
    assert ((read(run("importmask", INPUT=path)["OUTPUT"]) == 1) == (cloud_flag == 1)).all()


def test_the_cloudy_dates_of_rome_and_one_clear_date_leave_no_hole_and_no_cloud(real_data):
    dates = sorted(real_data.glob("sentinel2/l1c/rome_2018-??-??.tif"))
    cover = {path: np.isin(read(path.with_name(f"{path.stem}_label.tif")), (1, 2)).mean() for path in dates}
    cloudy = [str(path) for path in dates if cover[path] > 0]
    clear = next(str(path) for path in dates if (read(path.with_name(f"{path.stem}_label.tif")) == 0).all())
    results = run("composite", INPUT=[*cloudy, clear])
    assert len(cloudy) >= 5 and results["NEVER_CLEAR"] == 0
    assert run("detect", INPUT=results["OUTPUT"])["CLOUD_COVER"] < 0.5
