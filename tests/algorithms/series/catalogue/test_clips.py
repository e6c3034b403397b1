"""Fetching clips from a loopback server: what they hold, what is fetched, and what a faulty server changes."""

import datetime
import json
import re
import threading
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.core.errors import Cancelled, InputError, OutputError
from cloudsieve.algorithms.core.grid import crs_of_epsg
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.network import limits
from cloudsieve.algorithms.rasters.area import Area
from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.readers.inference.dates import date_of
from cloudsieve.algorithms.series import open_series
from cloudsieve.algorithms.series.catalogue import clips, fetcher, region
from support import stac
from support.products import write_tiff


def image_requests(server):
    return [request for request in server.requests if ".tif" in request.path]


def days_of(fetched):
    return [str(source.day) for source in fetched.sources]


def window_of(path):
    dataset = gdal.Open(str(path))
    west, pixel, _, north, _, _ = dataset.GetGeoTransform()
    row, column = round((stac.NORTH - north) / pixel), round((west - stac.WEST) / pixel)
    return np.s_[..., row : row + dataset.RasterYSize, column : column + dataset.RasterXSize]


def assert_holds_its_day(source):
    assert np.array_equal(
        gdal.Open(source.path).ReadAsArray(), stac.counts_of(str(source.day))[0][window_of(source.path)]
    )


def test_a_clip_is_an_ordinary_geotiff_with_its_margin_and_its_quality_band(api, fetch):
    source = fetch(api.address).sources[1]
    assert_holds_its_day(source)
    _, rows, columns = window_of(source.path)
    # 107 pixels around the field, and 152 towards the sun in the south, out to multiples of 16.
    assert (rows.start, rows.stop, columns.start, columns.stop) == (32, 336, 32, 320)
    with open_scene(source.path) as scene:
        assert [(band.name, band.wavelength) for band in scene.bands] == list(stac.BANDS.items())
        assert (scene.sun_zenith, scene.sun_azimuth, date_of(scene)) == (38, 155, datetime.date(2024, 5, 11))
        assert (scene.quantity, scene.sensor) == (Quantity.SURFACE_REFLECTANCE, "sentinel2")
    band = (dataset := gdal.Open(source.path)).GetRasterBand(dataset.RasterCount)
    assert (band.GetScale(), band.GetOffset(), band.GetNoDataValue()) == (1e-4, -0.1, 0)
    quality = gdal.Open(source.path.replace(".tif", "_SCL.tif")).ReadAsArray()
    assert np.array_equal(quality, stac.counts_of("2024-05-11")[1][16:168, 16:160])
    assert [str(date.day) for date in open_series(folder=Path(source.path).parent).dates] == list(stac.DAYS)


def test_no_byte_is_fetched_twice_though_a_clip_is_written_in_strips(server, api, fetch, monkeypatch):
    monkeypatch.setattr(clips, "_STRIP_BYTES", 0)
    del api.items[1:]
    assert_holds_its_day(*fetch(api.address, bounds=stac.box(120, 100, 100, 20), margin=2000).sources)
    requests = [request for request in image_requests(server) if "B04" in request.path]
    counts = Counter(place for request in requests[1:] for place in range(request.first, request.last + 1))
    assert set(counts.values()) == {1} and len(counts) < 0.6 * requests[0].file.stat().st_size


def test_a_rerun_a_longer_season_and_a_smaller_area_fetch_only_what_is_new(server, api, fetch):
    first = fetch(api.address, period=(None, datetime.date(2024, 5, 21)))
    assert re.match(r"3 dates found: about 2\.\d MB to fetch", fetch.log[0])
    server.requests.clear()
    assert fetch(api.address, period=(None, datetime.date(2024, 5, 21))) == first and not image_requests(server)
    assert fetch.log == ["3 dates found, and all are among the clips already: 0 MB to fetch."]
    longer = fetch(api.address)
    assert {request.file.parent.name for request in image_requests(server)} == {stac.DAYS[3]}
    server.requests.clear()
    assert fetch(api.address, bounds=stac.box(150, 160, 10, 10)) == longer and not image_requests(server)


