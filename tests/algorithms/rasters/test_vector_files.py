"""Vector files with several layers, mixed shapes and awkward fields, in Python and in Processing alike."""

import csv
import json
import zipfile

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QDate

from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.rasters.features import read_layer
from support import PLUGIN
from support.products import write_tiff
from support.runs import Log, read, run

pytestmark = pytest.mark.usefixtures("plugin")
PIXEL = 0.001  # degrees


def square(first, last):
    """The pixels from (first, first) up to (last, last) of the mask."""
    west, east, north, south = 10 + PIXEL * first, 10 + PIXEL * last, 50 - PIXEL * first, 50 - PIXEL * last
    return f"POLYGON(({west} {north},{east} {north},{east} {south},{west} {south},{west} {north}))"


POINT = "POINT(10.0155 49.9845)"


@pytest.fixture
def mask(tmp_path):
    return write_tiff(
        tmp_path / "m.tif", np.ones((20, 20), "u1"), geotransform=(10, PIXEL, 0, 50, 0, -PIXEL), epsg=4326
    )


def write_layers(path, **layers):
    driver = {".gpkg": "GPKG", ".kml": "KML"}[path.suffix]
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(4326)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    file = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    for name, shapes in layers.items():
        layer = file.CreateLayer(name, crs)
        for shape in shapes:
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(ogr.CreateGeometryFromWkt(shape))
            layer.CreateFeature(feature)
    return path


def write_zones(path, *rows):
    shape = json.loads(ogr.CreateGeometryFromWkt(square(0, 5)).ExportToJson())
    features = [{"type": "Feature", "properties": row, "geometry": shape} for row in rows]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.fixture(params=["Processing", "Python"])
def cleared(request, mask, tmp_path):
    """A function that gives how many pixels some polygons clear, and the warnings."""

    def count(edits):
        log = Log()
        if request.param == "Processing":
            output = run("correct", INPUT=mask, EDITS=edits, CLASS=0, log=log)["OUTPUT"]
        else:
            progress = Progress(warn=log.pushWarning)
            output = PLUGIN.correct(mask, edits=edits, class_=0, output=tmp_path / "o.tif", progress=progress).output
        return (read(output) == 0).sum(), log.warnings

    return count


def test_all_the_folders_of_a_kml_file_count(cleared, tmp_path):
    assert cleared(write_layers(tmp_path / "a.kml", pins=[POINT], west=[square(0, 2)], east=[square(5, 8)])) == (13, "")


def test_of_several_layers_the_first_of_polygons_is_used_and_the_rest_are_named(cleared, tmp_path):
    path = write_layers(tmp_path / "a.gpkg", a_wells=[POINT], b_fields=[square(0, 2)], c_woods=[square(5, 8)])
    pixels, warnings = cleared(path)
    assert pixels == 4 and "'c_woods'" in warnings and "wells" not in warnings
    assert cleared(f"{path}|layername=c_woods") == (9, "")


def test_only_the_polygons_of_mixed_shapes_count(cleared, tmp_path):
    shapes = [POINT, f"GEOMETRYCOLLECTION({POINT},{square(0, 3)})", "LINESTRING(10 50,10.02 49.98)"]
    assert cleared(write_layers(tmp_path / "a.gpkg", all=shapes)) == (9, "")


def test_points_are_refused_as_what_they_are(mask, samples, tmp_path):
    points = write_layers(tmp_path / "a.kml", pins=[POINT])
    with pytest.raises(QgsProcessingException, match="AREA has no polygons; buffer its points"):
        run("detect", INPUT=samples["PROBAV_SCENE"], AREA=points)
    with pytest.raises(QgsProcessingException, match="ZONES has no polygons; buffer its points"):
        run("cover", INPUT=mask, ZONES=points)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_cover_keeps_a_row_for_each_of_mixed_shapes(mask, tmp_path, suffix):
    zones = write_layers(tmp_path / "a.gpkg", all=[POINT, f"GEOMETRYCOLLECTION({POINT},{square(0, 3)})", square(4, 6)])
    result = PLUGIN.cover(mask, zones=zones, output=tmp_path / f"out.{suffix}")
    assert [each.cloud_cover for each in result.covers] == [None, 100, 100]
    assert [feature.values[-5] for feature in read_layer(result.output).features] == [None, 100, 100]


