"""The paper's steps one by one, on maps small enough to reason about."""

import numpy as np
import pytest

from cloudsieve.algorithms.detectors.chiwawa.altitude import correct_altitude, fit_altitude
from cloudsieve.algorithms.detectors.chiwawa.decision import decide
from cloudsieve.algorithms.detectors.chiwawa.evidence import measure
from cloudsieve.algorithms.detectors.chiwawa.histogram import analyse_histogram
from cloudsieve.algorithms.detectors.chiwawa.settings import ChiwawaSettings
from cloudsieve.algorithms.detectors.chiwawa.stages import STAGE_LEGEND, Stage
from cloudsieve.algorithms.samples.spectra import spectrum
from support.scenes import WAVELENGTHS, array_scene

MATERIALS = {name: spectrum(name, WAVELENGTHS) for name in ("vegetation", "sand", "concrete", "water", "snow", "cloud")}
MATERIALS["veil"] = 0.02 * MATERIALS["cloud"] + MATERIALS["vegetation"]
MATERIALS["grey"] = 0.25 * MATERIALS["cloud"]
MATERIALS["veiled ice"] = 0.14 * MATERIALS["cloud"] + 0.3 * MATERIALS["snow"] + 0.025 * (WAVELENGTHS > 2300)
MATERIALS["turbid water"] = np.interp(WAVELENGTHS, (800, 1300), (0.16, 0.01))
MATERIALS["fringe"] = 0.1 * MATERIALS["cloud"]
PATCH = np.s_[25:35, 25:35]
NO_HISTOGRAM = {"histogram_threshold": 1e-6, "relaunch": False}


def stages_of(ground, *patches, shape=(60, 60), **settings):
    """Decide on uniform ground under 2 g/cm², with patches of (where, material, water vapour)."""
    cube, column = np.empty((*shape, len(WAVELENGTHS)), np.float32), np.empty(shape)
    for where, material, value in ((np.s_[:], ground, 2.0), *patches):
        cube[where], column[where] = MATERIALS[material], value
    evidence = measure(array_scene(cube.transpose(2, 0, 1)), water_vapour=column)
    return decide(evidence, ChiwawaSettings(**settings)).stages


@pytest.mark.parametrize(
    ("ground", "material", "column", "settings", "stage"),
    [
        ("vegetation", "vegetation", 2, {}, Stage.DIM_IN_VNIR),
        ("vegetation", "turbid water", 1, {}, Stage.DIM_IN_SWIR),
        ("vegetation", "water", 1, {}, Stage.DARK),
        ("vegetation", "snow", 1, {}, Stage.SNOW),
        ("vegetation", "cloud", 2, {}, Stage.VERY_BRIGHT),
        ("vegetation", "grey", 0, {}, Stage.NO_WATER_VAPOUR),
        ("vegetation", "grey", 1.95, NO_HISTOGRAM, Stage.NO_DIP),
        ("vegetation", "grey", 1.95, {}, Stage.LIKE_ITS_RING),
        ("vegetation", "grey", 1, {}, Stage.HISTOGRAM_AND_CONTRAST),
        ("vegetation", "grey", 1, NO_HISTOGRAM, Stage.CONTRAST),
        ("sand", "grey", 1, {}, Stage.HISTOGRAM),
        ("water", "grey", 1, NO_HISTOGRAM, Stage.AMID_DARK),
        ("vegetation", "veil", 1.5, NO_HISTOGRAM, Stage.CONTRAST),
        ("vegetation", "veil", 1.5, {"vegetation_index": 1}, Stage.DIM_IN_VNIR),
        ("vegetation", "grey", 1, {"min_cloud_pixels": 101}, Stage.TOO_SMALL),
        ("vegetation", "grey", 1, {"min_cloud_pixels": 100}, Stage.HISTOGRAM_AND_CONTRAST),
        ("vegetation", "grey", 1, {"min_cloud_pixels": 101, "sure_dip": 0.4}, Stage.HISTOGRAM_AND_CONTRAST),
        ("vegetation", "grey", 1, {"min_cloud_width": 11}, Stage.TOO_NARROW),
        ("vegetation", "grey", 1, {"min_cloud_width": 10}, Stage.HISTOGRAM_AND_CONTRAST),
        ("vegetation", "sand", 1.7, {"soil_colour": 0.75}, Stage.SOIL_COLOURED),
        ("snow", "grey", 1, {"snow_margin": 3}, Stage.SNOW_MARGIN),
        ("snow", "veiled ice", 2, {"ice_scene": True, "very_bright_vnir": 1}, Stage.ICE_SCENE),
        ("grey", "grey", 2, {"overcast": 0.2, **NO_HISTOGRAM}, Stage.NO_DIP),
    ],
)
def test_each_stage_decides_its_own_case(ground, material, column, settings, stage):
    assert set(stages_of(ground, (PATCH, material, column), **settings)[PATCH].ravel()) == {stage}


def test_wide_cloud_is_reached_by_extension_and_its_hole_filled():
    stages = stages_of(
        "vegetation",
        (np.s_[15:85, 15:85], "grey", 1),
        (np.s_[48:52, 48:52], "grey", 2),
        shape=(100, 100),
        **NO_HISTOGRAM,
    )
    assert [stages[50, column] for column in (15, 42, 50)] == [Stage.CONTRAST, Stage.EXTENSION, Stage.HOLE]