def test_the_ground_between_distant_fields_is_not_fetched(server, api, fetch, monkeypatch):
    monkeypatch.setattr(region, "_WIDEST_GAP", 1000)
    del api.items[1:]
    boxes = [stac.box(140, 10, 20, 20), stac.box(140, 40, 20, 20), stac.box(330, 330, 10, 10), stac.box(900, 0, 9, 9)]
    rings = [Area.of_box(*each).polygons[0].removeprefix("POLYGON") for each in boxes]
    fields = Area("AREA", [f"MULTIPOLYGON({','.join(rings)})"], crs_of_epsg(32632))
    (source,) = fetch(api.address, area=fields, margin=0).sources
    expected = np.zeros_like(counts := stac.counts_of(stac.DAYS[0])[0])
    for part in (np.s_[:, 140:160, 10:60], np.s_[:, 330:340, 330:340]):
        expected[part] = counts[part]
    assert np.array_equal(gdal.Open(source.path).ReadAsArray(), expected[:, 140:340, 10:340])
    assert np.count_nonzero(gdal.Open(source.path.replace(".tif", "_SCL.tif")).ReadAsArray()) == 10 * 25 + 5 * 5
    assert len([request for request in server.requests if "B04" in request.path]) == 3
    server.requests.clear()
    assert fetch(api.address, bounds=boxes[2], margin=0).sources == [source] and not image_requests(server)
    assert_holds_its_day(*fetch(api.address, bounds=stac.box(200, 200, 10, 10), margin=0).sources)


@pytest.mark.parametrize("change", ["area", "version", "damage"])
def test_a_clip_that_does_not_serve_is_fetched_again(server, api, fetch, change):
    del api.items[1:]
    clip = Path(fetch(api.address, margin=100).sources[0].path)
    server.requests.clear()
    if change == "version":
        api.items[0]["properties"]["updated"] = "2025-01-01T00:00:00Z"
    if change == "damage":
        clip.write_bytes(clip.read_bytes()[:-2000])
    (source,) = fetch(
        api.address, margin=100, bounds=stac.box(144, 151, 40, 48) if change == "area" else stac.FIELD
    ).sources
    assert_holds_its_day(source)
    assert {request.file.stem for request in image_requests(server)} == {*stac.BANDS, "SCL"}


def test_too_much_is_refused_before_any_image_is_asked_for(server, api, fetch, tmp_path):
    for item in api.items:
        for asset in item["assets"].values():
            asset.update({"gsd": 1, "proj:shape": [100_000, 100_000]})
    with pytest.raises(InputError, match=r"4 dates would take about [\d,]+ MB .* limit of 5,000 MB; choose a smaller"):
        fetch(api.address, bounds=stac.box(0, 0, 1000, 1000))
    assert not image_requests(server) and not (tmp_path / "clips").exists()


@pytest.mark.parametrize(
    ("status", "body", "words"), [(404, b"", "404"), (503, b"", "503"), (200, b"II*\0\xff", "damaged")]
)
def test_a_date_that_fails_is_listed_and_tried_again_by_the_next_run(server, api, fetch, status, body, words):
    server.rule = lambda request: request.send(status, body) if "05-11/B04" in request.path else api(request)
    fetched = fetch(api.address, margin=0)
    assert len(fetched.sources) == 3 and words in fetched.failed["2024-05-11_S2A_32TNT_20240511_0_L2A.tif"]
    assert len(fetch.warnings) == 1 and fetch.warnings[0].startswith("2024-05-11")
    server.rule = api
    server.requests.clear()
    assert days_of(fetch(api.address, margin=0)) == list(stac.DAYS)
    assert {request.file.parent.name for request in image_requests(server)} == {"2024-05-11"}


def test_a_quality_band_that_fails_loses_no_date(server, api, fetch):
    server.rule = lambda request: request.send(404) if "05-11/SCL" in request.path else api(request)
    assert len(fetch(api.address, margin=0).sources) == 4 and "lacks its quality band" in fetch.warnings[0]
    server.rule = api
    server.requests.clear()
    fetch(api.address, margin=0)
    assert {request.path for request in image_requests(server)} == {"/2024-05-11/SCL.tif"}


