"""Calibrating on several scenes: each one's own DEM, and the score with each left out."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from cloudsieve.algorithms.detectors.chiwawa import inputs
from cloudsieve.algorithms.detectors.chiwawa.session import ChiwawaSession
from cloudsieve.algorithms.readers.inference.band_names import SENTINEL2_BANDS
from cloudsieve.algorithms.readers.products.probav import BANDS
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support.products import UTM, write_tiff
from support.runs import Log, read, run
from support.scenes import confusion, f1_of

pytestmark = pytest.mark.usefixtures("plugin")


def given(pairs):
    images, references = map(list, zip(*pairs))
    return {
        "INPUT": images[0],
        "REFERENCE": references[0],
        "MORE_INPUTS": images[1:],
        "MORE_REFERENCES": references[1:],
    }


@pytest.fixture
def disagreeing(tmp_path):
    """Two scenes, of which one counts all cloud and the other only the thickest."""
    pairs = []
    grid = (UTM[0], 300, 0, UTM[3], 0, -300)
    for seed in (1, 2):
        landscape = simulate_landscape((64, 64), seed=seed, cloud_share=0.4, snow_share=0)
        cube = top_of_atmosphere(landscape, BANDS)
        cloud = np.isin(landscape.truth, (1, 2)) & (cube[2] > (0.45 if seed == 2 else 0))
        image = write_tiff(tmp_path / f"{seed}.tif", cube, wavelengths=[b.wavelength for b in BANDS], geotransform=grid)
        pairs.append((image, write_tiff(tmp_path / f"truth{seed}.tif", cloud.astype("u1"), geotransform=grid)))
    return pairs


def test_left_out_score_is_that_of_presets_which_never_saw_the_scene(disagreeing):
    log = Log()
    found = run("calibrate", **given(disagreeing), log=log)
    counts = 0
    for (image, reference), other in zip(disagreeing, reversed(disagreeing)):
        alone = run("calibrate", **given([other]))
        assert alone["F1_LEFT_OUT"] is None
        counts += confusion(read(run("probav", INPUT=image, SETTINGS=alone["OUTPUT"])["OUTPUT"]), read(reference))
    assert found["F1_LEFT_OUT"] == pytest.approx(f1_of(counts)) and found["F1_LEFT_OUT"] < found["F1"] - 0.02
    assert "2.tif: F1 is" in log.text
    again = run("calibrate", **given(disagreeing), SETTINGS=found["OUTPUT"], log=log)
    assert again["F1_LEFT_OUT"] < again["F1_BEFORE"] and log.warnings.count("does worse than its start") == 1
    quick = run("calibrate", **given(disagreeing), LEAVE_OUT=False)
    assert (quick["F1"], quick["F1_LEFT_OUT"]) == (found["F1"], None)


def test_each_image_is_measured_with_its_own_dem(tmp_path, monkeypatch):
    monkeypatch.setattr(ChiwawaSession, "shortlist", lambda *_: [])
    monkeypatch.setattr(ChiwawaSession, "calibrated", ("pixel_dip",))
    heights = []
    measure = inputs.measure

    def noting_heights(scene, *, elevation, **others):
        heights.append(None if elevation is None else round(float(np.nanmean(elevation))))
        return measure(scene, elevation=elevation, **others)

    monkeypatch.setattr(inputs, "measure", noting_heights)
    landscape = simulate_landscape((32, 32), cloud_share=0.3)
    cube = top_of_atmosphere(landscape, list(SENTINEL2_BANDS.values()))
    image = write_tiff(tmp_path / "scene.tif", cube, names=list(SENTINEL2_BANDS))
    scene = image, write_tiff(tmp_path / "truth.tif", landscape.truth)
    dems = [write_tiff(tmp_path / f"{each}.tif", np.full((32, 32), each, "f4")) for each in (100, 200, 300)]
    three = {**given([scene] * 3), "DETECTOR": "chiwawa", "DEM": dems[0], "LEAVE_OUT": False}
    log = Log()
    for more, own_log in ((dems[1:], Log()), (dems[2:], Log()), ([], log)):
        run("calibrate", **three, MORE_DEMS=more, log=own_log)
    assert heights == [100, 200, 300, 100, 300, 300, 100, None, None]
    assert "has none; give MORE_DEMS too" in log.warnings
    with pytest.raises(QgsProcessingException, match="MORE_DEMS has 3; give one for all or one for each"):
        run("calibrate", **three, MORE_DEMS=dems)
