"""The rules are tested behind a naive detector that takes all bright ground for cloud, and sees nothing else."""

import datetime
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from cloudsieve.algorithms.core.grid import Grid, Window, crs_of_epsg
from cloudsieve.algorithms.core.mask import is_cloud
from cloudsieve.algorithms.core.progress import SILENT
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.detectors.combined.channels import Channel
from cloudsieve.algorithms.detectors.combined.model import Model
from cloudsieve.algorithms.detectors.session import Brief
from cloudsieve.algorithms.readers.inference.band_names import SENTINEL2_BANDS
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.series.other_dates.compare import by_nearness, compare
from cloudsieve.algorithms.series.other_dates.observation import Cells, Observation
from support.scenes import array_scene

BANDS = tuple(SENTINEL2_BANDS[name] for name in ("B02", "B03", "B04", "B8A", "B11"))
SIDE = 112
PATCH = np.s_[40:64, 40:64]
INSIDE = np.s_[44:60, 44:60]
SAND = (0.34, 0.38, 0.42, 0.46, 0.5)
SOIL = (0.11, 0.15, 0.2, 0.27, 0.36)
SNOW = (0.26, 0.26, 0.26, 0.3, 0.07)
MUDDY_WATER = (0.1, 0.13, 0.12, 0.06, 0.02)


class NaiveNetwork:
    def log_odds(self, stack, *, kept, **_):
        cloud = np.clip(60 * (np.nan_to_num(stack[Channel.BLUE][kept.slices]) - 0.3), -3, 6)
        return np.array([cloud, np.full_like(cloud, -2), np.full_like(cloud, -6)])


NAIVE = Model(network=NaiveNetwork(), shift_weights={}, parallax_tables=None)


@pytest.fixture(scope="module")
def ground():
    landscape = simulate_landscape((SIDE, SIDE), seed=4, cloud_share=0, snow_share=0)
    return landscape.ground(np.array([band.wavelength for band in BANDS])).astype(np.float32)


def dates_of(ground, count):
    """Clear dates, each with its own light, aerosol and noise."""
    rng = np.random.default_rng(count)
    return [
        ground * rng.uniform(0.95, 1.05) + rng.uniform(0, 0.008) + rng.normal(0, 0.002, ground.shape)
        for _ in range(count)
    ]


def painted(cube, spectrum, where=PATCH):
    cube = cube.copy()
    cube[(slice(None), *where)] = np.reshape(spectrum, (-1, 1, 1))
    return cube


def under(layer, cube):
    return layer + (1 - layer) ** 2 * cube


def observed(cube, **fields):
    scene = cube if hasattr(cube, "grid") else array_scene(cube, BANDS, **fields)
    return scene, Observation(scene, Brief(changes={"use_parallax": "off"}), SILENT, model=NAIVE)


def refined(cube, others, **fields):
    """Return the detector on `cube`, with what `others` add."""
    with ExitStack() as files:
        scene, own = observed(cube, **fields)
        files.callback(own.close)
        observations = [files.enter_context(closing(observed(other)[1])) for other in others]
        session = own.session(scene, Brief(), SILENT)
        if odds := compare(own, observations, SILENT):
            session.add_other_dates(odds)
    return session


def clouds(cube, others, **fields):
    return is_cloud(refined(cube, others, **fields).decide({}, SILENT).classes)


def test_a_veil_over_the_whole_image_is_found(ground):
    own, *others = dates_of(ground, 4)
    assert not clouds(under(0.06, own), []).any()
    assert clouds(under(0.06, own), others).mean() > 0.95


def test_a_small_thin_cloud_is_found_and_the_ground_around_it_stays_clear(ground):
    own, *others = dates_of(ground, 4)
    layer = np.zeros((SIDE, SIDE))
    layer[PATCH] = 0.08
    found = clouds(under(layer, own), others)
    is_land = ground[3] > 0.1
    assert found[INSIDE][is_land[INSIDE]].mean() > 0.9
    assert not found[~ndimage.binary_dilation(layer > 0, iterations=3)].any()


def test_clear_dates_stay_clear(ground):
    dates = dates_of(ground, 5)
    assert not any(clouds(own, [each for each in dates if each is not own]).any() for own in dates)


def test_a_salt_flat_that_is_bright_on_every_date_is_cleared_but_not_a_cloud_over_it(ground):
    own, *others = dates_of(painted(ground, np.add(SAND, 0.1)), 5)
    assert clouds(own, [])[PATCH].all()
    assert not clouds(own, others).any()
    assert clouds(painted(own, (0.75, 0.75, 0.75, 0.75, 0.55)), others)[INSIDE].all()


def test_a_cloud_in_the_same_place_on_three_dates_is_still_cloud(ground):
    own, *others = dates_of(painted(ground, 0.6), 3)
    assert clouds(own, others)[PATCH].all()


def test_one_clear_date_in_four_shows_that_a_bright_place_is_cloud(ground):
    own, *cloudy = dates_of(painted(ground, 0.6), 5)
    assert clouds(own, [*cloudy, *dates_of(ground, 2)])[INSIDE].all()


def test_overcast_dates_do_not_clear_each_other(ground):
    own, *others = dates_of(under(0.6, ground), 7)
    assert clouds(own, others).all()