def test_a_server_that_is_down_is_not_asked_for_every_date(server, api, fetch, monkeypatch):
    monkeypatch.setattr(fetcher, "_MOST_OUTAGES_IN_A_ROW", 2)
    api.items, api.page_size = [stac.item(f"2024-06-{day:02}", server.address) for day in range(1, 31)], 30
    server.rule = lambda request: api(request) or request.send(503)
    with pytest.raises(InputError, match="503.*try again later"):
        fetch(api.address)
    assert len({request.path for request in image_requests(server)}) <= 8


@pytest.mark.parametrize("status", [429, 503])
def test_retry_after_holds_back_every_date(server, api, fetch, status):
    """The first requests of all four dates come together. One is refused, and the others are answered after it."""
    all_have_asked = threading.Barrier(4, timeout=30)
    refused = []

    def rule(request):
        if ".tif" not in request.path or refused:
            return api(request)
        if all_have_asked.wait() == 0:
            refused.append(max(each.time for each in server.requests))
            return request.send(status, headers={"Retry-After": 1})
        server.is_closing.wait(0.5)
        return False

    server.rule = rule
    assert len(fetch(api.address, margin=0).sources) == 4 and not fetch.warnings
    assert min(request.time for request in image_requests(server)[4:]) >= refused[0] + 1


def test_a_long_retry_after_ends_the_run_without_more_requests(server, api, fetch):
    api.items, api.page_size = [stac.item(f"2024-06-{day:02}", server.address) for day in range(1, 11)], 30
    server.rule = lambda request: api(request) or request.send(429, headers={"Retry-After": 3600})
    with pytest.raises(InputError, match="try again later"):
        fetch(api.address)
    assert len(image_requests(server)) <= 6


def test_an_answer_that_breaks_off_is_asked_for_again(server, api, fetch):
    left = [None] * 2

    def rule(request):
        if request.first and left and "05-01" in request.path:
            left.pop()
            return request.send_file(cut_short=True)
        return api(request)

    server.rule = rule
    assert_holds_its_day(fetch(api.address, margin=0).sources[0])
    assert not left


def test_a_date_that_stalls_runs_into_the_time_limit(server, api, fetch, monkeypatch):
    monkeypatch.setattr(limits, "SILENCE_TIME", 2)
    monkeypatch.setattr(limits, "RETRY_TIME", 0)
    server.rule = lambda request: request.stall() if "05-21/B03" in request.path else api(request)
    assert len(fetch(api.address, margin=0).sources) == 3 and "does not answer in time" in fetch.warnings[0]


@pytest.mark.parametrize("stalled", ["/api/find", "05-31/B08"])
def test_cancel_does_not_wait_for_the_server_and_leaves_only_whole_clips(
    server, api, fetch, tmp_path, monkeypatch, stalled
):
    monkeypatch.setattr(limits, "SILENCE_TIME", 3600)  # so only Cancel can end this

    def rule(request):
        return request.stall() if stalled in request.path and (request.first or request.body) else api(request)

    server.rule = rule
    with pytest.raises(Cancelled):
        fetch(api.address, margin=0, is_cancelled=server.has_stalled.is_set)
    assert not list(tmp_path.rglob(".cs-*")) and not list(tmp_path.rglob("2024-05-31*"))
    server.rule = api
    for source in fetch(api.address, margin=0).sources:
        assert_holds_its_day(source)


def test_links_that_the_catalogue_signs_are_asked_for_again_when_they_expire(server, api, fetch):
    api.items = [stac.item(day, server.address, query="?sig=OLD") for day in stac.DAYS]

    def rule(request):
        if "OLD" in request.path and request.first:
            api.items = [stac.item(day, server.address, query="?sig=NEW") for day in stac.DAYS]
            return request.send(403)
        return api(request)

    server.rule = rule
    first = fetch(api.address, margin=0)
    assert len(first.sources) == 4
    server.requests.clear()
    assert fetch(api.address, margin=0) == first and not image_requests(server)


