import csv

import numpy as np
import pytest

from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support.chris_products import WIDTHS, stored_radiance, write_hdf
from support.runs import Log, read, run
from support.scenes import f1

pytestmark = pytest.mark.usefixtures("plugin")
RASTERS = ("PROBABILITY", "ABUNDANCE", "PRODUCT", "CLUSTERS")


@pytest.fixture(scope="module")
def ground():
    return simulate_landscape((64, WIDTHS[5]), seed=4, snow_share=0)


@pytest.fixture(scope="module")
def product(ground, tmp_path_factory):
    return write_hdf(tmp_path_factory.mktemp("chris") / "CHRIS_XX.hdf", stored_radiance(ground, 5), 5)


def test_outputs_agree_with_each_other(product, ground, tmp_path):
    log, outputs = Log(), {name: tmp_path / f"{name}.tif" for name in RASTERS}
    results = run("chris", INPUT=product, CLUSTER_TABLE=tmp_path / "t.csv", log=log, **outputs)
    mask, (probability, abundance, cloud, clusters) = read(results["OUTPUT"]), (read(results[n]) for n in RASTERS)
    assert f1(mask, ground.truth) > 0.88 and "CHRIS mode 5" in log.text
    assert np.allclose(cloud, probability * abundance, atol=1e-3)
    assert (np.isin(mask, (1, 2)) == (cloud >= np.float32(0.12))).all()
    assert results["CLOUD_COVER"] == pytest.approx(100 * np.isin(mask, (1, 2)).mean())
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert [int(row["pixels"]) for row in rows] == np.bincount(clusters.ravel())[1:].tolist()
    assert (rows[0]["label"], rows[0]["reason"]) == ("cloud", "bright and white")


@pytest.mark.parametrize("listed", ["1-2", "1, 2", [1, 2]])
def test_listed_clusters_are_recorded_and_repeatable(product, listed):
    first = run("chris", INPUT=product, CLOUD_CLUSTERS=listed)
    assert 0 < first["CLOUD_COVER"] < run("chris", INPUT=product)["CLOUD_COVER"]
    assert (read(run("chris", INPUT=product, SETTINGS=first["OUTPUT"])["OUTPUT"]) == read(first["OUTPUT"])).all()


def test_sun_zenith_replaces_the_products(product):
    own, low = (run("chris", INPUT=product, REFLECTANCE="TEMPORARY_OUTPUT", SUN_ZENITH=z) for z in (None, 60))
    assert np.allclose(read(low["REFLECTANCE"]) / 2, read(own["REFLECTANCE"]) * np.cos(np.radians(40)), atol=1e-5)