def test_gap_that_is_not_bright_stays_clear():
    assert stages_of("vegetation", (PATCH, "grey", 1), (np.s_[30, 30], "vegetation", 2))[30, 30] == Stage.DIM_IN_VNIR


def test_second_pass_finds_the_cloud_that_a_deeper_one_hid():
    patches = (np.s_[:20], "grey", 0.1), (np.s_[40:50, 20:40], "grey", 1.85)
    assert stages_of("vegetation", *patches)[45, 30] == Stage.SECOND_PASS
    assert stages_of("vegetation", *patches, relaunch=False)[45, 30] == Stage.NO_DIP


def test_pixel_dip_stops_a_cloud_from_creeping_over_bright_ground():
    patches = (np.s_[10:50, 5:45], "grey", np.linspace(1, 2, 40)), (np.s_[10:50, 45:50], "concrete", 2)
    assert stages_of("vegetation", *patches)[30, 48] == Stage.EXTENSION
    assert stages_of("vegetation", *patches, pixel_dip=0.08)[30, 48] == Stage.NO_DIP


def test_dim_fringe_at_sea_does_not_pass_for_ground():
    patches = (np.s_[15:45, 15:45], "fringe", 1), (PATCH, "grey", 1)
    assert stages_of("water", *patches, **NO_HISTOGRAM)[30, 30] == Stage.NO_DIP
    assert stages_of("water", *patches, dim_ground=0.14, **NO_HISTOGRAM)[30, 30] == Stage.AMID_DARK


def test_legend_names_every_stage():
    assert {entry.value for entry in STAGE_LEGEND} == set(Stage) - {Stage.NO_DATA}


def test_histogram_case_1_cuts_between_cloud_and_ground(random):
    histogram = analyse_histogram(np.r_[random.normal(1, 0.15, 40_000), random.normal(2, 0.15, 60_000)])
    assert (histogram.case, histogram.threshold) == (1, pytest.approx(1.5, abs=0.1))


def test_histogram_case_2_cuts_at_15_percent_of_the_peak(random):
    histogram = analyse_histogram(np.r_[random.uniform(1, 2, 5_000), random.normal(2, 0.1, 200_000)])
    assert (histogram.case, histogram.threshold) == (2, pytest.approx(2 - 0.1 * np.sqrt(-2 * np.log(0.15)), abs=0.015))


def test_histogram_case_3_takes_the_driest_15_percent(random):
    values = np.r_[random.triangular(0, 1.5, 1.8, 70_000), random.normal(2, 0.08, 30_000)]
    histogram = analyse_histogram(values)
    assert (histogram.case, np.mean(values < histogram.threshold)) == (3, pytest.approx(0.15, abs=0.001))


@pytest.mark.parametrize("decimals", [3, 6])
def test_histogram_case_3_is_numpys_percentile_even_with_ties_and_gaps(random, decimals):
    values = np.r_[random.triangular(0, 1.5, 1.8, 70_000), random.normal(2, 0.08, 30_000)]
    values = values.round(decimals).astype(np.float32)
    histogram = analyse_histogram(np.r_[values, np.full(500, np.nan, np.float32)])
    assert (histogram.case, histogram.threshold) == (3, pytest.approx(np.percentile(values.astype(float), 15), 1e-12))


def test_histogram_range_leaves_out_rare_values(random):
    histogram = analyse_histogram(np.r_[random.uniform(2, 3, 50_000), 0.1, 6])
    assert histogram.spread == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("exponential", [False, True])
def test_altitude_correction_flattens_the_map(random, exponential):
    elevation = random.uniform(200, 2500, (50, 50))
    column = 2 * np.exp(-elevation / 2000) if exponential else 2 - elevation / 2000
    ground = np.ones(column.shape, bool)
    fit = fit_altitude(column, elevation, ground, exponential=exponential)
    assert correct_altitude(column, elevation, ground, fit) == pytest.approx(column.mean(), rel=1e-3)


def test_each_slice_counts_once_however_many_pixels_it_has():
    elevation = np.repeat([0.0, 100, 200], [10_000, 10, 10])
    fit = fit_altitude(np.repeat([2, 2, 1.4], [10_000, 10, 10]), elevation, elevation >= 0, exponential=False)
    assert fit.slope == pytest.approx(-0.003)


def test_line_stays_positive_on_a_summit_and_voids_take_the_nearest_height():
    elevation = np.tile(np.r_[np.linspace(0, 1000, 48), 8000, np.nan], (20, 1))
    column, ground = np.fmax(2 - elevation / 1000, 0.5), elevation <= 1000
    corrected = correct_altitude(column, elevation, ground, fit_altitude(column, elevation, ground, exponential=False))
    assert corrected[0, -1] == corrected[0, -2] > 0


@pytest.mark.parametrize("elevation", [np.full(999, 40.0), np.full(999, np.nan), np.linspace(0, 900, 999)])
def test_no_fit_on_a_flat_dem_a_void_one_or_air_that_gets_wetter(elevation):
    assert fit_altitude(np.linspace(1, 2, 999), elevation, np.ones(999, bool), exponential=False) is None
