from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from scipy import ndimage

from cloudsieve.algorithms.detectors.registry import DETECTORS
from cloudsieve.algorithms.masks.shadows import add_shadows
from cloudsieve.algorithms.readers import open_scene
from support.products import UTM, write_tiff
from support.runs import Log, read, run

pytestmark = pytest.mark.usefixtures("plugin")
BANDS = [480, 560, 660, 850]
ROWS, COLUMNS = np.indices((240, 260))


def disc(row, column, radius):
    return np.hypot(ROWS - row, COLUMNS - column) < radius


CLOUDS = [(120, 60, 14, 1.0), (190, 130, 18, 1.0), (100, 170, 11, 1.0), (200, 215, 15, 1.5)]
CLOUD = np.any([disc(row, column, radius) for row, column, radius, _ in CLOUDS], axis=0)
# The sun is in the south-east, and the last cloud is higher.
SHADOW = np.any([disc(row - 30 * height, column - 20 * height, r) for row, column, r, height in CLOUDS], axis=0)
LAKE, FOREST = disc(30, 220, 20), disc(200, 35, 22)
ANGLES = {"SUN_AZIMUTH": 146.3, "SUN_ZENITH": 40}


def files(tmp_path, random, turn=0, **grid):
    cube = np.array([0.08, 0.1, 0.11, 0.3])[:, None, None] * random.normal(1, 0.06, CLOUD.shape)
    cube[:, SHADOW] *= np.array([0.7, 0.55, 0.45, 0.35])[:, None]
    for where, colour in ((LAKE, [0.06, 0.05, 0.04, 0.02]), (FOREST, [0.05, 0.05, 0.03, 0.13]), (CLOUD, [0.6] * 4)):
        cube[:, where] = np.array(colour)[:, None]
    cube, mask = np.rot90(cube.astype("f4"), turn, (1, 2)), np.rot90(CLOUD.astype("u1"), turn)
    return {
        "INPUT": write_tiff(tmp_path / "image.tif", cube, wavelengths=BANDS, **grid),
        "MASK": write_tiff(tmp_path / "mask.tif", mask, **grid),
    }


def assert_recovered(classes):
    found = classes == 5
    assert 2 * (found & SHADOW).sum() / (found.sum() + SHADOW.sum()) > 0.9
    assert not (found & (LAKE | FOREST)).any() and ((classes == 1) == CLOUD).all()


@pytest.mark.parametrize("angles", [{}, ANGLES])
def test_planted_shadows_are_found_and_water_and_forest_are_not(tmp_path, random, angles):
    results = run("shadows", **files(tmp_path, random), **angles)
    assert_recovered(read(results["OUTPUT"]))
    assert results["SHADOW_COVER"] == pytest.approx(100 * SHADOW.mean(), rel=0.15)


def test_the_sun_is_followed_on_a_turned_grid(tmp_path, random):
    inputs = files(tmp_path, random, turn=1, geotransform=(UTM[0], 0, -30, UTM[3], -30, 0))
    assert_recovered(np.rot90(read(run("shadows", **inputs, **ANGLES)["OUTPUT"]), -1))


def test_a_wrong_sun_does_not_find_them(tmp_path, random):
    found = read(run("shadows", **files(tmp_path, random), SUN_AZIMUTH=326, SUN_ZENITH=40)["OUTPUT"]) == 5
    assert (found & SHADOW).sum() < 0.4 * SHADOW.sum()


@pytest.mark.parametrize("value", [0, 1, 255])
def test_uniform_masks_stay_as_they_are(tmp_path, random, value):
    inputs = {**files(tmp_path, random), "MASK": write_tiff(tmp_path / "m.tif", np.full(CLOUD.shape, value, "u1"))}
    assert (read(run("shadows", **inputs)["OUTPUT"]) == value).all()


def test_heights_in_the_wrong_order_are_refused(tmp_path, random):
    with pytest.raises(QgsProcessingException, match="swap them"):
        run("shadows", **files(tmp_path, random), MIN_HEIGHT=5000, MAX_HEIGHT=300)


