"""Searching: against rustac with pystac-client as the oracle, and against stand-ins for what rustac does not do."""

import datetime
import json

import pystac_client
import pytest

from cloudsieve.algorithms.core.errors import InputError, SettingsError
from cloudsieve.algorithms.core.grid import crs_of_epsg
from cloudsieve.algorithms.core.progress import SILENT, Progress
from cloudsieve.algorithms.rasters.area import Area
from cloudsieve.algorithms.series.catalogue import Api, Query, with_region
from cloudsieve.algorithms.series.catalogue import api as api_module
from cloudsieve.algorithms.series.catalogue.listing import Listing, time_in
from cloudsieve.algorithms.series.catalogue.region import Region
from cloudsieve.algorithms.series.catalogue.selection import needed_scenes
from support import stac
from support.server import serving

Day = datetime.date
REGION = Region.of([Area.of_box(*stac.FIELD, crs_of_epsg(32632))])
QUERY = Query(stac.COLLECTION, REGION, Day(2024, 5, 1), Day(2024, 5, 31))
FAR_AWAY = stac.box(5000, 5000, 100, 100)


@pytest.fixture(scope="module")
def rustac(tmp_path_factory):
    """A month of the field, of another place, and of another collection. No image is behind the links."""
    items = []
    for number in range(1, 32):
        day = f"2024-05-{number:02}"
        items.append(stac.item(day, "/", datetime=f"{day}T{'23:59:59.5' if number % 2 else '00:00:00'}Z"))
        items.append(stac.item(day, "/", name=f"far{number}", bounds=stac.box(900, 0, 100, 100)))
        items.append({**stac.item(day, "/", name=f"other{number}"), "collection": "other"})
    with stac.rustac_serving(stac.save(items, tmp_path_factory.mktemp("items") / "items.json")) as address:
        yield address


def ids(scenes):
    return sorted(scene.id for scene in scenes)


@pytest.mark.usefixtures("server")  # for its leaving out the machine's proxy
class TestOnRustac:
    @pytest.mark.parametrize(("start", "end", "count"), [(4, 19, 16), (None, 5, 5), (28, None, 4)])
    def test_every_page_is_read_as_pystac_client_does(self, rustac, monkeypatch, start, end, count):
        monkeypatch.setattr(api_module, "_PAGE_SIZE", 3)
        first, last = (day and Day(2024, 5, day) for day in (start, end))
        found = Api(rustac, {}).search(QUERY._replace(start=first, end=last))
        period = f"{first or '..'}/{last + datetime.timedelta(1) if last else '..'}"
        oracle = pystac_client.Client.open(rustac).search(
            collections=[stac.COLLECTION], bbox=REGION.bounds, datetime=period, limit=7
        )
        # Its last day ends half a second before ours, so it is asked for one more.
        expected = [each for each in oracle.items_as_dicts() if each["properties"]["datetime"][:10] <= str(last or 9)]
        assert ids(found) == sorted(each["id"] for each in expected) and len(found) == count

    def test_cloudy_scenes_are_skipped(self, rustac):
        assert [scene.cloud_cover for scene in Api(rustac, {}).search(QUERY._replace(max_cloud_cover=16))] == [
            12,
            14,
            16,
        ]

    def test_a_collections_own_address_serves(self, rustac):
        catalogue = Api(f"{rustac}/collections/other", {})
        assert len(catalogue.search(QUERY._replace(collection=catalogue.default_collection()))) == 31

    @pytest.mark.parametrize(
        ("arguments", "words"),
        [
            ({"collection": "Sentinel2-L2A"}, "no collection 'Sentinel2-L2A'.*such as sentinel-2-l2a"),
            ({"period": (Day(2023, 1, 1), Day(2023, 2, 1))}, "other dates, such as 2024-05.*START and END"),
            ({"bounds": FAR_AWAY}, r"no scene of the area, which lies at 46\.\d\d° N, 10\.\d\d° E"),
            ({"max_cloud_cover": 5}, "All 31 scenes .* the clearest has 12.0 %"),
            ({"bounds": None}, "needs an area"),
        ],
    )
    def test_an_empty_answer_names_its_cause(self, rustac, fetch, arguments, words):
        with pytest.raises(InputError, match=words):
            fetch(rustac, **arguments)

    def test_a_missing_collection_is_asked_for(self, rustac, fetch):
        with pytest.raises(SettingsError, match="COLLECTION is empty.*other"):
            fetch(rustac, collection="")

    def test_too_many_scenes_are_refused(self, rustac, monkeypatch):
        monkeypatch.setattr(api_module, "MOST_SCENES", 30)
        with pytest.raises(InputError, match="over 30 scenes.*START and END"):
            Api(rustac, {}).search(QUERY)


