"""STROKES: what they correct, their place among the other steps, and that a mask keeps them."""

import json
import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer
from scipy import ndimage

from cloudsieve.algorithms.core.mask import is_cloud
from cloudsieve.algorithms.detectors.registry import DETECTORS
from cloudsieve.algorithms.workflows.finishing import WHOLE_SCENE
from support import PLUGIN
from support.products import write_tiff
from support.runs import Log, read, run
from support.strokes import (
    FAR,
    GRID,
    MIDDLE,
    NEAR,
    PAINTED,
    SHAPE,
    SOIL,
    inner,
    square,
    write_classes,
    write_patches,
    write_strokes,
)
from support.tuning import deepest

pytestmark = pytest.mark.usefixtures("plugin")


def strokes_on(image, path, strokes):
    raster = gdal.Open(str(image))
    epsg = int(raster.GetSpatialRef().GetAuthorityCode(None))
    return write_strokes(path, strokes, geotransform=raster.GetGeoTransform(), epsg=epsg)


def painted_patches(folder, kind, *, was, value, **parameters):
    image = write_patches(folder / "image.tif", kind)
    mask = write_classes(folder / "mask.tif", was, [PAINTED, NEAR, FAR])
    strokes = write_strokes(folder / "strokes.geojson", [(value, square(MIDDLE))])
    return read(run("detect", INPUT=image, MASK=mask, STROKES=strokes, **parameters)["OUTPUT"])


@pytest.mark.parametrize(
    ("kind", "was", "value"),
    [("veil", 0, 1), ("veil", 0, 2), ("veil", 1, 0), ("snow", 0, 3), ("snow", 1, 4), ("snow", 3, 0), ("shade", 0, 5)],
)
def test_a_stroke_corrects_what_is_both_similar_and_near(tmp_path, kind, was, value):
    classes = painted_patches(tmp_path, kind, was=was, value=value, REACH=30_000)
    assert (classes[inner(PAINTED)] == value).all() and (classes[inner(NEAR, rim=4)] == value).all()
    assert (classes[inner(FAR)] == was).all()
    assert not classes[SOIL].any() and not classes[:10].any()


def test_the_reach_runs_from_the_stroke_alone_to_the_whole_scene(tmp_path):
    changed = [painted_patches(tmp_path, "veil", was=0, value=1, REACH=reach) == 1 for reach in (0, 300, None)]
    assert changed[0].sum() == changed[0][square(MIDDLE)].sum() == 49
    assert 49 < changed[1].sum() == changed[1][square(MIDDLE, 13)].sum() < changed[2].sum()
    assert changed[2][inner(PAINTED)].all() and not changed[2][FAR].any()
    assert (painted_patches(tmp_path, "veil", was=0, value=1, REACH=WHOLE_SCENE)[inner(FAR)] == 1).all()


def test_the_buffer_follows_the_strokes_and_leaves_their_pixels(tmp_path):
    image = write_patches(tmp_path / "image.tif", "veil")
    mask = write_classes(tmp_path / "mask.tif", 1, [PAINTED])
    beside = np.s_[20:25, 205:207]
    strokes = write_strokes(tmp_path / "a.geojson", [(0, PAINTED), (1, np.s_[20:25, 200:205]), (0, beside)])
    classes = read(run("detect", INPUT=image, MASK=mask, STROKES=strokes, BUFFER=90, REACH=0)["OUTPUT"])
    assert not classes[:, :100].any(), "a cleared cloud leaves no ring"
    assert classes[22, 197] == 1 and not classes[beside].any() and classes[22, 207] == 1


def test_shadows_follow_the_strokes_and_leave_their_pixels(samples, tmp_path):
    image = gdal.GetDriverByName("GTiff").CreateCopy(str(tmp_path / "shaded.tif"), gdal.Open(samples["COMBINED_SCENE"]))
    cloud = read(samples["COMBINED_TRUTH"]) == 1
    values = image.ReadAsArray()
    values[:, np.roll(cloud, (-20, -14), (0, 1)) & ~cloud] //= 2
    image.WriteRaster(0, 0, image.RasterXSize, image.RasterYSize, values.tobytes())
    del image
    given = {"INPUT": tmp_path / "shaded.tif", "MASK": samples["COMBINED_TRUTH"], "SHADOWS": True}
    plain = read(run("detect", **given)["OUTPUT"])
    dab = square(deepest(plain == 5), 1)
    strokes = strokes_on(given["INPUT"], tmp_path / "a.geojson", [(0, dab)])
    classes = read(run("detect", **given, STROKES=strokes)["OUTPUT"])
    assert not classes[dab].any() and 0 < (classes == 5).sum() < (plain == 5).sum() - 50

    # Clouds that are painted out take their shadows with them.
    labels, _ = ndimage.label(cloud)
    clouds = [(0, place) for place in ndimage.find_objects(labels)]
    strokes = strokes_on(given["INPUT"], tmp_path / "b.geojson", clouds)
    classes = read(run("detect", **given, STROKES=strokes, REACH=0)["OUTPUT"])
    unpainted = np.ones(cloud.shape, bool)
    for _, place in clouds:
        unpainted[place] = False
    assert 5 in plain[unpainted] and 5 not in classes


