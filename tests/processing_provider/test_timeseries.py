from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QDate

from cloudsieve.algorithms.core.grid import crs_of_epsg, reprojected, spatial_reference
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.workflows.series.masks import SeriesMasker
from cloudsieve.algorithms.workflows.timeseries.groups import groups_of
from support import PLUGIN
from support.fields import CROP, NORTH, WEST, ring, rows_of, write_date, write_fields
from support.products import write_tiff
from support.runs import Log, run
from support.scenes import SENTINEL2

pytestmark = pytest.mark.usefixtures("plugin")
SHARES = ("cloud_cover", "shadow", "snow", "clear", "no_data")
SQUARE = ring(0, 0, 10, 10)


def table(folder, rings=(SQUARE,), properties=None, epsg=32632, **parameters):
    """Run on a folder's images and masks, and return the rows of the CSV file, with its numbers as numbers."""
    zones = write_fields(folder / "fields.geojson", rings, properties, epsg)
    parameters = {"FOLDER": folder / "images", "MASKS": folder / "masks", "OUTPUT": folder / "out.csv", **parameters}
    rows = rows_of(run("timeseries", ZONES=zones, **parameters)["OUTPUT"])
    return [{name: parsed(text) for name, text in row.items()} for row in rows]


def parsed(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def column(rows, name):
    return [row[name] for row in rows]


def left_columns(count, value, rest=0):
    return np.where(np.arange(20) < count, value, rest)


def test_a_row_for_each_field_and_date_with_means_over_its_clear_pixels(tmp_path):
    write_date(tmp_path, "z_2024-05-01")
    write_date(tmp_path, "y_2024-05-11", {**CROP, "B04": left_columns(2, 0.5, 0.15)}, left_columns(2, 1))
    write_date(tmp_path, "x_2024-05-21", classes=left_columns(6, 5))
    write_date(tmp_path, "w_2024-05-31", classes=left_columns(10, 3))
    rows = table(tmp_path, [SQUARE, ring(10, 0, 20, 10)])
    assert list(rows[0]) == ["name", "date", *SHARES, "usable", "ndvi", *CROP, "polygon", "scene"]
    assert column(rows, "name") == ["field 0"] * 4 + ["field 1"] * 4
    assert column(rows, "date") == ["2024-05-01", "2024-05-11", "2024-05-21", "2024-05-31"] * 2
    assert [[row[name] for name in SHARES] for row in rows[:4]] == [
        [0, 0, 0, 100, 0],
        [20, 0, 0, 80, 0],
        [0, 60, 0, 40, 0],
        [0, 0, 100, 0, 0],
    ]
    assert column(rows, "usable") == [1, 1, 0, 0, 1, 1, 1, 1]
    assert column(rows, "ndvi") == [0.8, 0.5, None, None, 0.8, 0.5, 0.8, 0.8]
    assert column(rows, "B04")[:4] == [0.05, 0.15, None, None]
    assert column(table(tmp_path, MIN_CLEAR=0), "ndvi") == [0.8, 0.5, 0.8, None]
    assert column(table(tmp_path, MIN_CLEAR=81, START="2024-05-02", END="2024-05-20"), "usable") == [0]


@pytest.mark.parametrize("epsg", [32632, 4326])
def test_overlapping_tiny_and_outlying_fields(tmp_path, epsg):
    write_date(tmp_path, "2024-05-01", {**CROP, "B08": left_columns(10, 0.45, 0.15)})
    cases = [  # the ring, no_data, ndvi and B08
        (ring(5, 5, 15, 15), 0, 0.65, 0.3),
        (ring(0, 0, 10, 20), 0, 0.8, 0.45),
        (ring(9.9, 3.2, 10.3, 3.4), 0, 0.575, 0.225),
        (ring(-1, 0, 9, 10), 10, 0.8, 0.45),
        (ring(-5, 0, 5, 10), 50, None, None),
        (ring(3000, 0, 3010, 10), 100, None, None),
        (None, 100, None, None),
    ]
    systems = [spatial_reference(crs_of_epsg(code)) for code in (32632, epsg)]
    log = Log()
    rows = table(tmp_path, [case[0] and reprojected(case[0], *systems) for case in cases], epsg=epsg, log=log)
    found = [(row["no_data"], row["ndvi"], row["B08"]) for row in rows]
    assert found == [pytest.approx(case[1:], abs=1e-3) for case in cases]
    assert "whose rows are empty: 2" in log.warnings


def test_random_fields_agree_with_cover_and_with_a_plain_mean(tmp_path, random, monkeypatch):
    monkeypatch.setattr("cloudsieve.algorithms.workflows.timeseries.measure.BLOCK_SIDE", 7)
    red = random.uniform(0.02, 0.2, (20, 20))
    classes = random.choice([0, 0, 0, 1, 2, 3, 4, 5, 255], (20, 20))
    write_date(tmp_path, "2024-05-01", {**CROP, "B04": red}, classes)
    write_date(tmp_path, "2024-05-02", {**CROP, "B04": red}, classes)
    boxes = np.hstack([corner := random.integers(0, 12, (40, 2)), corner + random.integers(4, 9, (40, 2))]).tolist()
    rows = table(tmp_path, [ring(*box) for box in boxes], MIN_CLEAR=0)[1::2]
    ndvi = np.ma.array((0.45 - red) / (0.45 + red), mask=classes != 0)
    expected = [ndvi[top:bottom, left:right].mean() for left, top, right, bottom in boxes]
    assert column(rows, "ndvi") == pytest.approx(expected, abs=1e-5)
    mask = tmp_path / "masks" / "2024-05-02.tif.mask.tif"
    covers = PLUGIN.cover(mask, zones=tmp_path / "fields.geojson", output=tmp_path / "cover.csv").covers
    assert [tuple(row[name] for name in SHARES) for row in rows] == list(covers)


def test_dates_on_other_grids_and_one_that_misses_the_fields(tmp_path):
    stripes = {**CROP, "B08": left_columns(5, 0.45, 0.15)}
    write_date(tmp_path, "2024-05-01", stripes)
    write_date(tmp_path, "2024-05-02", stripes, geotransform=(WEST - 20, 10, 0, NORTH, 0, -10))
    write_date(tmp_path, "2024-05-03", stripes, geotransform=(WEST, 30, 0, NORTH, 0, -30))
    write_date(tmp_path, "2024-05-04", geotransform=(8.99, 0.002, 0, 46.97, 0, -0.002), epsg=4326)
    write_date(tmp_path, "2024-05-05", geotransform=(WEST + 9000, 10, 0, NORTH, 0, -10))
    rows = table(tmp_path)
    assert column(rows, "B08") == [0.3, 0.24, 0.45, 0.45, None]
    assert column(rows, "no_data") == [0, 0, 0, 0, 100]


def test_pixels_without_values_are_not_clear_whatever_the_mask_says(tmp_path):
    write_date(tmp_path, "2024-05-01", {name: left_columns(7, np.nan, value) for name, value in CROP.items()})
    (row,) = table(tmp_path)
    assert (row["no_data"], row["usable"]) == (70, 0)


def test_every_index_by_its_published_formula(tmp_path):
    write_date(tmp_path, "2024-05-01", {**CROP, "B05": 0.15, "B8A": 0.5, "B11": 0.2, "B12": 0.1})
    expected = {
        "ndvi": 0.4 / 0.5,
        "evi": 2.5 * 0.4 / (0.45 + 6 * 0.05 - 7.5 * 0.03 + 1),
        "evi2": 2.5 * 0.4 / (0.45 + 2.4 * 0.05 + 1),
        "savi": 1.5 * 0.4 / (0.5 + 0.5),
        "msavi": (1.9 - (1.9**2 - 8 * 0.4) ** 0.5) / 2,
        "gndvi": 0.39 / 0.51,
        "ndre": 0.3 / 0.6,
        "ndmi": 0.25 / 0.65,
        "ndwi": -0.39 / 0.51,
        "nbr": 0.35 / 0.55,
        "ndsi": -0.14 / 0.26,
    }
    (row,) = table(tmp_path, INDICES=list(range(10)))
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-5)
    assert list(table(tmp_path, INDICES="NDVI, NBR,evi")[0])[8:12] == ["ndvi", "nbr", "evi", "B02"]