@pytest.mark.parametrize("paging", ["get", "body", "merge", "headers"])
def test_next_links_are_followed_with_their_bodies_and_headers(server, paging):
    server.rule = api = stac.StandInApi(server, [stac.item(day, "/") for day in stac.DAYS], paging, page_size=1)
    assert len(Api(api.address, {}).search(QUERY)) == 4
    first, *_, last = api.searches
    assert first["datetime"] == "2024-05-01T00:00:00Z/2024-05-31T23:59:59.999Z"
    assert first["collections"] == (stac.COLLECTION if paging == "get" else [stac.COLLECTION])
    kept = {"get": {"from": "3"}, "body": {"from": 3}, "merge": {**first, "from": 3}, "headers": first}
    assert last == kept[paging]


def test_a_server_that_ignores_the_search_is_filtered_on_our_side(api):
    api.items += [stac.item("2024-05-12", "/", bounds=FAR_AWAY), {**stac.item("2024-05-13", "/"), "collection": "x"}]
    found = Api(api.address, {}).search(QUERY._replace(start=Day(2024, 5, 2), max_cloud_cover=60))
    assert [str(scene.day) for scene in found] == ["2024-05-11", "2024-05-21"]
    assert "query" not in api.searches[0]


@pytest.mark.parametrize(("refused", "status"), [(b"nothing", 200), (b"query", 400), (b"{", 405)])
def test_the_server_filters_clouds_if_it_can_and_get_replaces_a_refused_post(server, api, refused, status):
    api.extensions = ["https://api.stacspec.org/v1.0.0/item-search#query"]
    api.page_size = 9
    server.rule = lambda request: request.send(status) if refused in request.body else api(request)
    assert len(Api(api.address, {}).search(QUERY._replace(max_cloud_cover=40))) == 2
    assert api.searches[0].get("query") == ({"eo:cloud_cover": {"lte": 40}} if status == 200 else None)


@pytest.mark.parametrize("has_new_addresses", [False, True])
def test_paging_that_never_ends_is_left(server, api, has_new_addresses):
    def rule(request):
        link = {"rel": "next", "href": f"find?page={len(server.requests) * has_new_addresses}"}
        page = {"features": api.items, "links": [link]}
        return request.send(200, json.dumps(page).encode()) if "find" in request.path else api(request)

    server.rule = rule
    warnings = []
    assert len(Api(api.address, {}, progress=Progress(warn=warnings.append)).search(QUERY)) == 4
    assert "repeats a page" in warnings[0]


def test_a_redirected_search_keeps_its_body_and_its_login(server, api):
    def rule(request):
        if request.headers["Key"] != "1":
            return request.send(401)
        return request.send(308, headers={"Location": "find?moved"}) if request.path == "/api/find" else api(request)

    server.rule = rule
    assert len(Api(api.address, {"Key": "1"}).search(QUERY)) == 4 and "bbox" in api.searches[0]


@pytest.mark.parametrize(
    ("status", "body", "words"),
    [
        (401, b"", "401.*check its login"),
        (503, b"", "503.*try again later"),
        (200, b"<html>", "web page.*check the address"),
        (200, b"hello", "does not answer with JSON"),
        (200, b'{"type": "Catalog", "links": [3, {"rel": "search"}]}', "no search link"),
    ],
)
def test_a_faulty_catalogue_is_named_without_its_key(server, fetch, status, body, words):
    server.rule = lambda request: request.send(status, body)
    with pytest.raises(InputError, match=words) as error:
        fetch(server.address.replace("//", "//ann:SECRET@") + "?key=SECRET")
    assert "SECRET" not in str(error.value)