def test_the_tick_box_of_detect_gives_the_same(tmp_path, random):
    # A flat disc with a hard edge looks like a roof, so the detector gets clouds that fade out.
    opacity = ndimage.gaussian_filter(CLOUD.astype("f4"), 2.5)
    cube = read(files(tmp_path, random)["INPUT"]) * (1 - opacity) + 0.6 * opacity
    image = write_tiff(tmp_path / "soft.tif", cube, wavelengths=BANDS)
    apart = read(run("shadows", INPUT=image, MASK=run("detect", INPUT=image)["OUTPUT"])["OUTPUT"])
    assert (apart == 5).any() and (read(run("detect", INPUT=image, SHADOWS=True)["OUTPUT"]) == apart).all()


@pytest.mark.parametrize(
    ("ground", "ground_class"),
    [([0.85, 0.84, 0.82, 0.75], 3), ([0.1, 0.085, 0.06, 0.035], 0)],
    ids=["snow", "turbid water"],
)
def test_shadows_on_snow_and_on_water(tmp_path, random, ground, ground_class):
    cube = np.array(ground)[:, None, None] * random.normal(1, 0.02, CLOUD.shape)
    cube[:, SHADOW] *= np.array([0.8, 0.72, 0.65, 0.6])[:, None]
    cube[:, CLOUD] = 0.6
    image = write_tiff(tmp_path / "image.tif", cube.astype("f4"), wavelengths=BANDS)
    mask = write_tiff(tmp_path / "mask.tif", np.where(CLOUD, 1, ground_class).astype("u1"))
    classes = read(run("shadows", INPUT=image, MASK=mask)["OUTPUT"])
    assert_recovered(classes)
    assert set(np.unique(classes)) == {1, 5, ground_class}


def test_the_shadow_of_a_cloud_outside_the_image(tmp_path, random):
    """Its cloud would lie beyond the edge that faces the sun."""
    image = read(files(tmp_path, random)["INPUT"])
    sunward = disc(228, 110, 11)
    image[:, sunward] *= np.array([0.7, 0.55, 0.45, 0.35], "f4")[:, None]
    inputs = {"INPUT": write_tiff(tmp_path / "more.tif", image, wavelengths=BANDS), "MASK": tmp_path / "mask.tif"}
    found = read(run("shadows", **inputs)["OUTPUT"]) == 5
    assert found[sunward].mean() > 0.9


def test_the_log_gives_the_way_to_the_shadows_by_the_compass(tmp_path, random):
    log = Log()
    run("shadows", **files(tmp_path, random), log=log)
    assert "1082 m north-west from them" in log.text


def test_tiles_leave_no_seams(tmp_path, random, monkeypatch):
    inputs = files(tmp_path, random)
    whole = read(run("shadows", **inputs)["OUTPUT"])
    for module in ("find", "cues"):
        monkeypatch.setattr(f"cloudsieve.algorithms.masks.shadows.{module}.TILE_SIDE", 64)
    assert np.array_equal(read(run("shadows", **inputs)["OUTPUT"]), whole)


def test_sensitivity_widens_the_shadows(tmp_path, random):
    inputs = files(tmp_path, random)
    low, usual, high = (run("shadows", **inputs, SENSITIVITY=value)["SHADOW_COVER"] for value in (0.3, 1, 3))
    assert low < usual < high


def test_the_shadows_that_a_mask_has_are_kept(tmp_path, random):
    inputs = files(tmp_path, random)
    own = disc(30, 30, 10)
    inputs["MASK"] = write_tiff(tmp_path / "own.tif", np.where(own, 5, CLOUD).astype("u1"))
    classes = read(run("shadows", **inputs)["OUTPUT"])
    assert (classes[own] == 5).all()
    assert_recovered(np.where(own, 0, classes))


