"""AREA and EXTENT: only that part is read, and its mask is the whole image's."""

import json
import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingException,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from cloudsieve.algorithms.core.mask import cloud_cover, is_cloud
from cloudsieve.algorithms.detectors.registry import DETECTORS
from cloudsieve.algorithms.rasters.area import Area
from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.workflows.job import open_job
from cloudsieve.algorithms.workflows.request import Request
from support import PLUGIN
from support.archive import summary_of
from support.products import write_tiff
from support.runs import read, run

pytestmark = pytest.mark.usefixtures("plugin")
# Columns and rows. No pixel's centre lies on an edge.
TRIANGLE = [(40.2, 30.2), (199.9, 30.2), (40.2, 189.9)]


def layer_of(polygons, crs):
    layer = QgsVectorLayer("Polygon", "area", "memory")
    layer.setCrs(crs)
    for polygon in polygons:
        feature = QgsFeature()
        feature.setGeometry(polygon)
        layer.dataProvider().addFeature(feature)
    return layer


def area_on(image, *outlines, crs="EPSG:4326"):
    """Return a layer, in another CRS, of outlines that are given in the image's columns and rows."""
    dataset = gdal.Open(str(image))
    target = QgsCoordinateReferenceSystem(crs)
    own = QgsCoordinateReferenceSystem.fromWkt(dataset.GetProjection())
    polygons = []
    for corners in outlines:
        points = [QgsPointXY(*gdal.ApplyGeoTransform(dataset.GetGeoTransform(), *corner)) for corner in corners]
        polygon = QgsGeometry.fromPolygonXY([points]).densifyByCount(50)
        polygon.transform(QgsCoordinateTransform(own, target, QgsProject.instance()))
        polygons.append(polygon)
    return layer_of(polygons, target)


def saved(layer, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), QgsProject.instance().transformContext(), options)
    return path


@pytest.mark.parametrize("detector", DETECTORS)
def test_the_areas_mask_is_that_of_the_whole_image(samples, detector):
    image = samples[f"{detector.upper()}_SCENE"]
    extras = {each.name: "TEMPORARY_OUTPUT" for each in DETECTORS[detector].outputs}
    results = run(detector, INPUT=image, AREA=area_on(image, TRIANGLE), QUICKLOOK="TEMPORARY_OUTPUT", **extras)
    mask = read(results["OUTPUT"])
    inside = np.indices((160, 160)).sum(axis=0) < 160
    assert np.array_equal(mask != 255, inside)
    corner = gdal.ApplyGeoTransform(gdal.Open(image).GetGeoTransform(), 40, 30)
    assert gdal.Open(results["OUTPUT"]).GetGeoTransform()[::3] == pytest.approx(corner)
    assert results["CLOUD_COVER"] == cloud_cover(mask)
    whole = read(run(detector, INPUT=image)["OUTPUT"])[30:190, 40:200]
    assert np.mean(is_cloud(mask)[inside] == is_cloud(whole)[inside]) > 0.98
    for output in DETECTORS[detector].outputs:
        if not output.file_filter:
            dataset = gdal.Open(results[output.name])
            band = dataset.GetRasterBand(1)
            assert (band.ReadAsArray()[~inside] == band.GetNoDataValue()).all(), output.name


def test_the_detector_sees_only_the_area_and_its_margin(samples):
    image = samples["COMBINED_SCENE"]
    terms = gdal.Open(image).GetGeoTransform()
    west, north = gdal.ApplyGeoTransform(terms, 200, 100)
    east, south = gdal.ApplyGeoTransform(terms, 220, 130)
    with open_job(image, Request(detector="combined", areas=[Area.of_box(west, south, east, north)])) as job:
        assert job.grid.shape == (30, 20)
        assert min(job.selection.window[:2]) >= 97 and max(job.scene.grid.shape) < 256


def test_python_takes_a_file_and_an_extent_and_keeps_what_lies_in_both(samples, tmp_path):
    image = samples["PARALLAX_SCENE"]
    terms = gdal.Open(image).GetGeoTransform()
    west, north = gdal.ApplyGeoTransform(terms, 0, 0)
    east, south = gdal.ApplyGeoTransform(terms, 100, 400)
    area = saved(area_on(image, TRIANGLE, crs="EPSG:3857"), tmp_path / "é.gpkg")
    result = PLUGIN.detect(image, area=area, extent=(west, south, east, north))
    same = run("detect", INPUT=image, AREA=area, EXTENT=f"{west},{east},{south},{north}")
    assert result.mask.shape == (160, 60) and np.array_equal(result.mask, read(same["OUTPUT"]))
    result.save(tmp_path / "mask.tif")
    assert np.array_equal(read(tmp_path / "mask.tif"), result.mask)


