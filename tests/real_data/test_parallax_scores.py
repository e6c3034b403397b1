"""The figures that docs/parallax.md reports must not fall below these floors."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.detectors.parallax.evidence import rank_transform
from cloudsieve.algorithms.detectors.parallax.robust_flow import robust_flow
from cloudsieve.algorithms.readers import ReadOptions, open_scene
from support.products import write_tiff
from support.runs import counts_of, read, run
from support.scenes import balanced_accuracy_of

pytestmark = pytest.mark.usefixtures("plugin")


def central_quarters(cases, folder):
    """Copy a labelled set with the middle of each chip."""
    for case in json.loads(cases.read_text())["cases"]:
        for name in (case["label"], *case["files"].values()):
            chip = gdal.Open(str(cases.parent / name))
            columns, rows = chip.RasterXSize, chip.RasterYSize
            gdal.Translate(str(folder / name), chip, srcWin=[columns // 4, rows // 4, columns // 2, rows // 2])
    return Path(shutil.copy(cases, folder))


@pytest.mark.parametrize(("method", "floor"), [(0, 0.935), (1, 0.9)], ids=["default", "published"])
def test_labelled_and_clear_chips(real_data, tmp_path, method, floor):
    labelled = real_data / "sentinel2/labelled/cases.json"
    if method == 1:  # it is forty times as slow, and scores 0.924 on these parts as against 0.925 on the whole
        labelled = central_quarters(labelled, tmp_path)
    counts = counts_of(labelled, METHOD=method)
    assert balanced_accuracy_of(sum(counts.values())) >= floor
    clear = {name: each for name, each in counts.items() if name.endswith("_clear")}
    clear["pooled"] = sum(counts_of(real_data / "sentinel2/clear/parallax.json", METHOD=method).values())
    assert len(clear) == 4
    for name, (_, _, false, quiet) in clear.items():
        assert false / (false + quiet) <= 0.01, name


def test_no_thick_cloud_is_lost_whole(real_data):
    for name, (hits, misses, _, _) in counts_of(real_data / "sentinel2/l1c/cases.json", algorithm="parallax").items():
        assert hits + misses < 1500 or hits > misses, name
    assert 15 < run("parallax", INPUT=real_data / "delivered/openeo/openEO.tif")["CLOUD_COVER"] < 30


def test_calm_water_and_bright_roofs_are_clear(real_data):
    _, _, false, quiet = sum(counts_of(real_data / "sentinel2/clear-l2a/cases.json", algorithm="parallax").values())
    assert false / (false + quiet) < 0.001


def test_snow_under_a_low_sun_is_clear(real_data):
    chips = [path for word in ("T35VNJ", "20180204") for path in (real_data / "sentinel2/clear").glob(f"*{word}*")]
    assert len(chips) == 4 and max(run("parallax", INPUT=path)["CLOUD_COVER"] for path in chips) < 1


@pytest.mark.parametrize(("name", "bands", "alpha"), [("d_rb", (0, 2), 20), ("d_gb_alpha200", (1, 2), 200)])
def test_published_solver_agrees_with_its_authors_program(real_data, name, bands, alpha):
    counts = read(real_data / "sentinel2/labelled/india_low-cloudy.tif")
    cloud = read(real_data / "sentinel2/labelled/india_low-cloudy_label.tif") == 1
    ranks = rank_transform(counts[list(bands)], np.ones(cloud.shape, bool))
    error = np.hypot(
        *(robust_flow(*ranks, alpha=alpha) - np.load(real_data / "sentinel2/india_low-cloudy_flows.npz")[name])
    )
    assert np.median(error) < 0.03 and np.median(error[cloud]) < 0.01


@pytest.mark.parametrize(
    ("baseline", "offset"),
    [("N0206", 0), ("N0209", 0), ("N0214", 0), ("N0301", 0), ("N0400", -0.1), ("N0509", -0.1), ("N0510", -0.1)],
)
def test_real_product_metadata(real_data, tmp_path, baseline, offset):
    (path,) = (real_data / "sentinel2/products").glob(f"*_{baseline}_*")
    images = [*path.rglob("*_B02.jp2")] if path.is_dir() else None
    if images == []:  # metadata alone: say so, then lend it one band
        with pytest.raises(InputError, match="no band images"):
            open_scene(path)
        copy = tmp_path / "product.SAFE"
        (copy / "GRANULE/tile/IMG_DATA").mkdir(parents=True)
        for file in path.rglob("MTD_*.xml"):
            shutil.copy(file, copy / ("GRANULE/tile" if "TL" in file.name else ""))
        images, path = [write_tiff(copy / "GRANULE/tile/IMG_DATA/T_B02.tif", np.array([[0, 900, 4321]], "u2"))], copy
    with open_scene(path) as scene:
        stored = read(next(file for file in scene.files if "B02" in file))
        np.testing.assert_allclose(scene.read([1])[0], np.where(stored, stored / 1e4 + offset, np.nan), atol=1e-6)
        assert len(scene.bands) == (13 if "L1C" in scene.product else 12) and 0 < scene.sun_zenith < 90


@pytest.mark.parametrize("baseline", ["N0206", "N0209", "N0510"])
def test_real_products_run_through_both_detectors(real_data, baseline):
    (path,) = (real_data / "sentinel2/products").glob(f"*_{baseline}_*")
    for algorithm, pixel_size in (("parallax", 10), ("chiwawa", 60)):
        with open_scene(path, ReadOptions(pixel_size=pixel_size)) as scene:
            assert read(run(algorithm, INPUT=path)["OUTPUT"]).shape == scene.grid.shape
