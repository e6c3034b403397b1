import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from cloudsieve.algorithms.detectors.registry import DETECTORS
from cloudsieve.algorithms.readers.formats.chris_layout import nominal_bands
from support.products import write_tiff
from support.runs import Log, read, run
from support.scenes import WAVELENGTHS, confusion, f1, f1_of

pytestmark = pytest.mark.usefixtures("plugin")


@pytest.mark.parametrize("detector", ["chiwawa", "chris", "probav", "combined"])
def test_each_sample_goes_to_its_own_detector(samples, detector):
    scene, log = samples[f"{detector.upper()}_SCENE"], Log()
    found, direct = run("detect", INPUT=scene, log=log), run(detector, INPUT=scene)
    assert found["DETECTOR"] == detector and f"is {detector}, since" in log.text
    assert found["CLOUD_COVER"] == direct["CLOUD_COVER"] and (read(found["OUTPUT"]) == read(direct["OUTPUT"])).all()
    assert gdal.Open(found["OUTPUT"]).GetMetadataItem("CLOUDSIEVE_DETECTOR") == detector


def test_detector_can_be_named_or_come_from_a_preset(samples, tmp_path):
    named = run("detect", INPUT=samples["CHIWAWA_SCENE"], DETECTOR="probav")
    assert named["DETECTOR"] == run("detect", INPUT=samples["CHIWAWA_SCENE"], SETTINGS=named["OUTPUT"])["DETECTOR"]
    assert named["DETECTOR"] == "probav"
    (tmp_path / "a.json").write_text('{"detector": "fmask", "settings": {}}')
    with pytest.raises(QgsProcessingException, match="no detector 'fmask'"):
        run("detect", INPUT=samples["CHIWAWA_SCENE"], SETTINGS=tmp_path / "a.json")


def test_chris_bands_in_fine_pixels_are_not_sent_to_parallax(landscape, tmp_path):
    wavelengths, grid = [band.wavelength for band in nominal_bands(3)], (5e5, 17, 0, 5e6, 0, -17)
    image = write_tiff(
        tmp_path / "a.tif", landscape.reflectance(np.array(wavelengths)), wavelengths=wavelengths, geotransform=grid
    )
    assert run("detect", INPUT=image)["DETECTOR"] == "chris"


def test_reflectance_without_water_vapour_still_gets_a_mask(landscape, tmp_path):
    cube = write_tiff(tmp_path / "cube.tif", landscape.reflectance(WAVELENGTHS), wavelengths=WAVELENGTHS)
    assert run("detect", INPUT=cube)["DETECTOR"] == "combined"
    found = run("detect", INPUT=cube, WATER_VAPOUR=write_tiff(tmp_path / "wv.tif", landscape.water_vapour))
    assert found["DETECTOR"] == "chiwawa" and f1(read(found["OUTPUT"]), landscape.truth) > 0.95


@pytest.mark.parametrize(
    ("wavelengths", "dtype", "message"),
    [(None, "f4", "does not say what its bands are"), ([1200, 1600], "f4", "would need"), (None, "u1", "8-bit")],
)
def test_it_says_what_is_missing(tmp_path, random, wavelengths, dtype, message):
    cube = (random.random((3 if dtype == "u1" else 2, 30, 30)) * (255 if dtype == "u1" else 0.5)).astype(dtype)
    with pytest.raises(QgsProcessingException, match=message):
        run("detect", INPUT=write_tiff(tmp_path / "a.tif", cube, wavelengths=wavelengths))


BAD = {
    "chiwawa": {"bright_vnir": 0.45, "bright_swir": 0.45, "min_cloud_pixels": 2000},
    "parallax": {"log_epsilon": -60},
    "chris": {"thin_product": 0.6, "thick_product": 0.9},
    "probav": {"faintest_class": 3},
    "combined": {"threshold": 0.98, "smallest_cloud": 50},
}


@pytest.mark.parametrize("detector", DETECTORS)
def test_calibration_on_one_scene_mends_bad_thresholds_on_another(small_samples, other_samples, tmp_path, detector):
    scene, truth = f"{detector.upper()}_SCENE", f"{detector.upper()}_TRUTH"
    (tmp_path / "bad.json").write_text(json.dumps(BAD[detector]))
    found = run("calibrate", INPUT=small_samples[scene], REFERENCE=small_samples[truth], SETTINGS=tmp_path / "bad.json")
    own = f1(
        read(run(detector, INPUT=small_samples[scene], SETTINGS=found["OUTPUT"])["OUTPUT"]), read(small_samples[truth])
    )
    assert found["DETECTOR"] == detector and found["F1"] == pytest.approx(own)
    before, after = (
        f1(
            read(run(detector, INPUT=other_samples[scene], SETTINGS=preset)["OUTPUT"]),
            read(other_samples[truth]),
        )
        for preset in (tmp_path / "bad.json", found["OUTPUT"])
    )
    assert after > max(0.88, before + 0.08)


def test_calibration_needs_both_classes(samples, tmp_path):
    reference = write_tiff(tmp_path / "all cloud.tif", np.ones((256, 320), "u1"))
    with pytest.raises(QgsProcessingException, match="both cloud and clear"):
        run("calibrate", INPUT=samples["CHIWAWA_SCENE"], REFERENCE=reference)


def test_calibration_of_a_large_scene_uses_its_labelled_part(samples, tmp_path, monkeypatch):
    monkeypatch.setattr("cloudsieve.algorithms.workflows.calibrate._LARGEST_SIDE", 128)
    labels, log = read(samples["CHIWAWA_TRUTH"]), Log()
    labels[:128] = 255
    found = run("calibrate", INPUT=samples["CHIWAWA_SCENE"], REFERENCE=write_tiff(tmp_path / "r.tif", labels), log=log)
    assert "128 x 128 pixels from row 128" in log.text and found["F1"] > 0.95


def test_calibration_on_several_scenes_scores_them_together(small_samples, other_small_samples, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(BAD["probav"]))
    more = {
        "MORE_INPUTS": [other_small_samples["PROBAV_SCENE"]],
        "MORE_REFERENCES": [other_small_samples["PROBAV_TRUTH"]],
    }
    first = {"INPUT": small_samples["PROBAV_SCENE"], "REFERENCE": small_samples["PROBAV_TRUTH"]}
    found = run("calibrate", SETTINGS=tmp_path / "bad.json", **first, **more)
    counts = sum(
        confusion(
            read(run("probav", INPUT=each["PROBAV_SCENE"], SETTINGS=found["OUTPUT"])["OUTPUT"]),
            read(each["PROBAV_TRUTH"]),
        )
        for each in (small_samples, other_small_samples)
    )
    assert found["F1"] == pytest.approx(f1_of(counts)) and found["F1"] > found["F1_BEFORE"] + 0.08
    with pytest.raises(QgsProcessingException, match="one reference for each image"):
        run("calibrate", MORE_INPUTS=more["MORE_INPUTS"], **first)


def test_one_scene_may_have_the_cloud_and_another_the_clear_ground(small_samples, other_small_samples, tmp_path):
    references = []
    for each, kept in ((small_samples, 1), (other_small_samples, 0)):
        truth = read(each["CHIWAWA_TRUTH"])
        references.append(write_tiff(tmp_path / f"{kept}.tif", np.where(truth == kept, truth, np.uint8(255))))
    found = run(
        "calibrate",
        INPUT=small_samples["CHIWAWA_SCENE"],
        REFERENCE=references[0],
        MORE_INPUTS=[other_small_samples["CHIWAWA_SCENE"]],
        MORE_REFERENCES=references[1:],
    )
    assert found["F1"] > 0.95
