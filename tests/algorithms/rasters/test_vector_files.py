"""Vector files with several layers, mixed shapes and awkward fields, in Python and in Processing alike."""

import csv
import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QDate

from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.rasters.features import is_vector, read_layer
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


def test_polygons_on_a_server(server, mask):
    write_zones(server.folder / "labels.geojson", {"class": 1})
    assert PLUGIN.assess(mask, reference=f"{server.address}labels.geojson?sig=a").true_positives == 25


def zipped(path, *files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return path


def write_fields(folder, ending):
    """Return the files of one square in some format, with the main one first."""
    path = folder / f"fields.{ending}"
    gdal.VectorTranslate(str(path), str(write_zones(folder / "zones.json", {"class": 1})))
    return [path, *(file for file in folder.glob("fields.*") if file != path)]


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson", "kml", "fgb"])
def test_the_usual_formats_are_read_from_a_zip_or_a_link(cleared, server, tmp_path, ending):
    archive = zipped(server.folder / "a.zip", *write_fields(server.folder, ending), folder="my farm/")
    sources = [archive, f"/vsizip/{archive}/my farm/fields.{ending}", f"{server.address}a.zip?sig=a/b"]
    for source in (*sources, f"{server.address}fields.{ending}?sig=a/b"):
        assert cleared(source) == (25, ""), source
    paths = [request.path for request in server.requests]
    assert len(paths) == len(set(paths)), "QGIS must not open a link too"


def write_pointer(folder, private, link):
    source = f"<SrcDataSource>{private}</SrcDataSource>"
    path = folder / "fields.geojson"
    path.write_text(f'<OGRVRTDataSource><OGRVRTLayer name="private">{source}</OGRVRTLayer></OGRVRTDataSource>')
    return path


def write_linked_crs(folder, private, link):
    crs = {"type": "link", "properties": {"href": link}}
    path = folder / "fields.geojson"
    path.write_text(json.dumps({**json.loads(private.read_text()), "crs": crs}).replace('"link"', '"\\u004cink"'))
    return path


def write_virtual_table(folder, private, link):
    path = write_layers(folder / "fields.gpkg", fields=[square(0, 5)])
    statement = f"CREATE VIRTUAL TABLE notes USING VirtualText('{private}', 'UTF-8')"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'notes', 'notes', 0, ?)", [statement])
    return path


@pytest.mark.parametrize("write", [write_pointer, write_linked_crs, write_virtual_table])
def test_polygons_from_an_archive_or_a_link_lead_nowhere_else(cleared, server, tmp_path, write):
    private = write_zones(tmp_path / "private.geojson", {"owner": "me"})
    path = write(server.folder, private, f"{server.address}elsewhere")
    archive = zipped(tmp_path / "a.zip", path)
    for source in (archive, f"/vsizip/{archive}/{path.name}", server.address + path.name):
        with pytest.raises((PLUGIN.CloudsieveError, QgsProcessingException), match="unpack or download it"):
            cleared(source)
    assert [request.file for request in server.requests] == [path]


def test_a_field_that_only_looks_like_a_linked_crs_is_read(tmp_path):
    path = write_zones(tmp_path / "roads.geojson", {"type": "link", "crs": "link"})
    assert len(read_layer(str(zipped(tmp_path / "a.zip", path))).polygons()) == 1


def test_a_changed_bit_in_any_part_of_a_zipped_shapefile_is_found(tmp_path):
    archive = zipped(tmp_path / "a.zip", *write_fields(tmp_path, "shp"))
    archive.write_bytes(archive.read_bytes().replace(b"298.257", b"298.256"))
    with pytest.raises(PLUGIN.CloudsieveError, match="cut short or damaged"):
        read_layer(str(archive))


def test_a_zip_of_polygons_is_an_input_and_a_products_footprint_is_no_reference(mask, tmp_path):
    files = write_fields(tmp_path, "geojson")
    archive = str(zipped(tmp_path / "a.zip", *files))
    assert is_vector(archive) and read_layer(archive).files == (archive,)
    assert not is_vector(str(zipped(tmp_path / "b.zip", *files, Path(mask))))
    with pytest.raises(PLUGIN.CloudsieveError, match="fields.geojson and fields.kml; unpack it and choose one"):
        read_layer(str(zipped(tmp_path / "c.zip", *files, write_fields(tmp_path, "kml")[0])))


def test_a_link_to_polygons_is_retried_explained_limited_and_cancelled(server, monkeypatch):
    link = f"{server.address}{write_zones(server.folder / 'a.geojson', {}).name}?sig=SECRET"
    server.rule = lambda request: request.send(403)
    with pytest.raises(PLUGIN.CloudsieveError, match="^a.geojson cannot be fetched .* sign the link again"):
        read_layer(link)
    server.rule = lambda request: len(server.requests) < 4 and request.send(503)
    assert len(read_layer(link).polygons()) == 1
    monkeypatch.setattr("cloudsieve.algorithms.rasters.vector_sources._LARGEST_BYTES", 50)
    with pytest.raises(PLUGIN.CloudsieveError, match="too much for polygons"):
        read_layer(link)
    server.rule = lambda request: request.stall()
    with pytest.raises(PLUGIN.Cancelled):
        read_layer(link, Progress(is_cancelled=server.has_stalled.is_set))


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp"])
def test_cut_or_garbled_polygons_in_a_zip_read_or_give_our_own_error(tmp_path, random, ending):
    main, *others = write_fields(tmp_path, ending)
    whole = main.read_bytes()
    damaged = [whole[:end] for end in random.integers(0, len(whole), 6)]
    for start in random.integers(0, min(len(whole), 3000), 12):
        damaged.append(whole[:start] + random.bytes(4) + whole[start + 4 :])
    refused = 0
    for number, data in enumerate([*damaged, b'{"type": "FeatureCollection", "features": ' + b"[" * 100_000]):
        main.write_bytes(data)
        try:
            read_layer(str(zipped(tmp_path / f"{number}.zip", main, *others))).polygons()
        except PLUGIN.CloudsieveError as error:
            assert "\n" not in str(error) and ";" in str(error)
            refused += 1
    assert refused