@pytest.mark.parametrize("surface", [SOIL, SNOW, MUDDY_WATER], ids=["harvest", "snowfall", "flood"])
@pytest.mark.parametrize("where", [PATCH, np.s_[:, :]], ids=["a field", "everywhere"])
def test_a_change_of_the_ground_is_no_cloud(ground, surface, where):
    own, *others = dates_of(painted(ground, (0.03, 0.07, 0.04, 0.42, 0.2), where), 5)
    assert not clouds(painted(own, surface, where), others).any()


def test_surf_is_no_cloud(ground):
    own, *others = dates_of(painted(ground, (0.05, 0.04, 0.02, 0.01, 0.005), np.s_[:, 60:]), 5)
    assert not clouds(painted(own, (0.24, 0.24, 0.23, 0.2, 0.06), np.s_[:, 60:66]), others).any()


@pytest.mark.parametrize("shift", [(0, 1), (1, 0), (-1, 1)])
def test_a_shift_of_a_pixel_neither_makes_cloud_nor_keeps_a_roof(ground, shift):
    town = painted(painted(ground, SAND, np.s_[20:26, 20:26]), 0.22, np.s_[60:100:4, 30:90])
    own, *others = dates_of(town, 6)
    assert not clouds(ndimage.shift(own, (0, *shift), order=0, mode="nearest"), others).any()


def test_the_air_between_two_levels_is_no_veil(ground):
    own, *others = dates_of(ground, 4)
    path = np.reshape((0.07, 0.05, 0.045, 0.01, 0), (-1, 1, 1))
    assert clouds(own + path, others).mean() > 0.9
    assert not clouds(own + path, others, quantity=Quantity.TOA_REFLECTANCE).any()


def test_dimmed_ground_speaks_for_shadow_and_a_dark_wood_against_it(ground):
    own, *others = dates_of(painted(painted(ground, SOIL), (0.02, 0.03, 0.02, 0.16, 0.07), np.s_[80:, 80:]), 4)
    own[(slice(None), *PATCH)] *= 0.4
    odds = refined(own, others).shadow_odds.cells
    assert odds[INSIDE].min() > 2
    assert np.median(odds[80:, 80:]) < 0
    assert odds[:30].max() <= 0


def test_dates_on_other_grids_are_compared_where_they_lie(ground):
    def on_grid(cube, *, west, pixel):
        grid = Grid(*cube.shape[1:], (west, pixel, 0, 5e6, 0, -pixel), crs_of_epsg(32633))
        return replace(array_scene(cube, BANDS), grid=grid)

    own, *others = dates_of(painted(ground, np.add(SAND, 0.1)), 5)
    finer = [on_grid(each[:, :, 20:].repeat(3, 1).repeat(3, 2)[:, 1:], west=500_600, pixel=10) for each in others]
    assert not clouds(on_grid(own, west=500_000, pixel=30), finer).any()
    elsewhere = [on_grid(each, west=600_000, pixel=30) for each in others]
    assert clouds(on_grid(own, west=500_000, pixel=30), elsewhere)[PATCH].all()


def test_the_result_does_not_depend_on_the_strips(ground, monkeypatch):
    own, *others = dates_of(painted(ground, SAND), 5)
    own = under(np.linspace(0, 0.08, SIDE)[:, None], own)
    own[:, 45:52, :30] = np.nan
    whole = refined(own, others)
    monkeypatch.setattr("cloudsieve.algorithms.series.other_dates.compare._STRIP_CELLS", 1)
    in_strips = refined(own, others)
    assert np.ptp(whole.evidence.other_dates) > 4
    np.testing.assert_allclose(in_strips.evidence.other_dates, whole.evidence.other_dates, atol=0.01)
    np.testing.assert_allclose(in_strips.shadow_odds.cells, whole.shadow_odds.cells, atol=0.01)


@pytest.mark.parametrize("shape", [(1, 1), (3, 50), (49, 2)])
def test_a_tiny_image_and_a_date_without_data_are_no_error(ground, shape):
    own, *others = (each[:, : shape[0], : shape[1]] for each in dates_of(ground, 3))
    assert not clouds(own, [np.full_like(own, np.nan), *others]).any()
    assert not clouds(np.full_like(own, np.nan), others).any()


def test_an_observation_gives_back_what_was_measured(ground):
    cube = painted(ground, np.nan)[:, :-3, :-5]
    scene, observation = observed(cube)
    with closing(observation):
        cells = Cells.of(observation.read(Window(30, 35, 20, 25)))
        evidence = observation.session(scene, Brief(), SILENT).evidence
    np.testing.assert_allclose(cells.bands, cube[[0, 2, 3, 4], 30:50, 35:60], atol=1e-4)
    assert (evidence.valid == np.isfinite(cube[0])).all()


def test_a_pixels_explanation_lists_the_other_dates(ground):
    own, *others = dates_of(ground, 4)
    session = refined(under(0.06, own), others)
    explanation = session.explain(session.decide({}, SILENT), 50, 50)
    assert "other dates" in explanation.verdict
    assert explanation.values["Other dates (log-odds)"] > 3


def test_dated_images_are_ordered_by_days_and_the_rest_by_position():
    days = [datetime.date(2024, 1, 1), None, datetime.date(2024, 5, 1), datetime.date(2024, 5, 20), None]
    assert by_nearness(days, datetime.date(2024, 5, 15), position=3) == [3, 2, 0, 4, 1]
    assert by_nearness(days, None, position=0) == [0, 1, 2, 3, 4]