def test_a_pixel_below_zero_does_not_spoil_the_mean(tmp_path):
    red = np.full((20, 20), 0.05)
    near_infrared = np.full((20, 20), 0.45)
    red[0, 0], near_infrared[0, 0] = -0.01, 0.0101
    write_date(tmp_path, "2024-05-01", {**CROP, "B04": red, "B08": near_infrared})
    assert table(tmp_path)[0]["ndvi"] == pytest.approx(0.802)


def test_bands_that_differ_between_dates_and_bands_of_codes(tmp_path):
    write_date(tmp_path, "2024-05-01", {**CROP, "B11": 0.15, "SCL": 4, "AOT": 0.12})
    write_date(tmp_path, "2024-05-02", {"B8A": 0.2, "B4": 0.05, "B3": 0.06, "B2": 0.03})
    write_date(tmp_path, "2024-05-03", {"B02": 0.03, "B03": 0.06, "B04": 0.07})
    log = Log()
    rows = table(tmp_path, INDICES="ndmi", log=log)
    assert list(rows[0])[8:-2] == ["ndvi", "ndmi", "B02", "B03", "B04", "B08", "B11", "AOT", "B8A"]
    assert column(rows, "ndvi") == [0.8, 0.6, None] and column(rows, "ndmi") == [0.5, None, None]
    assert column(rows, "B04") == [0.05, 0.05, 0.07] and column(rows, "B8A") == [None, 0.2, None]
    assert "B08 or B8A as near-infrared" in log.text and "SCL" in log.text
    assert "ndvi is empty for 2024-05-03.tif, since no near-infrared band" in log.warnings


