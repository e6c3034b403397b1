"""Every front end gives the same mask and the same record, and that mask as SETTINGS gives it again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.detectors.parallax.clear_sky import shipped_path
from cloudsieve.algorithms.detectors.probav.class_table import OUR_TABLE
from cloudsieve.algorithms.detectors.registry import DETECTORS
from support import PLUGIN
from support.runs import Log, read, run
from support.tuning import choose, discard, loaded_mask, new_window, press, settle, type_into


def chiwawa_choices(samples, folder):
    return {"builtin_preset": "prisma", "dem": samples["CHIWAWA_DEM"], "sun_zenith": 55}


def parallax_choices(samples, folder):
    fit = json.loads(shipped_path(published=False, top_of_atmosphere=True).read_text())
    fit["M"] = [3 * shift for shift in fit["M"]]
    (folder / "my fit é.json").write_text(json.dumps(fit))
    return {"builtin_preset": "rapideye", "red": 3, "green": 2, "blue": 1, "clear_sky": folder / "my fit é.json"}


def probav_choices(samples, folder):
    lines = OUR_TABLE.read_text("utf-8").splitlines()
    (folder / "my <classes>.csv").write_text("\n".join(['# R&D\'s "own" µ', *lines[:-50]]), "utf-8")
    return {"class_table": folder / "my <classes>.csv"}


# What changes each detector's mask, beyond its thresholds.
CHOICES = {"chiwawa": chiwawa_choices, "parallax": parallax_choices, "probav": probav_choices}


def record_of(path):
    items = gdal.Open(str(path)).GetMetadata()
    of_a_batch = ("CLOUDSIEVE_BATCH", "CLOUDSIEVE_SCENE")
    return {
        name: text for name, text in items.items() if name.startswith("CLOUDSIEVE") and not name.startswith(of_a_batch)
    }


def from_the_window(detector, image, choices):
    window = new_window()
    try:
        window.sources.detector.setCurrentIndex(window.sources.detector.findData(detector))
        choose(window, image)
        for name, value in choices.items():
            if name in window.sources.inputs:
                choose(window, value, name)
            elif name in window.controls.by_name:
                control = window.controls.by_name[name]
                control.changed.emit(name, DETECTORS[detector].settings_type.checked({name: value})[name])
            else:
                type_into(window, window.sources.reading.by_name[name].editor, str(value))
            settle(window)
        press(window, "Run at full resolution")
        return loaded_mask().source()
    finally:
        discard(window)


@pytest.mark.parametrize("detector", DETECTORS)
def test_every_front_end_gives_the_same_mask_and_record(small_samples, qgis_new_project, tmp_path, detector):
    for folder in ("archive", "own files", "elsewhere"):
        (tmp_path / folder).mkdir()
    image = Path(shutil.copy(small_samples[f"{detector.upper()}_SCENE"], tmp_path / "archive"))
    choices = CHOICES.get(detector, lambda *_: {"sun_zenith": 65})(small_samples, tmp_path / "own files")
    parameters = {"PRESET" if name == "builtin_preset" else name.upper(): value for name, value in choices.items()}

    masks = {"form": run(detector, INPUT=image, **parameters)["OUTPUT"]}
    masks["detect"] = run("detect", INPUT=image, DETECTOR=detector, **parameters)["OUTPUT"]
    run("batch", INPUT=image.parent, DETECTOR=detector, OUTPUT=tmp_path / "out", **parameters)
    masks["batch"] = tmp_path / "out" / f"{image.name}.mask.tif"
    masks["window"] = from_the_window(detector, image, choices)
    masks["Python"] = tmp_path / "python.tif"
    PLUGIN.detect(image, detector=detector, **choices).save(masks["Python"])

    # As on another machine, which has the mask but not the user's table or fit.
    shutil.rmtree(tmp_path / "own files")
    saved = shutil.copy(masks["form"], tmp_path / "elsewhere")
    log = Log()
    masks["form again"] = run(detector, INPUT=image, SETTINGS=saved, log=log)["OUTPUT"]
    masks["detect again"] = run("detect", INPUT=image, SETTINGS=saved)["OUTPUT"]
    run("batch", INPUT=image.parent, SETTINGS=saved, OUTPUT=tmp_path / "again")
    masks["batch again"] = tmp_path / "again" / f"{image.name}.mask.tif"
    masks["Python again"] = tmp_path / "python again.tif"
    PLUGIN.detect(image, preset=saved).save(masks["Python again"])

    for front_end, mask in masks.items():
        assert np.array_equal(read(mask), read(masks["form"])), front_end
        assert record_of(mask) == record_of(masks["form"]), front_end
    assert "lacks" not in log.warnings
    if detector in CHOICES:
        assert not np.array_equal(read(run(detector, INPUT=image)["OUTPUT"]), read(masks["form"]))
    else:
        assert json.loads(record_of(saved)["CLOUDSIEVE_SETTINGS"])["reading"] == choices
