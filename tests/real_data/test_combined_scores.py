"""Floors that catch a bad refit. The shipped network has seen the labelled scenes, so these are not its accuracy."""

import numpy as np
import pytest

from cloudsieve.algorithms.core.mask import is_cloud
from support.runs import counts_of, masks_and_labels, read, run
from support.scenes import balanced_accuracy_of, confusion

pytestmark = pytest.mark.usefixtures("plugin")


def snow_share(mask):
    return np.isin(mask[mask != 255], (3, 4)).mean()


@pytest.mark.parametrize(("cases", "least"), [("sentinel2/l1c", 0.98), ("multispectral/biome-30m", 0.93)])
def test_cloudy_sets(real_data, cases, least):
    counts = counts_of(real_data / cases / "cases.json", algorithm="detect")
    assert balanced_accuracy_of(sum(counts.values())) >= least


@pytest.mark.parametrize(("cases", "most"), [("sentinel2/clear-l2a/cases", 0.001), ("sentinel2/clear/probav", 0.005)])
def test_clear_sets(real_data, cases, most):
    counts = sum(counts_of(real_data / f"{cases}.json", algorithm="detect").values())
    assert counts[2] / counts[2:].sum() <= most


@pytest.mark.parametrize("chip", ["Forest_06_0515", "Urban_01_0609"])
def test_a_sheet_of_ice_cloud_is_not_snow(real_data, chip):
    assert run("detect", INPUT=real_data / f"multispectral/biome-30m/{chip}.tif")["CLOUD_COVER"] > 99


def test_small_sharp_saturated_clouds_are_not_snow_and_cast_their_shadows(real_data):
    both = either = 0
    for name, mask, label in masks_and_labels(real_data / "sentinel2/shadows/cases.json", SHADOWS=True):
        assert snow_share(mask) < 0.002, name
        is_hazy = name.endswith("06-25")  # much of its labelled cloud is a faint veil
        assert is_cloud(mask)[label == 1].mean() > (0.6 if is_hazy else 0.85), name
        found = (mask == 5) & np.isin(label, (0, 5))
        both += (found & (label == 5)).sum()
        either += found.sum() + (label == 5).sum()
    assert 2 * both / either > 0.8


@pytest.mark.parametrize(
    ("scene", "least", "most"),
    [("openeo/openEO.tif", 15, 30), ("openeo/openEO.nc", 0, 1), ("landsat/l8-bolivia", 55, 75)],
)
def test_scenes_that_no_network_has_seen(real_data, scene, least, most):
    results = run("detect", INPUT=real_data / "delivered" / scene)
    assert least <= results["CLOUD_COVER"] <= most
    assert snow_share(read(results["OUTPUT"])) < 0.02


def test_parallax_improves_chips_of_three_bands_that_no_network_has_seen(real_data):
    gains = []
    for name in ("almost-clear", "low-cloudy", "mid-cloudy", "cloudy"):
        image = real_data / f"sentinel2/labelled/india_{name}.tif"
        label = read(image.with_name(f"{image.stem}_label.tif"))
        masks = (read(run("combined", INPUT=image, USE_PARALLAX=choice)["OUTPUT"]) for choice in ("on", "off"))
        with_shift, without = (balanced_accuracy_of(confusion(mask, label)) for mask in masks)
        gains.append(with_shift - without)
    assert np.mean(gains) > 0.005


def test_a_wide_shadow_in_a_small_clip_is_found(real_data):
    mask = read(run("detect", INPUT=real_data / "sentinel2/l1c/rome_2018-03-07.tif", SHADOWS=True)["OUTPUT"])
    assert (mask[60:110, 20:70] == 5).mean() > 0.8


def test_a_clear_scene_gets_no_shadows(real_data):
    mask = read(run("detect", INPUT=real_data / "delivered/openeo/openEO.nc", SHADOWS=True)["OUTPUT"])
    assert (mask == 5).mean() < 0.005