def test_one_name_for_two_wavelengths_gives_two_columns(tmp_path):
    bands = {"one": 0.03, "two": 0.06, "three": 0.05, "date": 0.45}
    write_date(tmp_path, "2024-05-01", bands, wavelengths=[480, 560, 660, 840])
    write_date(tmp_path, "2024-05-02", bands, wavelengths=[440, 562, 660, 840])
    rows = table(tmp_path)
    assert list(rows[0])[9:-2] == ["one", "two", "three", "band_date", "one_440nm"]
    assert column(rows, "one") == [0.03, None]


def test_images_without_a_date(tmp_path):
    write_date(tmp_path, "before")
    write_date(tmp_path, "2024-05-01")
    log = Log()
    rows = table(tmp_path, log=log, REPORT=tmp_path / "report.html")
    assert [(row["date"], row["scene"], row["ndvi"]) for row in rows] == [
        ("2024-05-01", "2024-05-01.tif", 0.8),
        (None, "before.tif", 0.8),
    ]
    assert "The date is empty for before.tif" in log.warnings
    assert "Image 2 is before.tif" in (tmp_path / "report.html").read_text("utf-8")


def test_the_fields_own_columns_are_kept_and_stay_text(tmp_path):
    write_date(tmp_path, "2024-05-01")
    own = {"name": "=1+1", "Date": "2024-03-15", "ndvi": 0.1, "scene": "Santarém", "b04": "x"}
    log = Log()
    (row,) = table(tmp_path, properties=[own], log=log)
    names = ("name", "old_Date", "old_ndvi", "scene", "old_b04", "date", "ndvi", "scene_2")
    assert [row[name] for name in names] == [
        *("'=1+1", "2024-03-15", 0.1, "Santarém", "x"),
        *("2024-05-01", 0.8, "2024-05-01.tif"),
    ]
    assert "kept as old_ndvi" in log.warnings


@pytest.mark.parametrize("output", ["out.gpkg", "out.xlsx", "memory:", "TEMPORARY_OUTPUT"])
def test_other_kinds_of_table(tmp_path, output):
    images = [write_date(tmp_path, "2024-05-01"), write_date(tmp_path, "2024-05-11", classes=1)]
    zones = write_fields(tmp_path / "fields.geojson", [SQUARE], [{"fid": 7}])
    context = QgsProcessingContext()
    target = tmp_path / output if "." in output else output
    result = run("timeseries", INPUT=images, MASKS=tmp_path / "masks", ZONES=zones, OUTPUT=target, context=context)
    layer = context.getMapLayer(result["OUTPUT"]) or QgsVectorLayer(result["OUTPUT"])
    rows = [(each["fid"], each["date"], bool(each["usable"]), each["ndvi"] or None) for each in layer.getFeatures()]
    assert rows == [(7, QDate(2024, 5, 1), True, 0.8), (7, QDate(2024, 5, 11), False, None)]
    assert not layer.isSpatial()


