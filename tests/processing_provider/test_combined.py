import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.core.mask import is_cloud
from cloudsieve.algorithms.readers.inference.band_names import SENTINEL2_BANDS
from support import PLUGIN
from support.products import write_tiff
from support.runs import Log, read, run
from support.scenes import balanced_accuracy

pytestmark = pytest.mark.usefixtures("plugin")


@pytest.mark.parametrize("threshold", [0.2, 0.8])
def test_mask_is_the_probability_above_the_threshold(samples, tmp_path, threshold):
    results = run("combined", INPUT=samples["COMBINED_SCENE"], THRESHOLD=threshold, PROBABILITY=tmp_path / "p.tif")
    probability = read(results["PROBABILITY"])
    mask = read(results["OUTPUT"])
    assert 0 <= probability.min() < 0.02 and 0.98 < probability.max() <= 1
    off_the_threshold = np.abs(probability - threshold) > 0.004  # it is stored in steps of 0.005
    assert np.array_equal(is_cloud(mask)[off_the_threshold], (probability > threshold)[off_the_threshold])
    assert balanced_accuracy(mask, read(samples["COMBINED_TRUTH"])) > 0.9


@pytest.mark.parametrize("names", ["B04 B03 B02", "B02 B03 B04 B08", "B02 B04 B08 B11"])
def test_detect_picks_it_for_multispectral_images(landscape, tmp_path, names):
    cube = landscape.reflectance(np.array([SENTINEL2_BANDS[name].wavelength for name in names.split()]))
    assert run("detect", INPUT=write_tiff(tmp_path / "a.tif", cube, names=names.split()))["DETECTOR"] == "combined"


def test_settings_of_another_detector_still_run_that_one(samples):
    scene = samples["COMBINED_SCENE"]
    assert PLUGIN.detect(scene, faintest_class=30).detector == "probav"
    assert PLUGIN.detect(scene, log_epsilon=1).detector == "parallax"
    assert PLUGIN.detect(scene, threshold=0.4).detector == "combined"
    assert run("detect", INPUT=scene, SETTINGS=run("probav", INPUT=scene)["OUTPUT"])["DETECTOR"] == "probav"


def test_dem_keeps_the_cirrus_band_off_high_ground(samples, tmp_path):
    scene = gdal.GetDriverByName("GTiff").CreateCopy(str(tmp_path / "dry.tif"), gdal.Open(samples["COMBINED_SCENE"]))
    cirrus = scene.GetRasterBand(list(SENTINEL2_BANDS).index("B10") + 1)
    cirrus.Fill(0.08 / (cirrus.GetScale() or 1))
    heights = np.full((scene.RasterYSize, scene.RasterXSize), 3500, "i2")
    dem = write_tiff(tmp_path / "dem.tif", heights, geotransform=scene.GetGeoTransform())
    del cirrus, scene
    usual = run("combined", INPUT=samples["COMBINED_SCENE"])["CLOUD_COVER"]
    assert run("combined", INPUT=tmp_path / "dry.tif")["CLOUD_COVER"] > usual + 30
    assert run("combined", INPUT=tmp_path / "dry.tif", DEM=dem)["CLOUD_COVER"] == pytest.approx(usual, abs=3)


def test_log_names_the_bands_and_their_limits(samples):
    log = Log()
    run("combined", INPUT=samples["PARALLAX_SCENE"], USE_PARALLAX="off", log=log)
    assert "Bands used: blue, green, red;" in log.text
    assert "Without a band at 1.6 µm" in log.text