def hilly_files(tmp_path, random, *, zoom=1):
    """Return the planted scene over hills lit from ANGLES, in `zoom` times the pixels, and its DEM."""
    inputs = files(tmp_path, random)
    heights = ndimage.gaussian_filter(random.normal(size=CLOUD.shape), 7)
    heights = 1000 + 110 * heights / heights.std()
    southward, eastward = np.gradient(heights, 30)
    azimuth, zenith = np.radians([ANGLES["SUN_AZIMUTH"], ANGLES["SUN_ZENITH"]])
    rise_to_sun = eastward * np.sin(azimuth) - southward * np.cos(azimuth)
    beam = (1 - np.tan(zenith) * rise_to_sun).clip(0) / np.sqrt(1 + southward**2 + eastward**2)
    cube = read(inputs["INPUT"]) * np.where(CLOUD, 1, 0.1 + 0.9 * beam).astype("f4")
    block = np.ones((zoom, zoom), "u1")
    grid = {"geotransform": (UTM[0], 30 / zoom, 0, UTM[3], 0, -30 / zoom)}
    return {
        "INPUT": write_tiff(tmp_path / "hills.tif", np.kron(cube, block), wavelengths=BANDS, **grid),
        "MASK": write_tiff(tmp_path / "clouds.tif", np.kron(CLOUD, block), **grid),
    }, write_tiff(tmp_path / "dem.tif", heights.astype("f4"))


def false_share(classes):
    return (classes[~ndimage.binary_dilation(SHADOW, iterations=2)] == 5).mean()


@pytest.mark.parametrize(("angles", "zoom"), [(ANGLES, 1), ({}, 1), (ANGLES, 3)])
def test_with_a_dem_a_shaded_slope_is_no_cloud_shadow(tmp_path, random, angles, zoom):
    inputs, dem = hilly_files(tmp_path, random, zoom=zoom)
    centres = np.s_[zoom // 2 :: zoom, zoom // 2 :: zoom]
    without = read(run("shadows", **inputs, **angles)["OUTPUT"])[centres]
    classes = read(run("shadows", **inputs, **angles, DEM=dem)["OUTPUT"])[centres]
    assert false_share(classes) < min(0.002, false_share(without) / 3)
    assert (classes[SHADOW] == 5).mean() > 0.85


@pytest.mark.parametrize("detector", ["combined", "probav"])
def test_a_detectors_dem_reaches_the_shadows(tmp_path, random, detector):
    inputs, dem = hilly_files(tmp_path, random)
    cube = read(inputs["INPUT"])
    image = write_tiff(tmp_path / "swir.tif", cube[[0, 1, 2, 3, 3]], wavelengths=[*BANDS, 1610])
    common = {"INPUT": image, "DETECTOR": ["automatic", *DETECTORS].index(detector)}
    clouds = run("detect", **common)["OUTPUT"]
    together = read(run("detect", **common, DEM=dem, SHADOWS=True)["OUTPUT"])
    assert np.array_equal(together, read(run("shadows", INPUT=image, MASK=clouds, DEM=dem)["OUTPUT"]))
    assert not np.array_equal(together, read(run("shadows", INPUT=image, MASK=clouds)["OUTPUT"]))


def test_a_products_own_elevation_serves_as_the_dem(tmp_path, random):
    inputs, dem = hilly_files(tmp_path, random)
    with open_scene(inputs["INPUT"]) as scene:
        classes = add_shadows(replace(scene, elevation=lambda: read(dem)), CLOUD.astype("u1"))
    assert np.array_equal(classes, read(run("shadows", **inputs, DEM=dem)["OUTPUT"]))


@pytest.mark.parametrize("height", [250, np.nan])
def test_a_flat_or_void_dem_changes_nothing(tmp_path, random, height):
    inputs = files(tmp_path, random)
    dem = write_tiff(tmp_path / "dem.tif", np.full(CLOUD.shape, height, "f4"))
    assert np.array_equal(read(run("shadows", **inputs, DEM=dem)["OUTPUT"]), read(run("shadows", **inputs)["OUTPUT"]))


def test_a_dem_of_another_place_is_refused(tmp_path, random):
    inputs, _ = hilly_files(tmp_path, random, zoom=3)
    dem = write_tiff(tmp_path / "far.tif", np.zeros((9, 9), "f4"), geotransform=(0, 30, 0, 0, 0, -30))
    with pytest.raises(QgsProcessingException, match=r"far\.tif does not cover hills\.tif"):
        run("shadows", **inputs, DEM=dem)
