import numpy as np
import pytest

from support.runs import Log, counts_of, read, run
from support.scenes import balanced_accuracy_of

pytestmark = pytest.mark.usefixtures("plugin")


@pytest.mark.parametrize(
    ("cases", "least"),
    [
        ("multispectral/ukis/cases", 0.88),
        ("sentinel2/st-lawrence/probav", 0.96),
    ],
)
def test_cloudy_sets(real_data, cases, least):
    assert balanced_accuracy_of(sum(counts_of(real_data / f"{cases}.json").values())) >= least


def test_biome_chips_without_the_polar_ones(real_data):
    counts = counts_of(real_data / "multispectral/labelled/cases.json")
    others = [each for name, each in counts.items() if not name.startswith(("SnowIce", "Water_01"))]
    assert len(others) == 20 and balanced_accuracy_of(sum(others)) >= 0.95


@pytest.mark.parametrize("scene", ["wrs039015_p2013215", "wrs032028_p2013182"])
def test_thin_cloud_over_soil_is_found(real_data, scene):
    folder = real_data / "multispectral/sparcs"
    mask, label = read(run("probav", INPUT=folder / f"{scene}.vrt")["OUTPUT"]), read(folder / f"{scene}_label.tif")
    assert np.isin(mask[label == 1], (1, 2)).mean() >= 0.6


@pytest.mark.parametrize(("cases", "most"), [("multispectral/sahara/cases", 0.01), ("sentinel2/clear/probav", 0.02)])
def test_clear_sets(real_data, cases, most):
    counts = sum(counts_of(real_data / f"{cases}.json").values())
    assert counts[2] / counts[2:].sum() <= most


def test_polar_snow_needs_ice_sheets_and_the_log_says_so(real_data):
    path = real_data / "multispectral/labelled/SnowIce_00_1415.tif"
    log = Log()
    run("probav", INPUT=path, log=log)
    assert "set ICE_SHEETS" in log.warnings
    assert np.isin(read(run("probav", INPUT=path, ICE_SHEETS=True)["OUTPUT"]), (3, 4)).mean() >= 0.9


@pytest.mark.parametrize("chip", ["SnowIce_01_0909", "Water_01_0922"])
def test_clear_snow_and_ice(real_data, chip):
    mask = read(run("probav", INPUT=real_data / f"multispectral/labelled/{chip}.tif")["OUTPUT"])
    assert np.isin(mask, (3, 4)).mean() >= 0.9


@pytest.mark.parametrize(("place", "cloud_bit", "least"), [("carolina", 16, 0.88), ("greenland", 8, 0.94)])
def test_landsat_agrees_with_its_quality_band(real_data, place, cloud_bit, least):
    folder = real_data / f"multispectral/landsat-{place}"
    mask, quality = read(run("probav", INPUT=next(folder.glob("*MTL.txt")))["OUTPUT"]), read(next(folder.glob("*QA*")))
    assert (np.isin(mask, (1, 2)) == (quality & cloud_bit > 0))[quality & 1 == 0].mean() >= least
    assert ((mask == 255) == (quality & 1 > 0)).mean() > 0.98
    assert place == "greenland" or np.isin(mask, (3, 4)).mean() < 0.002
