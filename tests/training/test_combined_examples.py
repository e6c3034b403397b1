"""The examples that the combined detector's network is fitted on. None of this needs PyTorch."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms.detectors.combined.channels import Channel
from training.combined import clouds
from training.combined.examples import Examples, TrainingData
from training.combined.loss import loss_weights
from training.combined.patch import Patch, Target
from training.combined.scenes import read_scene
from training.manifest import for_fitting, read_manifest
from training.sampling import Sampler, WeightedChoice

GRASS = np.float32([0.09, 0.08, 0.06, 0.3, 0.17, 0.08, 0.002, 0.1, 295])


def clear_patch():
    stack = np.tile(GRASS[:, None, None], (1, 64, 64))
    return Patch(stack, np.zeros((len(Target), 64, 64), np.float32), cell_size=30, top_of_atmosphere=True)


def test_items_are_drawn_by_their_weights():
    rng = Sampler(0, side=8)
    choice = WeightedChoice([("rare", 1), ("never", 0), ("common", 3)])
    drawn = [choice.draw(rng) for _ in range(2000)]
    assert "never" not in drawn and drawn.count("rare") == pytest.approx(500, rel=0.15)


@pytest.mark.parametrize("seed", range(8))
def test_a_simulated_cloud_is_labelled_where_it_brightens_the_ground(seed):
    patch = clear_patch()
    layer = np.zeros((64, 64), np.float32)
    layer[20:40, 20:40] = 0.3
    clouds.lay_cloud(patch, layer, Sampler(seed, side=64))
    assert np.array_equal(patch.truth[Target.CLOUD] == 1, layer > 0)
    assert (patch.stack[Channel.BLUE, 22:38, 22:38] > 0.2).all()
    assert (patch.stack[Channel.NIR][patch.truth[Target.SHADOW] == 1] < 0.8 * GRASS[Channel.NIR]).all()


def test_outlines_are_a_cell_wider_in_sentinel2s_cells():
    patch = replace(clear_patch(), cell_size=20)
    layer = np.zeros((64, 64), np.float32)
    layer[20:40, 20:40] = 0.3
    clouds.lay_cloud(patch, layer, Sampler(0, side=64))
    assert (patch.truth[Target.CLOUD, 19:41, 19:41] == 1).all()
    assert (patch.truth[Target.CLOUD] == 1).sum() == 22 * 22


@pytest.mark.parametrize("collection", ["multispectral/sparcs", "multispectral/biome-30m"])
def test_the_thermal_band_beside_a_scene_is_read_in_kelvin_with_or_without_a_scale(real_data, collection):
    kelvin = read_scene(read_manifest(real_data, [collection])[0]).stack[Channel.TEMPERATURE]
    assert ((kelvin > 200) & (kelvin < 340)).all()


def test_unknown_cells_count_for_nothing_and_a_roof_for_more():
    patch = clear_patch()
    patch.stack[:4, 30:33, 30:33] = 0.5
    patch.truth[:, 0] = np.nan
    weights = loss_weights(patch)[Target.CLOUD]
    assert not weights[0].any() and weights[31, 31] > 1.5 * weights[10, 10] > 0


@pytest.fixture(scope="module")
def data(real_data):
    entries = for_fitting(read_manifest(real_data))
    return TrainingData([entry for entry in entries if entry.place in ("portugal", "bright_164", "Sperry")])


def test_a_series_clear_dates_label_its_partly_cloudy_ones(data):
    partly = [scene for scene, _ in data.scenes if scene.cell_size == 20 and 0.01 < scene.share_of(Target.CLOUD) < 0.9]
    assert partly
    for scene in partly:
        cloud, blue = scene.truth[Target.CLOUD], scene.stack[Channel.BLUE]
        assert np.nanmean(blue[cloud == 1]) > np.nanmean(blue[cloud == 0]) + 0.05


def test_a_seed_repeats_its_examples(data):
    first, second, other = (Examples(data, side=32, seed=seed) for seed in (1, 1, 2))
    for _ in range(100):
        patch = first.draw()
        assert np.array_equal(patch.stack, second.draw().stack, equal_nan=True)
        assert not np.array_equal(patch.stack, other.draw().stack, equal_nan=True)
        assert not np.isinf(patch.stack).any() and not (np.abs(patch.truth - 0.5) > 0.5001).any()
