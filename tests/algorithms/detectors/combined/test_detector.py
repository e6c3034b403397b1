"""Clouds are planted by the samples' simulator. The network has seen it with other seeds, so this is no score."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from cloudsieve.algorithms.core.bands import Band
from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.grid import Window
from cloudsieve.algorithms.core.mask import MaskClass, is_cloud
from cloudsieve.algorithms.core.progress import SILENT
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.detectors.combined.session import CombinedSession
from cloudsieve.algorithms.detectors.session import Brief
from cloudsieve.algorithms.readers.inference.band_names import SENTINEL2_BANDS
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.samples.pushbroom import pushbroom_image
from support.detectors import decide_once
from support.scenes import (
    SENTINEL2,
    array_scene,
    balanced_accuracy,
    colour_scene,
    false_alarms,
    surface_scene,
    toa_scene,
)

CIRRUS = list(SENTINEL2_BANDS).index("B10")


@pytest.fixture(scope="module")
def cloudy():
    return simulate_landscape((150, 170), seed=2, snow_share=0.06)


@pytest.fixture(scope="module")
def snowless():
    return simulate_landscape((150, 170), seed=3, snow_share=0)


def bands_named(names):
    return tuple(SENTINEL2_BANDS[name] for name in names.split())


def sentinel2_scene(cube, **fields):
    return array_scene(cube, SENTINEL2, quantity=Quantity.TOA_REFLECTANCE, **fields)


def mask_of(scene, **changes):
    return decide_once("combined", scene, changes=changes)[0].classes


@pytest.mark.parametrize("pixel", [10, 30, 100, 1000])
def test_planted_cloud_and_snow_are_recovered_at_any_pixel_size(cloudy, pixel):
    mask = mask_of(toa_scene(cloudy, SENTINEL2, pixel=pixel))
    assert balanced_accuracy(mask, cloudy.truth) > 0.93
    assert np.isin(mask[cloudy.truth == MaskClass.SNOW], (MaskClass.SNOW, MaskClass.THIN_SNOW)).mean() > 0.7


def test_planted_cloud_is_recovered_in_pixels_of_3_m(snowless):
    bands = bands_named("B02 B03 B04 B08")
    cube = top_of_atmosphere(snowless, bands).repeat(7, axis=1).repeat(7, axis=2)
    mask = mask_of(array_scene(cube, bands, pixel=3, quantity=Quantity.TOA_REFLECTANCE))
    assert balanced_accuracy(mask[3::7, 3::7], snowless.truth) > 0.9


@pytest.mark.parametrize("names", ["B04 B03 B02", "B02 B03 B04 B08", "B03 B04 B08", "B02 B04 B08 B11"])
def test_a_few_bands_are_enough(snowless, names):
    assert balanced_accuracy(mask_of(toa_scene(snowless, bands_named(names))), snowless.truth) > 0.9


def test_hyperspectral_surface_reflectance(cloudy):
    assert balanced_accuracy(mask_of(surface_scene(cloudy)), cloudy.truth) > 0.93


def test_too_few_bands_are_named_as_the_cause(cloudy):
    with pytest.raises(InputError, match="red and two of blue, green and near infrared"):
        mask_of(toa_scene(cloudy, bands_named("B04 B08 B11")))


@pytest.mark.parametrize("desert", [False, True])
def test_clear_ground_is_clear(desert):
    clear = simulate_landscape((120, 120), seed=4, cloud_share=0, snow_share=0.1, desert=desert)
    assert false_alarms(mask_of(toa_scene(clear, SENTINEL2)), clear.truth) < 0.01


def test_saturated_cloud_is_still_cloud(snowless):
    cube = top_of_atmosphere(snowless, SENTINEL2)
    saturated = cube[1] > 0.4
    cube[:4] = np.minimum(cube[:4], 0.4)
    assert saturated.mean() > 0.03
    assert is_cloud(mask_of(sentinel2_scene(cube)))[saturated].mean() > 0.99


def test_cirrus_band_finds_thin_cloud_except_over_high_ground():
    clear = simulate_landscape((64, 128), seed=5, cloud_share=0, snow_share=0)
    cube = top_of_atmosphere(clear, SENTINEL2)
    cube[:, :, 64:] += 0.028
    cube[CIRRUS, :, 64:] = 0.025
    mask = mask_of(sentinel2_scene(cube))
    assert is_cloud(mask[:, 72:]).mean() > 0.95
    assert (mask[:, 72:] == MaskClass.THIN_CLOUD).mean() > 0.8  # over bright fields, some is called thick
    assert is_cloud(mask[:, :56]).mean() < 0.02
    on_a_plateau = mask_of(sentinel2_scene(cube, elevation=lambda: np.full(mask.shape, 4000.0)))
    assert is_cloud(on_a_plateau[:, 72:]).mean() < 0.3


def test_being_colder_than_the_ground_counts_for_cloud(snowless):
    bands = (*bands_named("B02 B03 B04 B08 B11 B12"), Band("thermal", 10900, 600))
    cube = top_of_atmosphere(snowless, bands[:-1])
    fringe = (snowless.cloud > 0.01) & (snowless.cloud < 0.1)

    def odds_if_colder_by(kelvin):
        thermal = 298 - kelvin * np.minimum(10 * snowless.cloud, 1)
        with_thermal = np.concatenate([cube, thermal[None].astype(np.float32)])
        _, evidence = decide_once("combined", array_scene(with_thermal, bands, quantity=Quantity.TOA_REFLECTANCE))
        return evidence.log_odds[0][fringe].astype(float).mean()

    assert odds_if_colder_by(25) > odds_if_colder_by(0) + 0.3


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (3, 2), (7, 17)])
@pytest.mark.parametrize("pixel", [10, 30])
def test_clip_of_a_few_pixels(snowless, shape, pixel):
    cube = top_of_atmosphere(snowless, SENTINEL2)
    for where, expected in ((snowless.cloud > 0.3, True), (snowless.cloud == 0, False)):
        depth = ndimage.distance_transform_edt(where)[:-20, :-20]
        row, column = np.unravel_index(ndimage.minimum_filter(depth, shape).argmax(), depth.shape)
        top = max(row - shape[0] // 2, 0)
        left = max(column - shape[1] // 2, 0)
        mask = mask_of(sentinel2_scene(cube[:, top : top + shape[0], left : left + shape[1]], pixel=pixel))
        assert mask.shape == shape
        assert (is_cloud(mask) == expected).all()


def test_no_data_is_kept_and_does_not_spread(cloudy):
    cube = top_of_atmosphere(cloudy, SENTINEL2)
    whole = mask_of(sentinel2_scene(cube, pixel=10))
    gone = np.indices(whole.shape).sum(axis=0) < 101
    cube[:, gone] = np.nan
    mask = mask_of(sentinel2_scene(cube, pixel=10))
    assert np.array_equal(mask == MaskClass.NO_DATA, gone)
    assert (is_cloud(mask) == is_cloud(whole))[~gone].mean() > 0.98
    assert (mask_of(sentinel2_scene(cube * np.nan)) == MaskClass.NO_DATA).all()


def test_edges_do_not_follow_the_cells(cloudy):
    decision, evidence = decide_once("combined", toa_scene(cloudy, SENTINEL2, pixel=5))
    steps = np.nonzero(np.diff(is_cloud(decision.classes), axis=1))[1]
    assert evidence.cell >= 4
    assert ((steps + 1) % evidence.cell == 0).mean() < 0.5


@pytest.mark.parametrize(("tile_side", "threads"), [(48, 1), (64, 3)])
def test_same_mask_for_any_tiles_and_threads(cloudy, monkeypatch, tile_side, threads):
    scene = toa_scene(cloudy, SENTINEL2)
    expected, whole = decide_once("combined", scene)
    monkeypatch.setattr("cloudsieve.algorithms.detectors.combined.evidence._TILE_SIDE", tile_side)
    monkeypatch.setattr("cloudsieve.algorithms.detectors.combined.cells._STRIP_ROWS", 20)
    monkeypatch.setattr("cloudsieve.algorithms.core.scene._WINDOW_BYTES", 100_000)
    monkeypatch.setattr("cloudsieve.algorithms.core.machine.thread_count", lambda: threads)
    found, tiled = decide_once("combined", scene)
    np.testing.assert_allclose(tiled.log_odds, whole.log_odds, atol=0.005)  # one step of a 16-bit number
    assert np.array_equal(found.classes, expected.classes)


def test_order_of_the_bands_does_not_matter(cloudy):
    scene = toa_scene(cloudy, SENTINEL2)
    reversed_scene = replace(sentinel2_scene(top_of_atmosphere(cloudy, SENTINEL2)[::-1]), bands=SENTINEL2[::-1])
    assert np.array_equal(mask_of(reversed_scene), mask_of(scene))


def test_each_setting_does_what_it_says(cloudy):
    session = CombinedSession(toa_scene(cloudy, SENTINEL2), Brief(), SILENT)

    def mask(**changes):
        return session.decide(changes, SILENT).classes

    usual = mask()
    covers = [is_cloud(mask(threshold=threshold)).mean() for threshold in (0, 0.1, 0.5, 0.9, 1)]
    assert covers[0] == 1 and covers[-1] == 0 and (np.diff(covers) < 0).all()
    assert cloudy.cloud[usual == MaskClass.THIN_CLOUD].mean() < 0.5 * cloudy.cloud[usual == MaskClass.CLOUD].mean()
    assert np.array_equal(mask(thin_opacity=0) == MaskClass.CLOUD, is_cloud(usual))
    assert not np.isin(mask(snow_cover=1), (MaskClass.SNOW, MaskClass.THIN_SNOW)).any()
    regions, _ = ndimage.label(is_cloud(usual), np.ones((3, 3)))
    hectares = np.bincount(regions.ravel()) * 0.09
    limit = hectares[1:].mean()
    is_large = (hectares >= limit)[regions] & is_cloud(usual)
    assert 0 < is_large.sum() < is_cloud(usual).sum()
    assert np.array_equal(is_cloud(mask(smallest_cloud=limit)), is_large)


def test_evidence_for_a_pixel_adds_up_to_its_probability(cloudy):
    session = CombinedSession(toa_scene(cloudy, SENTINEL2), Brief(), SILENT)
    decision = session.decide({}, SILENT)
    odds = session.evidence.log_odds[0].astype(float)
    for wanted, words in ((3, "For cloud"), (-3, "Against")):
        row, column = np.unravel_index(np.abs(odds - wanted).argmin(), odds.shape)
        verdict, values = session.explain(decision, int(row), int(column))
        weights = [value for name, value in values.items() if name.endswith("(log-odds)")]
        assert words in verdict
        assert len(weights) >= 6
        assert sum(weights) == pytest.approx(odds[row, column], abs=0.3)  # each is rounded to 0.1
        assert values["Cloud probability"] == pytest.approx(1 / (1 + np.exp(-wanted)), abs=0.01)


def test_shift_between_colours_improves_masks_from_three_bands():
    """The simulator's outlines are tighter than people's, so tests/real_data has the floor for the gain."""
    gains = []
    snow_as_cloud = np.zeros(2)
    for seed in range(8, 12):
        landscape = simulate_landscape((200, 200), seed=seed, cloud_size=64, snow_share=0.1)
        scene = colour_scene(pushbroom_image(landscape))
        with_shift, evidence = decide_once("combined", scene)
        without, unshifted = decide_once("combined", scene, changes={"use_parallax": "off"})
        assert unshifted.shift is None
        # Not the mean: where the network is sure already, clipping takes away the votes against cloud alone.
        assert (evidence.shift[landscape.truth[::2, ::2] == MaskClass.SNOW] <= 0).mean() > 0.5
        accuracy = balanced_accuracy(with_shift.classes, landscape.truth)
        assert accuracy > 0.9
        gains.append(accuracy - balanced_accuracy(without.classes, landscape.truth))
        is_snow = landscape.truth == MaskClass.SNOW
        snow_as_cloud += [is_cloud(each.classes)[is_snow].sum() for each in (with_shift, without)]
    assert np.mean(gains) > 0
    assert snow_as_cloud[0] < 0.9 * snow_as_cloud[1]


@pytest.mark.parametrize(
    ("names", "side", "choice", "is_measured"),
    [
        ("B02 B03 B04 B08 B11", 2500, "automatic", True),
        ("B02 B03 B04 B08 B11", 2501, "automatic", False),
        ("B02 B03 B04 B08 B11", 2501, "on", True),
        ("B02 B03 B04 B08", 2501, "automatic", True),
    ],
)
def test_the_whole_images_size_and_bands_decide_whether_the_shift_is_measured(names, side, choice, is_measured):
    bands = bands_named(names)
    cube = np.broadcast_to(np.float32(0.1), (len(bands), side, side))
    whole = array_scene(cube, bands, pixel=10, quantity=Quantity.TOA_REFLECTANCE)
    part = whole.cropped(Window(0, 0, 200, 200)).cropped(Window(0, 0, 64, 64))
    _, evidence = decide_once("combined", part, changes={"use_parallax": choice})
    assert (evidence.shift is not None) == is_measured


def test_an_image_whose_clouds_do_not_shift_loses_none_of_them():
    landscape = simulate_landscape((200, 200), seed=8, cloud_size=64, snow_share=0)
    scene = colour_scene(pushbroom_image(landscape, shift=(0, 0)))
    assert is_cloud(mask_of(scene))[is_cloud(mask_of(scene, use_parallax="off"))].mean() > 0.98


def test_the_odds_do_not_depend_on_the_number_of_threads(monkeypatch):
    monkeypatch.setenv("CLOUDSIEVE_NUMBA", "0")  # the compiled sums round alike in any tile
    bands = bands_named("B02 B03 B04 B08 B11")
    cube = top_of_atmosphere(simulate_landscape((300, 1700), seed=1, cloud_size=40), bands)
    odds = []
    for threads in ("1", "2"):
        monkeypatch.setenv("CLOUDSIEVE_THREADS", threads)
        odds.append(decide_once("combined", array_scene(cube, bands, quantity=Quantity.TOA_REFLECTANCE))[1].log_odds)
    assert np.array_equal(*odds)