def test_far_tiny_and_crossed_polygons(samples):
    image = samples["PARALLAX_SCENE"]
    far = [(9000, 0), (9100, 0), (9000, 100)]
    tiny = [(10.1, 20.1), (10.3, 20.1), (10.1, 20.3)]
    assert read(run("detect", INPUT=image, AREA=area_on(image, far, tiny))["OUTPUT"]).shape == (1, 1)
    bow_tie = [(0.1, 0.1), (99.9, 99.9), (99.9, 0.1), (0.1, 99.9)]
    mask = read(run("detect", INPUT=image, AREA=area_on(image, bow_tie))["OUTPUT"])
    assert np.mean(mask != 255) == pytest.approx(0.5, abs=0.02)
    with pytest.raises(QgsProcessingException, match=r"AREA lies outside parallax_scene\.tif"):
        run("detect", INPUT=image, AREA=area_on(image, far))
    with pytest.raises(QgsProcessingException, match="AREA has no polygons"):
        run("detect", INPUT=image, AREA=area_on(image))


def test_a_swath_is_cut_by_each_pixels_own_position(prisma_file):
    with open_scene(prisma_file) as scene:
        longitude, latitude = scene.grid.longitude, scene.grid.latitude
    centre = QgsPointXY(float(longitude[40, 50]), float(latitude[40, 50]))
    circle = QgsGeometry.fromPointXY(centre).buffer(0.006, 32)
    mask = read(
        run("detect", INPUT=prisma_file, AREA=layer_of([circle], QgsCoordinateReferenceSystem("EPSG:4326")))["OUTPUT"]
    )
    expected = np.hypot(longitude - centre.x(), latitude - centre.y()) < 0.006
    assert expected.sum() > 500 and (mask != 255).sum() == pytest.approx(expected.sum(), abs=5)


def test_an_image_with_no_georeferencing_says_so(samples, tmp_path):
    image = write_tiff(tmp_path / "a.tif", read(samples["PARALLAX_SCENE"]), geotransform=None)
    with pytest.raises(QgsProcessingException, match="no georeferencing to place AREA"):
        run("detect", INPUT=image, AREA=area_on(samples["PARALLAX_SCENE"], TRIANGLE))


def test_a_batch_gives_the_areas_cover_and_lists_the_scenes_that_miss_it(samples, tmp_path):
    (tmp_path / "in").mkdir()
    here = shutil.copy(samples["PARALLAX_SCENE"], tmp_path / "in/here.tif")
    far = gdal.Open(str(shutil.copy(here, tmp_path / "in/far.tif")), gdal.GA_Update)
    far.SetGeoTransform((300_000, 10, 0, 4_000_000, 0, -10))
    del far

    def batch(*corners):
        results = run("batch", INPUT=tmp_path / "in", OUTPUT=tmp_path / "out", AREA=area_on(here, corners))
        return [results[name] for name in ("SCREENED", "SKIPPED", "OUTSIDE", "FAILED")]

    assert batch(*TRIANGLE) == [1, 0, 1, 0]
    rows = summary_of(tmp_path / "out")
    alone = run("detect", INPUT=here, AREA=area_on(here, TRIANGLE))
    assert float(rows["here.tif"]["cloud_cover"]) == pytest.approx(alone["CLOUD_COVER"], abs=0.01)
    assert rows["far.tif"]["status"] == "outside"
    assert batch(*TRIANGLE) == [0, 1, 1, 0]
    assert batch((0, 0), (50, 0), (0, 50)) == [1, 0, 1, 0]


def test_a_mask_of_an_area_serves_as_settings_for_the_whole_image(samples):
    image = samples["PARALLAX_SCENE"]
    part = run("parallax", INPUT=image, AREA=area_on(image, TRIANGLE), FRINGE_WIDTH=2)["OUTPUT"]
    whole = gdal.Open(run("detect", INPUT=image, SETTINGS=part)["OUTPUT"])
    assert whole.RasterXSize == gdal.Open(image).RasterXSize
    assert json.loads(whole.GetMetadataItem("CLOUDSIEVE_SETTINGS"))["settings"]["fringe_width"] == 2


@pytest.mark.parametrize("tool", ["shadows", "applymask"])
def test_the_tools_on_masks_take_the_mask_of_an_area(samples, tool):
    image = samples["PARALLAX_SCENE"]
    mask = run("detect", INPUT=image, AREA=area_on(image, TRIANGLE))["OUTPUT"]
    written = gdal.Open(run(tool, INPUT=image, MASK=mask)["OUTPUT"])
    band = written.GetRasterBand(1)
    kept = np.isin(read(mask), (0, 3, 4)) if tool == "applymask" else read(mask) != 255
    assert np.array_equal(band.ReadAsArray() != band.GetNoDataValue(), kept)
    if tool == "applymask":
        assert np.array_equal(band.ReadAsArray()[kept], read(image)[0, 30:190, 40:200][kept])