@pytest.mark.parametrize("suffix", ["gpkg", "sqlite"])
@pytest.mark.parametrize("keys", [[7, 7], [7, None], ["north", "south"], [3, 9]])
def test_fields_named_like_a_databases_own_columns_are_kept(mask, tmp_path, suffix, keys):
    rows = [{"fid": key, "geom": "wheat", "geometry": "rye"} for key in keys]
    output = run("cover", INPUT=mask, ZONES=write_zones(tmp_path / "z.geojson", *rows), OUTPUT=tmp_path / f"c.{suffix}")
    layer = read_layer(output["OUTPUT"])
    assert [{name: each.values[layer.field_index(name)] for name in rows[0]} for each in layer.features] == rows


def test_a_csv_keeps_formulas_as_text(mask, tmp_path):
    texts = ["=1+1", "@SUM(A1)", "+cmd|x", " -2+3", "-5", "rye = good"]
    zones = write_zones(tmp_path / "z.geojson", *({"=name": text, "height": -2.5} for text in texts))
    with open(run("cover", INPUT=mask, ZONES=zones, OUTPUT=tmp_path / "c.csv")["OUTPUT"], encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["'=name"] for row in rows] == ["'=1+1", "'@SUM(A1)", "'+cmd|x", "' -2+3", "-5", "rye = good"]
    assert rows[0]["height"] == "-2.5"


@pytest.mark.parametrize("as_layer", [False, True])
@pytest.mark.parametrize("output", ["c.gpkg", "memory:"])
def test_fields_keep_their_types(mask, tmp_path, as_layer, output):
    row = {"sown": "2024-04-03", "organic": True, "id_big": 2**40 + 1, "yield": 1.5, "owner": "Žofie", "note": None}
    gdal.VectorTranslate(str(tmp_path / "z.gpkg"), str(write_zones(tmp_path / "z.geojson", row)))
    zones = QgsVectorLayer(str(tmp_path / "z.gpkg")) if as_layer else tmp_path / "z.gpkg"
    context = QgsProcessingContext()
    written = run(
        "cover", INPUT=mask, ZONES=zones, OUTPUT=output if ":" in output else tmp_path / output, context=context
    )
    layer = context.getMapLayer(written["OUTPUT"]) or QgsVectorLayer(written["OUTPUT"])
    (feature,) = layer.getFeatures()
    assert [feature[name] for name in list(row)[:-1]] == [QDate(2024, 4, 3), True, 2**40 + 1, 1.5, "Žofie"]
    assert not feature["note"] and feature["organic"] is True and feature["cloud_cover"] == 100


def test_polygons_in_an_archive_cannot_lead_outside_it(tmp_path):
    private = write_zones(tmp_path / "private.geojson", {"owner": "me"})
    source = f"<SrcDataSource>{private}</SrcDataSource>"
    pointer = f'<OGRVRTDataSource><OGRVRTLayer name="private">{source}</OGRVRTLayer></OGRVRTDataSource>'
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(private, "own.geojson")
        archive.writestr("fields.geojson", pointer)
    assert len(read_layer(f"/vsizip/{tmp_path}/a.zip/own.geojson").polygons()) == 1
    with pytest.raises(PLUGIN.CloudsieveError, match="cannot be opened as polygons"):
        read_layer(f"/vsizip/{tmp_path}/a.zip/fields.geojson")


def test_polygons_on_a_server(server, mask):
    write_zones(server.folder / "labels.geojson", {"class": 1})
    assert PLUGIN.assess(mask, reference=f"{server.address}labels.geojson?sig=a").true_positives == 25