def test_a_text_that_is_no_address_lists_the_presets(fetch):
    with pytest.raises(SettingsError, match="earth-search or planetary-computer"):
        fetch("sentinel")


def test_a_login_goes_only_to_the_catalogues_own_server(server, api, cogs, fetch, tmp_path):
    """One date lies on the catalogue's server, one is redirected from it to another, and two lie on that other."""
    with serving(cogs) as other:

        def rule(request):
            if request.headers["X-Key"] != "SECRET" or "Authorization" not in request.headers:
                return request.send(401)
            if stac.DAYS[1] in request.path:
                return request.send(302, headers={"Location": other.address + request.path[1:]})
            return api(request) if "key=SECRET" in request.path else "/api" in request.path and request.send(401)

        server.rule = rule
        api.items[2:] = [stac.item(day, other.address) for day in stac.DAYS[2:]]
        address = api.address.replace("//", "//ann:SECRET@") + "?key=SECRET"
        assert len(fetch(address, authentication={"X-Key": "SECRET"}, margin=0).sources) == 4
    assert all(request.is_partial for request in other.requests)
    assert not any(
        request.headers["Authorization"] or "SECRET" in f"{request.path}{request.headers}" for request in other.requests
    )
    assert not any(b"SECRET" in path.read_bytes() for path in tmp_path.rglob("*.tif"))
    assert "SECRET" not in str(fetch.log)


def test_an_extent_without_a_crs_is_in_that_of_the_images_if_they_have_one(api):
    area = Area.of_box(*stac.FIELD)
    assert with_region(Query(), [area], Api(api.address, {})).region.bounds == REGION.bounds
    api.items[-1]["properties"]["proj:epsg"] = 32633
    with pytest.raises(InputError, match="EXTENT names no CRS"):
        with_region(Query(), [area], Api(api.address, {}))


def needed(*items):
    return ids(needed_scenes([Listing.of(each, "items.json") for each in items], REGION, 2000, SILENT))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"s2:processing_baseline": "02.14", "created": "2025-01-01"}, {"s2:processing_baseline": "05.00"}),
        ({"s2:generation_time": "2024-05-01T12:00:00Z"}, {"s2:generation_time": "2024-06-01T12:00:00.1Z"}),
        ({"s2:sequence": "0"}, {"s2:sequence": "1", "datetime": "2024-05-01T10:28:09Z"}),
        ({"updated": "2024-05-01T12:00:00Z"}, {"updated": "2024-05-02T12:00:00Z"}),
    ],
)
def test_the_later_of_two_versions_is_kept(old, new):
    versions = [stac.item("2024-05-01", "/", name="z", **old), stac.item("2024-05-01", "/", name="a", **new)]
    assert needed(*versions) == needed(*versions[::-1]) == ["a"]


def test_a_tile_is_left_out_only_if_another_of_its_overpass_has_the_area_and_its_margin():
    def tile(name, column, columns, **properties):
        return stac.item("2024-05-01", "/", name=name, bounds=stac.box(0, column, 400, columns), **properties)

    west, east, whole = tile("west", -300, 480), tile("east", 170, 480), tile("whole", 0, 400)
    assert needed(west, east) == ["east", "west"]
    assert needed(west, east, whole) == ["whole"]
    assert needed(whole, tile("b", 0, 400, platform="sentinel-2b")) == ["b", "whole"]
    assert needed(whole, tile("later", 0, 400, datetime="2024-05-01T12:08:00Z")) == ["later", "whole"]


def test_times_are_read_in_utc():
    assert time_in("2024-05-01T01:30:00.1234567+02:00") == time_in("2024-04-30t23:30:00z")
    assert time_in("2024-13-01") is None and time_in(None) is None
