"""Plant shifting clouds over a still landscape, and recover them."""

import dataclasses

import numpy as np
import pytest
from scipy import ndimage

from cloudsieve.algorithms.core import scene as scene_module
from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.mask import cloud_cover, is_cloud
from cloudsieve.algorithms.detectors.parallax import decision, evidence
from cloudsieve.algorithms.detectors.parallax.clear_sky import read_clear_sky, shipped_tables
from cloudsieve.algorithms.detectors.parallax.features import FEATURES
from cloudsieve.algorithms.detectors.parallax.settings import COMBINATIONS, ParallaxSettings
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.samples.pushbroom import pushbroom_image
from support.detectors import decide_once
from support.scenes import balanced_accuracy, colour_scene, false_alarms

SHAPE = (250, 270)
PUBLISHED = {"method": "published"}
GROUNDS = {
    "farmland": {},
    "desert": {"desert": True, "water_share": 0, "snow_share": 0},
    "snow": {"snow_share": 0.6, "water_share": 0},
    "sea": {"water_share": 1, "snow_share": 0},
}


def simulated(shape=SHAPE, shift=(0.5, 1.6), **weather):
    landscape = simulate_landscape(shape, seed=21, cloud_size=80, **weather)
    return pushbroom_image(landscape, shift=shift), landscape


def classes_of(image, **changes):
    return decide_once("parallax", colour_scene(image), changes=changes)[0].classes


@pytest.mark.parametrize("ground", GROUNDS)
@pytest.mark.parametrize("shift", [(0.5, 1.6), (-4, -2)])
def test_planted_clouds_are_recovered(ground, shift):
    image, landscape = simulated(shift=shift, **GROUNDS[ground])
    assert balanced_accuracy(classes_of(image), landscape.truth) > 0.88


def test_published_method_recovers_them_in_class_1():
    image, landscape = simulated((160, 160))
    classes = classes_of(image, **PUBLISHED)
    assert balanced_accuracy(classes, landscape.truth) > 0.85 and set(classes.ravel()) == {0, 1}


@pytest.mark.parametrize("ground", GROUNDS)
def test_clear_ground_has_no_cloud(ground):
    image, landscape = simulated(cloud_share=0, **GROUNDS[ground])
    assert false_alarms(classes_of(image), landscape.truth) < 0.002


def test_bright_grey_shapes_that_do_not_shift_are_not_cloud():
    assert cloud_cover(classes_of(simulated(shift=(0, 0))[0])) < 0.5


def test_fringes_are_thin_and_cores_thick():
    image, landscape = simulated(snow_share=0)
    classes = classes_of(image)
    assert np.mean(classes[landscape.cloud > 0.3] == 1) > 0.98
    assert np.median(landscape.cloud[classes == 2]) < 0.06


def test_saturated_cloud_top_is_cloud():
    image, landscape = simulated((400, 400), cloud_share=0.7, snow_share=0)
    assert (image > 0.4).mean() > 0.3
    assert is_cloud(classes_of(image.clip(0, 0.4)))[landscape.cloud > 0.45].mean() > 0.99


def test_seam_between_detectors_that_look_opposite_ways_is_closed():
    left, right = (simulated(shift=(0, sign * 2), cloud_share=1)[0] for sign in (1, -1))
    assert is_cloud(classes_of(np.concatenate([left[..., :130], right[..., 130:]], axis=2)))[:, 120:140].mean() > 0.97


@pytest.mark.parametrize("changes", [{}, PUBLISHED], ids=["default", "published"])
def test_no_data_edge_makes_no_cloud_even_where_the_bands_end_apart(changes):
    image = simulated((128, 128), cloud_share=0, snow_share=0)[0]
    for band, start in zip(image, (-20, -17, -14)):
        band[np.tri(128, 128, start, dtype=bool)] = np.nan
    classes = classes_of(image, **changes)
    assert np.array_equal(classes == 255, np.isnan(image).any(axis=0)) and cloud_cover(classes) == 0


def test_cloud_reaches_a_no_data_edge():
    image, landscape = simulated(cloud_share=0.6, snow_share=0)
    image[:, :, :100] = np.nan
    assert is_cloud(classes_of(image))[:, 100:104][landscape.cloud[:, 100:104] > 0.2].mean() > 0.95


def test_tiles_leave_no_seams(monkeypatch):
    image = simulated((400, 420), cloud_share=0.35)[0]
    whole = classes_of(image)
    monkeypatch.setattr(decision, "TILE_SIDE", 100)
    monkeypatch.setattr(scene_module, "_WINDOW_BYTES", 50_000)
    assert np.mean(classes_of(image) != whole) < 1e-4
    monkeypatch.setattr(evidence, "TILE_SIDE", 50)
    assert np.mean(classes_of(image) != whole) < 1e-3


def test_mask_is_the_same_for_any_threads_and_without_numba(monkeypatch):
    image = simulated()[0]
    monkeypatch.setattr(evidence, "TILE_SIDE", 128)
    expected = classes_of(image)
    for threads, numba in (("1", "1"), ("5", "1"), ("2", "0")):
        monkeypatch.setenv("CLOUDSIEVE_THREADS", threads)
        monkeypatch.setenv("CLOUDSIEVE_NUMBA", numba)
        assert np.array_equal(classes_of(image), expected)