def test_rows_in_python_need_no_file(tmp_path):
    image = write_date(tmp_path, "2024-05-01")
    zones = write_fields(tmp_path / "fields.geojson", [SQUARE])
    result = PLUGIN.timeseries(image, zones=zones, masks=tmp_path / "masks", indices=["savi"])
    (row,) = result.rows
    assert result.output is None and (row["date"], row["usable"], row["savi"]) == ("2024-05-01", True, 0.6)
    assert {type(value) for value in row.values()} == {str, int, float, bool}


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"OUTPUT": "out.shp"}, "end its name in .gpkg"),
        ({"OUTPUT": "fields.geojson"}, "is an input"),
        ({"REPORT": "report.pdf"}, "end its name in .html"),
        ({"INDICES": "lai"}, "one of 'evi'"),
        ({"LABEL": "owner"}, "ZONES has no such field"),
    ],
)
def test_a_bad_parameter_gets_a_sentence_and_leaves_no_file(tmp_path, parameters, words):
    write_date(tmp_path, "2024-05-01")
    parameters = {name: tmp_path / value if "." in value else value for name, value in parameters.items()}
    with pytest.raises(QgsProcessingException, match=words):
        table(tmp_path, **parameters)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fields.geojson", "images", "masks"]


def test_zones_that_cannot_be_used(tmp_path):
    image = write_date(tmp_path, "2024-05-01")
    log = Log()
    assert column(table(tmp_path, [[(100, 10), (101, 10), (101, 11), (100, 10)]], epsg=4326, log=log), "usable") == [0]
    assert "check the CRS" in log.warnings
    with pytest.raises(PLUGIN.CloudsieveError, match="ZONES has no polygons"):
        PLUGIN.timeseries(image, zones=write_fields(tmp_path / "none.geojson", [None]))
    unplaced = write_date(tmp_path, "2024-05-02", geotransform=None)
    with pytest.raises(PLUGIN.CloudsieveError, match=r"2024-05-02\.tif has no georeferencing"):
        PLUGIN.timeseries(unplaced, zones=write_fields(tmp_path / "one.geojson", [SQUARE]))


def test_a_damaged_mask_leaves_its_date_empty_and_the_others_whole(tmp_path):
    write_date(tmp_path, "2024-05-01")
    write_date(tmp_path, "2024-05-02", classes=77)
    log = Log()
    assert column(table(tmp_path, log=log), "ndvi") == [0.8, None]
    assert "The rows of 2024-05-02.tif are empty" in log.warnings
    with pytest.raises(QgsProcessingException, match="has the value 77"):
        table(tmp_path, START="2024-05-02")


def test_a_cancel_at_any_stage_leaves_nothing(tmp_path):
    image = write_date(tmp_path, "2024-05-01")
    zones = write_fields(tmp_path / "fields.geojson", [SQUARE, SQUARE])
    outputs = {"output": tmp_path / "out.csv", "report": tmp_path / "report.html"}
    for stop in (0.5, 0.91, 0.96):
        done = [0]
        progress = PLUGIN.Progress(on_fraction=done.append, is_cancelled=lambda: done[-1] > stop)  # noqa: B023
        with pytest.raises(PLUGIN.Cancelled):
            PLUGIN.timeseries(image, zones=zones, masks=tmp_path / "masks", progress=progress, **outputs)
        assert sorted(path.name for path in tmp_path.iterdir()) == ["fields.geojson", "images", "masks"]


