"""OTHER_DATES, with the shipped network."""

import tempfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from osgeo import gdal, osr

import cloudsieve
from cloudsieve.algorithms.core.errors import OutputError
from cloudsieve.algorithms.readers.inference.band_names import SENTINEL2_BANDS
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.series.other_dates import observation
from support.runs import Log, read, run

NAMES = ("B02", "B03", "B04", "B08", "B11", "B12")


def write_date(path, cube, *, west=500_000):
    raster = gdal.GetDriverByName("GTiff").Create(str(path), cube.shape[2], cube.shape[1], len(cube), gdal.GDT_Float32)
    raster.SetGeoTransform((west, 20, 0, 5e6, 0, -20))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32633)
    raster.SetSpatialRef(crs)
    for number, (name, band) in enumerate(zip(NAMES, cube), 1):
        raster.GetRasterBand(number).SetDescription(name)
        raster.GetRasterBand(number).WriteArray(band)
    raster.FlushCache()
    return str(path)


@pytest.fixture(scope="module")
def ground():
    landscape = simulate_landscape((80, 80), seed=6, cloud_share=0, snow_share=0, water_share=0)
    return landscape.ground(np.array([SENTINEL2_BANDS[name].wavelength for name in NAMES]))


@pytest.fixture(scope="module")
def season(ground, tmp_path_factory):
    """Three clear dates, and a last one under a thin, even veil."""
    folder = tmp_path_factory.mktemp("season")
    rng = np.random.default_rng(0)
    layers = {"05-01": 0, "05-06": 0.004, "05-11": 0, "05-16": 0.055}
    return [
        write_date(
            folder / f"farm_2024-{day}.tif", layer + (1 - layer) ** 2 * ground + rng.normal(0, 0.002, ground.shape)
        )
        for day, layer in layers.items()
    ]


@pytest.mark.parametrize("algorithm", ["detect", "combined"])
def test_other_dates_raise_the_probability_of_a_veil(plugin, season, tmp_path, algorithm):
    alone = run(algorithm, INPUT=season[-1], PROBABILITY=tmp_path / "alone.tif")
    log = Log()
    refined = run(algorithm, INPUT=season[-1], OTHER_DATES=season, PROBABILITY=tmp_path / "refined.tif", log=log)
    assert refined["CLOUD_COVER"] > 95
    assert read(refined["PROBABILITY"]).mean() > read(alone["PROBABILITY"]).mean()
    compared = next(line for line in log.text.splitlines() if "compared with" in line)
    assert compared.count(".tif") == 3
    assert "05-16" not in compared


def test_a_clear_date_stays_clear_beside_a_veiled_one(season):
    assert cloudsieve.detect(season[0], other_dates=season[1:]).cloud_cover < 1


def test_one_image_gets_the_mask_that_the_series_gives_it(plugin, season, tmp_path):
    run("series", INPUT=season, PROBABILITY=True, OUTPUT=tmp_path / "masks")
    (of_series,) = (tmp_path / "masks").glob("*05-16*.prob.tif")
    folder = season[0].rpartition("farm")[0]
    alone = cloudsieve.detect(season[-1], other_dates=folder, probability=tmp_path / "probability.tif")
    assert np.array_equal(read(alone.probability), read(of_series))


def test_a_date_of_another_place_is_left_out_with_a_warning(plugin, ground, season, tmp_path):
    elsewhere = write_date(tmp_path / "far_2024-05-12.tif", ground, west=600_000)
    log = Log()
    run("detect", INPUT=season[0], OTHER_DATES=[elsewhere], log=log)
    assert "far_2024-05-12.tif is left out" in log.warnings
    assert "No other date" in log.warnings


def test_another_detector_says_that_it_does_not_use_them(plugin, season):
    log = Log()
    run("detect", INPUT=season[0], OTHER_DATES=season[1:], DETECTOR="probav", log=log)
    assert "OTHER_DATES is not used by probav" in log.warnings


def test_no_output_replaces_one_of_them(season):
    before = read(season[1])
    with pytest.raises(cloudsieve.CloudsieveError, match="05-06"):
        cloudsieve.detect(season[0], other_dates=season[1].rpartition("farm")[0], output=season[1])
    assert np.array_equal(read(season[1]), before)


def test_the_other_dates_settle_the_images_own_level(ground, season, tmp_path):
    """Under blue haze, surface reflectance alone looks like the top of the atmosphere."""
    haze = np.reshape((0.08, 0.05, 0.04, 0.02, 0, 0), (-1, 1, 1))
    hazy = write_date(tmp_path / "farm_2024-05-21.tif", haze + ground)
    lines = []
    progress = cloudsieve.Progress(info=lines.append)
    cloudsieve.detect(hazy, progress=progress)
    assert "top-of-atmosphere" in next(line for line in lines if "pixels, 6 bands" in line)
    lines.clear()
    cloudsieve.detect(hazy, other_dates=season[:3], progress=progress)
    assert "surface reflectance" in next(line for line in lines if "pixels, 6 bands" in line)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs the device that is always full")
@pytest.mark.parametrize("tool", ["combined", "composite"])
@pytest.mark.parametrize("dates_that_fit", [0, 2])
def test_a_full_disk_is_named_as_the_cause(season, tmp_path, monkeypatch, tool, dates_that_fit):
    made = []

    def temporary_file(**options):
        made.append(options)
        return tempfile.TemporaryFile(**options) if len(made) <= dates_that_fit else open("/dev/full", "w+b")

    filling_up = SimpleNamespace(TemporaryFile=temporary_file, gettempdir=tempfile.gettempdir)
    monkeypatch.setattr(observation, "tempfile", filling_up)
    tools = {
        "combined": partial(cloudsieve.combined, season[0], other_dates=season),
        "composite": partial(cloudsieve.composite, season),
    }
    with pytest.raises(OutputError, match="No space left on device.*with free space"):
        tools[tool](output=tmp_path / "result.tif")
    assert len(made) == dates_that_fit + 1
    assert not (tmp_path / "result.tif").exists()