def test_nothing_is_read_from_a_bucket_that_charges_the_reader(server, api, fetch):
    marked, in_bucket, by_scheme, with_free_copy = api.items
    marked["properties"]["storage:requester_pays"] = True
    by_scheme["properties"]["storage:schemes"] = {"paid": {"requester_pays": True}}
    for asset in by_scheme["assets"].values():
        asset["storage:refs"] = ["paid"]
    for asset in in_bucket["assets"].values():
        asset.update(
            href="s3://bucket/B.tif", alternate={"web": {"href": asset["href"], "storage:requester_pays": True}}
        )
    for asset in with_free_copy["assets"].values():
        asset.update({"href": "s3://b/B.tif", "storage:requester_pays": True, "alternate": {"web": dict(asset)}})
    assert days_of(fetch(api.address, margin=0)) == [stac.DAYS[3]]
    assert {request.file.parent.name for request in image_requests(server)} == {stac.DAYS[3]}
    assert ["charges the reader" in line for line in fetch.warnings] == [True] * 3


def test_an_odd_id_stays_a_plain_name_in_the_folder(api, fetch, tmp_path):
    for item, name in zip(api.items, ["a/b", "a:b", "../é" * 100, "a b"]):
        item["id"] = name
    paths = [Path(source.path) for source in fetch(api.address, margin=0).sources]
    assert len(set(paths)) == 4 and {path.parent.parent for path in paths} == {tmp_path / "clips"}


def test_one_undescribed_image_gives_its_own_bands(server, fetch):
    day = stac.DAYS[0]
    grid = (stac.WEST, stac.PIXEL, 0, stac.NORTH, 0, -stac.PIXEL)
    write_tiff(server.folder / "all.tif", stac.counts_of(day)[0], names=list(stac.BANDS), geotransform=grid)
    assets = {"data": {"href": f"{server.address}all.tif"}, "visual": {"href": "rgb.tif"}}
    server.rule = stac.StandInApi(server, [{**stac.item(day, ""), "assets": assets}])
    (source,) = fetch(server.rule.address, margin=0).sources
    assert_holds_its_day(source)
    with open_scene(source.path) as scene:
        assert [band.name for band in scene.bands] == list(stac.BANDS)


def test_a_hazy_date_keeps_the_level_of_its_collection(server, fetch):
    haze = np.array([900, 550, 330, 150, 30], "u2")[:, None, None]
    for day in stac.DAYS:
        (server.folder / day).mkdir()
        for name, plane in zip(stac.BANDS, stac.counts_of(day)[0] + haze * (day == stac.DAYS[1])):
            stac.write_cog(server.folder / day / f"{name}.tif", plane, stac.PIXEL, tile_side=256)
    server.rule = stac.StandInApi(server, [stac.item(day, server.address) for day in stac.DAYS])
    sources = fetch(server.rule.address, margin=500).sources
    with open_scene(sources[1].path) as alone:
        assert alone.quantity is Quantity.TOA_REFLECTANCE
    assert {date.quantity for date in open_series(sources).dates} == {Quantity.SURFACE_REFLECTANCE}


def test_jpeg2000_bands_are_left_to_gdal(server, cogs, fetch):
    day = stac.DAYS[0]
    (server.folder / day).mkdir()
    item = json.loads(json.dumps(stac.item(day, server.address)).replace('.tif"', '.jp2"'))
    for name in item["assets"]:
        files = (str(server.folder / day / f"{name}.jp2"), str(cogs / day / f"{name}.tif"))
        gdal.Translate(*files, format="JP2OpenJPEG", creationOptions=["REVERSIBLE=YES", "QUALITY=100"])
    server.rule = stac.StandInApi(server, [item])
    assert_holds_its_day(*fetch(server.rule.address, margin=0).sources)


def test_a_folder_that_cannot_be_written_is_one_error(api, fetch, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OutputError, match="cannot be written"):
        fetch(api.address, clips=tmp_path / "file")


def test_a_saved_search_of_local_files_needs_neither_an_area_nor_the_network(cogs, fetch, tmp_path):
    saved = stac.save([stac.item(day, f"{cogs}/") for day in stac.DAYS[:2]], tmp_path / "items.json")
    fetched = fetch(str(saved), bounds=None)
    assert days_of(fetched) == list(stac.DAYS[:2]) and "about 0 MB" in fetch.log[0]
    assert np.array_equal(gdal.Open(fetched.sources[1].path).ReadAsArray(), stac.counts_of(stac.DAYS[1])[0])
    saved.write_text(
        json.dumps({"type": "FeatureCollection", "features": [{"assets": 3, "properties": [], "bbox": 1}]})
    )
    with pytest.raises(InputError, match="lists no GeoTIFF"):
        fetch(str(saved))