@pytest.mark.parametrize("detector", DETECTORS)
def test_every_detector_takes_them_and_its_mask_repeats_itself(small_samples, tmp_path, detector):
    image = small_samples[f"{detector.upper()}_SCENE"]
    truth = read(small_samples[f"{detector.upper()}_TRUTH"])
    dab = square(deepest(truth == 1), 2)
    strokes = strokes_on(image, tmp_path / "a.geojson", [("clear", dab)])
    mask = run(detector, INPUT=image, STROKES=strokes, OUTPUT=tmp_path / "mask.tif")["OUTPUT"]
    classes = read(mask)
    assert not classes[dab].any() and (~is_cloud(classes[square(deepest(truth == 1), 4)])).sum() > 25
    strokes.unlink()
    assert np.array_equal(PLUGIN.detect(image, settings=mask).mask, classes)


@pytest.mark.parametrize("detector", ["combined", "chris"])
def test_the_probability_shows_them(small_samples, tmp_path, detector):
    image = small_samples[f"{detector.upper()}_SCENE"]
    truth = read(small_samples[f"{detector.upper()}_TRUTH"])
    dab = square(deepest(truth == 1), 2)
    plain = read(run(detector, INPUT=image, PROBABILITY=tmp_path / "plain.tif")["PROBABILITY"])
    strokes = QgsVectorLayer(str(strokes_on(image, tmp_path / "a.geojson", [(0, dab)])))
    results = run(detector, INPUT=image, STROKES=strokes, PROBABILITY=tmp_path / "painted.tif")
    probability = read(results["PROBABILITY"])
    assert (
        not probability[dab].any() and (probability < plain - 0.1).sum() > 50 and (probability <= plain + 0.003).all()
    )
    if detector == "combined":
        is_sure = np.abs(probability - 0.5) > 0.003
        assert np.array_equal((probability > 0.5)[is_sure], is_cloud(read(results["OUTPUT"]))[is_sure])


def test_strokes_stay_with_their_image_and_given_ones_replace_them(small_samples, other_small_samples, tmp_path):
    image = small_samples["PROBAV_SCENE"]
    first, second = (strokes_on(image, tmp_path / f"{row}.geojson", [(5, square((row, 30)))]) for row in (20, 80))
    mask = run("probav", INPUT=image, STROKES=first, REACH=0)["OUTPUT"]
    assert json.loads(gdal.Open(mask).GetMetadataItem("CLOUDSIEVE_PARAMETERS")) == {"REACH": 0, "STROKES": 1}
    replaced = read(run("probav", INPUT=image, SETTINGS=mask, STROKES=second)["OUTPUT"]) == 5
    assert replaced.sum() == replaced[square((80, 30))].sum() == 49
    log = Log()
    assert 5 not in read(run("probav", INPUT=other_small_samples["PROBAV_SCENE"], SETTINGS=mask, log=log)["OUTPUT"])
    assert "not taken from it: STROKES" in log.text

    (tmp_path / "scenes").mkdir()
    shutil.copy(image, tmp_path / "scenes")
    run("batch", INPUT=tmp_path / "scenes", SETTINGS=mask, OUTPUT=tmp_path / "out")
    (batch_mask,) = (tmp_path / "out").rglob("*.tif")
    assert np.array_equal(read(batch_mask), read(mask))


def test_a_quality_band_is_a_mask_too_and_is_found_again(tmp_path):
    image = write_patches(tmp_path / "image.tif", "veil")
    codes = np.full((SHAPE[0] // 2, SHAPE[1] // 2), 4, "u1")
    codes[:5, 100:110] = 9
    band = write_tiff(tmp_path / "T32_SCL.tif", codes, geotransform=(GRID[0], 60, 0, GRID[3], 0, -60))
    strokes = write_strokes(tmp_path / "a.geojson", [(2, square(MIDDLE))])
    results = run("detect", INPUT=image, MASK=band, STROKES=strokes)
    classes = read(results["OUTPUT"])
    assert results["DETECTOR"] == "mask" and (classes[inner(PAINTED)] == 2).all()
    assert (classes == 1).sum() == (classes[:10, 200:220] == 1).sum() == 200
    assert np.array_equal(read(run("detect", INPUT=image, SETTINGS=results["OUTPUT"])["OUTPUT"]), classes)
    with pytest.raises(QgsProcessingException, match="takes the place of a detector"):
        run("detect", INPUT=image, MASK=band, DETECTOR=1)


def test_bad_strokes_are_a_sentence_or_a_warning(tmp_path):
    given = {"INPUT": write_patches(tmp_path / "image.tif", "veil"), "MASK": write_classes(tmp_path / "mask.tif")}
    path = tmp_path / "a.geojson"
    with pytest.raises(QgsProcessingException, match="no field named 'class'"):
        run("detect", **given, STROKES=write_strokes(path, [(1, PAINTED)], field="kind"))
    with pytest.raises(QgsProcessingException, match="has the class '9'"):
        run("detect", **given, STROKES=write_strokes(path, [(9, PAINTED)]))
    log = Log()
    outside = run("detect", **given, STROKES=write_strokes(path, [(1, square((-500, 0)))]), log=log)
    assert "check their CRS" in log.warnings and not read(outside["OUTPUT"]).any()
    log = Log()
    blanked = run("detect", **given, STROKES=write_strokes(path, [(255, PAINTED)]), log=log)
    assert (read(blanked["OUTPUT"]) == 255).sum() == 30 * 24 and "stroke" not in log.warnings
    assert not read(run("detect", **given, STROKES=write_strokes(path, []))["OUTPUT"]).any()

    damaged = gdal.Open(outside["OUTPUT"], gdal.GA_Update)
    damaged.SetMetadataItem("CLOUDSIEVE_STROKES", "AAAA")
    del damaged
    with pytest.raises(QgsProcessingException, match="are damaged"):
        run("detect", INPUT=given["INPUT"], SETTINGS=outside["OUTPUT"])