def test_without_masks_it_finds_the_clouds_and_only_around_distant_fields(tmp_path, monkeypatch):
    bands = [SENTINEL2[index] for index in (1, 2, 3, 7)]
    ends = [simulate_landscape((60, 60), cloud_share=share, water_share=0, snow_share=0, seed=2) for share in (0, 0.6)]
    cube = np.tile(top_of_atmosphere(ends[0], bands), (1, 1, 80))
    cube[:, :, -60:] = top_of_atmosphere(ends[1], bands)
    names = [band.name for band in bands]
    image = write_tiff(tmp_path / "2024-05-01.tif", cube, names=names, geotransform=(WEST, 30, 0, NORTH, 0, -30))
    row, place = np.unravel_index(ends[1].cloud.argmax(), (60, 60))
    place += 79 * 60
    fields = [ring(60, 60, 120, 120), ring(3 * int(place), 3 * int(row), 3 * int(place) + 3, 3 * int(row) + 3)]
    widths = []
    result = SeriesMasker.result

    def noting_width(self, date, job, *others):
        widths.append(job.scene.grid.columns)
        return result(self, date, job, *others)

    monkeypatch.setattr(SeriesMasker, "result", noting_width)
    clear, cloudy = PLUGIN.timeseries(image, zones=write_fields(tmp_path / "fields.geojson", fields)).rows
    assert clear["usable"] and cloudy["cloud_cover"] == 100
    assert len(widths) == 2 and sum(widths) < cube.shape[2] / 2


def test_groups_hold_every_field_once_and_part_distant_farms(random):
    farms = np.array([(0, 0), (60_000, 0), (0, 90_000), (60_000, 90_000), (30_000, 40_000)])
    farm_of = random.integers(0, len(farms), 200)
    corners = farms[farm_of] + random.uniform(0, 3000, (200, 2))
    groups = groups_of(np.hstack([corners, corners + 300]), crs_of_epsg(32632), pixel_size=10)
    assert sorted(group.zones for group in groups) == sorted(np.flatnonzero(farm_of == n).tolist() for n in range(5))


def test_an_extent_leaves_the_rest_of_a_field_without_data(tmp_path):
    write_date(tmp_path, "2024-05-01")
    (row,) = table(tmp_path, EXTENT=f"{WEST},{WEST + 40},{NORTH - 200},{NORTH} [EPSG:32632]")
    assert (row["clear"], row["no_data"], row["usable"]) == (100, 60, 0)


def test_an_image_that_is_placed_by_control_points(tmp_path):
    image = write_date(tmp_path, "2024-05-01", {**CROP, "B08": left_columns(10, 0.45, 0.15)}, geotransform=None)
    for path in (image, tmp_path / "masks" / "2024-05-01.tif.mask.tif"):
        dataset = gdal.Open(str(path), gdal.GA_Update)
        # Its columns run from north to south.
        points = [gdal.GCP(WEST + 10 * y, NORTH - 10 * x, 0, x, y) for x in (0, 10, 20) for y in (0, 10, 20)]
        dataset.SetGCPs(points, crs_of_epsg(32632))
        del dataset
    rows = table(tmp_path, [ring(2, 2, 18, 8), ring(2, 12, 18, 18)], REPORT=tmp_path / "report.html")
    assert column(rows, "ndvi") == [0.8, 0.5]


def test_a_field_across_two_tiles_of_one_date_has_one_row(tmp_path):
    write_date(tmp_path, "west_2024-05-01")
    write_date(tmp_path, "east_2024-05-01", {**CROP, "B08": 0.15}, geotransform=(WEST + 200, 10, 0, NORTH, 0, -10))
    (row,) = table(tmp_path, [ring(15, 0, 25, 10)])
    assert (row["no_data"], row["ndvi"]) == (0, 0.65)


def test_the_masks_that_series_wrote_give_the_same_table(tmp_path):
    bands = [SENTINEL2[index] for index in (1, 2, 3, 7)]
    ground = simulate_landscape((60, 60), cloud_share=0, snow_share=0)
    images = []
    for day, share in ((1, 0), (6, 0.4), (11, 0)):
        sky = simulate_landscape((60, 60), cloud_share=share, seed=day).cloud
        cube = top_of_atmosphere(replace(ground, cloud=sky), bands)
        grid = (WEST, 30, 0, NORTH, 0, -30)
        names = [band.name for band in bands]
        images.append(write_tiff(tmp_path / f"2024-05-{day:02}.tif", cube, names=names, geotransform=grid))
    zones = write_fields(tmp_path / "fields.geojson", [ring(0, 0, 180, 180), ring(60, 60, 90, 90)])
    masks = run("series", INPUT=images, OUTPUT=tmp_path / "masks")["OUTPUT"]
    found = PLUGIN.timeseries(images, zones=zones).rows
    assert found == PLUGIN.timeseries(images, zones=zones, masks=masks).rows
    assert column(found, "usable")[:3] == [True, False, True]