def test_published_mask_without_numba_agrees(monkeypatch):
    image = simulated((64, 64))[0]
    compiled = classes_of(image, **PUBLISHED)
    monkeypatch.setenv("CLOUDSIEVE_NUMBA", "0")
    assert np.mean(classes_of(image, **PUBLISHED) == compiled) > 0.995 and compiled.any()


def test_more_sensitivity_never_removes_a_published_detection():
    _, measured = decide_once(
        "parallax", colour_scene(simulated((64, 64))[0]), changes=PUBLISHED, outputs=["FEATURE_MAPS"]
    )
    clear_sky = read_clear_sky(shipped_tables(published=True).surface, published=True)
    assert len(COMBINATIONS) == 31
    for features in COMBINATIONS:
        settings = ParallaxSettings(method="published", features=features, min_region_pixels=0)
        strict, loose = (
            decision.decide(measured, clear_sky, dataclasses.replace(settings, log_epsilon=e)) for e in (0, 11)
        )
        assert np.array_equal(strict.classes == 1, strict.scores[strict.sums] >= 0)
        assert (loose.classes >= strict.classes).all() and loose.classes.any()


@pytest.mark.parametrize("seed", range(24))
def test_any_small_image_gives_a_mask(seed):
    random = np.random.default_rng(seed)
    shape = tuple(random.choice([1, 2, 5, 33], 2).tolist())
    image = ndimage.gaussian_filter(random.uniform(-0.1, 1.5, (3, *shape)), random.choice([0, 2, 50]))
    missing = random.random(shape) < random.choice([0, 0.5, 1])
    image[1, missing] = np.nan
    assert np.array_equal(classes_of(image, method=("default", "published")[seed % 2]) == 255, missing)


@pytest.mark.parametrize(
    ("bands", "problem"), [((1, 2, 4), "has 3 bands, and BLUE is 4"), ((2, None, None), "chosen twice")]
)
def test_bad_band_numbers_are_named(bands, problem):
    with pytest.raises(InputError, match=problem):
        decide_once("parallax", colour_scene(np.ones((3, 4, 4))), changes=dict(zip(("red", "green", "blue"), bands)))


def test_low_cumulus_that_barely_shifts_is_kept_for_its_brightness():
    image, landscape = simulated(shift=(0.15, 0.45), snow_share=0)
    thick = landscape.cloud > 0.2
    assert is_cloud(classes_of(image))[thick].mean() > 0.9
    assert is_cloud(classes_of(image, low_cloud_brightness=1))[thick].mean() < 0.3


def waves(random, shape=(160, 160)):
    """Dark grey water, whose ripples travel a pixel from each colour to the next."""
    ripples = ndimage.gaussian_filter(random.normal(size=shape), 1.5)
    return np.stack([0.025 + 0.004 * np.roll(ripples, step, axis=0) for step in range(3)]).astype(np.float32)


def test_waves_shift_but_are_too_dark_for_cloud(random):
    decided, _ = decide_once("parallax", colour_scene(waves(random)))
    assert np.mean(decided.scores[decided.sums] >= -2) > 0.9
    assert cloud_cover(decided.classes) == 0


@pytest.mark.parametrize(("colour", "expected"), [((0.34, 0.28, 0.2), 0), ((0.3, 0.3, 0.3), 1)])
def test_bright_patch_among_waves_is_cloud_only_if_white(random, colour, expected):
    image = waves(random)
    image[:, :, :50] = simulated((160, 160), cloud_share=0, snow_share=0)[0][:, :, :50]
    image[:, 60:100, 70:110] *= np.array(colour, np.float32)[:, None, None] / 0.025
    flagged = is_cloud(classes_of(image, log_epsilon=10))[60:100, 70:110]
    assert flagged.mean() == pytest.approx(expected, abs=0.1)


def worldview_image():
    """Green and blue are exposed together, and red before them."""
    still, landscape = simulated((160, 160), shift=(0, 0), snow_share=0)
    still[0] = simulated((160, 160), shift=(1.5, 3), snow_share=0)[0][0]
    return still, landscape


@pytest.mark.parametrize(
    ("preset", "image_of"),
    [
        ("sentinel-2", lambda: simulated((160, 160), snow_share=0)),
        ("rapideye", lambda: simulated((160, 160), shift=(2, 5), snow_share=0)),
        ("skysat", lambda: simulated((160, 160), shift=(-3, 1), snow_share=0)),
        ("worldview-2", worldview_image),
    ],
)
def test_each_preset_finds_the_clouds_of_its_sensor(preset, image_of):
    image, landscape = image_of()
    gain = ParallaxSettings.from_changes({"builtin_preset": preset}).gain
    assert balanced_accuracy(classes_of(image / gain, builtin_preset=preset), landscape.truth) > 0.88


@pytest.mark.parametrize("method", ["default", "published"])
def test_worldview_preset_measures_the_pair_that_shifts(method):
    image, landscape = worldview_image()
    changes = {"builtin_preset": "worldview-2", "method": method}
    _, measured = decide_once("parallax", colour_scene(image), changes=changes)
    shifts = FEATURES["M"].values()[measured.codes["M"]]
    assert np.median(shifts[landscape.cloud > 0.2]) == pytest.approx(np.hypot(0.75, 1.5), abs=0.25)
