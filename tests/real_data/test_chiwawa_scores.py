"""The figures that docs/chiwawa.md reports must not fall below these floors."""

import numpy as np
import pytest

from support.runs import counts_of, masks_and_labels
from support.scenes import confusion, f1_of

pytestmark = pytest.mark.usefixtures("plugin")


def test_real_cloudy_sentinel2_scene(real_data):
    assert f1_of(counts_of(real_data / "sentinel2/st-lawrence/chiwawa.json")["st_lawrence"]) >= 0.97


def test_real_clear_sentinel2_scenes(real_data):
    for name, (_, _, false, quiet) in counts_of(real_data / "sentinel2/clear/chiwawa.json").items():
        assert false / (false + quiet) <= 0.01, name


def test_simulated_clouds_over_real_ground(simulated_prisma):
    scenes = {name: pair for name, *pair in masks_and_labels(simulated_prisma / "cases.json")}
    counts = {name: confusion(*pair) for name, pair in scenes.items()}
    assert f1_of(sum(counts.values())) >= 0.985
    assert counts.pop("clear")[2] <= 0.001 * 160 * 160
    assert min(map(f1_of, counts.values())) >= 0.95
    mask, label = scenes["mountain"]
    assert np.mean(mask[label == 3] == 3) >= 0.95


def test_published_preset_scores_as_an_independent_reading_of_the_paper_does(simulated_prisma):
    counts = counts_of(simulated_prisma / "cases.json", PRESET=1)
    assert f1_of(sum(counts.values())) == pytest.approx(0.952, abs=0.005)


def test_cirrus_counts_on_sentinel2(real_data):
    path = real_data / "sentinel2/l1c/cases.json"
    pairs = [(np.isin(mask, (1, 2)), label) for _, mask, label in masks_and_labels(path, algorithm="chiwawa")]
    recall = np.concatenate([flagged[np.isin(label, (1, 2))] for flagged, label in pairs]).mean()
    false_alarms = np.concatenate([flagged[label == 0] for flagged, label in pairs]).mean()
    assert (recall + 1 - false_alarms) / 2 >= 0.95
