"""The presets, with their addresses pointed at a loopback server that does as their documentation says."""

import datetime
import json
import re
from unittest.mock import patch

import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.readers.products.stac_item import chosen_assets
from cloudsieve.algorithms.series.catalogue import cost, presets, tokens
from cloudsieve.algorithms.series.catalogue.assets import quality_asset
from cloudsieve.algorithms.series.catalogue.listing import Listing
from support import stac


@pytest.fixture(autouse=True)
def offer(server):
    """A function that offers one preset, at the test server's address. Until it is called there is none."""
    shipped = dict(presets.PRESETS)

    def call(name):
        moved = shipped[name]._replace(address=f"{server.address}api")
        if moved.token_address:
            moved = moved._replace(token_address=f"{server.address}token/", signed_hosts="127.0.0.1")
        presets.PRESETS[name] = moved
        return shipped[name]

    with patch.dict(presets.PRESETS, clear=True):
        yield call


class Signing:
    """Planetary Computer's token service and storage. A token is good for `uses` requests, and says `minutes`."""

    def __init__(self, server, api):
        server.rule = self
        self.api, self.uses, self.minutes = api, 1000, 45
        self.given, self.refused, self.used = [], [], []

    def __call__(self, request):
        if request.path.startswith("/token/"):
            self.given.append(request.path)
            expiry = tokens._now() + datetime.timedelta(minutes=self.minutes)
            answer = {"msft:expiry": f"{expiry:%Y-%m-%dT%H:%M:%SZ}", "token": f"sp=rl&sig=SECRET%3D{len(self.given)}"}
            return request.send(200, json.dumps(answer).encode())
        if ".tif" not in request.path:
            return self.api(request)
        token = re.search(r"\.tif\?sp=rl&sig=SECRET%3D(\d+)$", request.path)
        self.used.append(token and token[1])
        if not token or self.used.count(token[1]) > self.uses:
            self.refused.append(request.path)
            return request.send(403)
        return False


@pytest.fixture
def signing(server, api, offer):
    offer("planetary-computer")
    return Signing(server, api)


def test_one_token_serves_all_dates_and_is_stored_nowhere(signing, fetch, tmp_path):
    assert len(fetch("Planetary Computer", collection="", margin=0).sources) == 4
    assert (signing.given, signing.refused) == (["/token/sentinel-2-l2a"], [])
    assert "SECRET" not in str(fetch.log) and not any(
        b"SECRET" in each.read_bytes() for each in tmp_path.rglob("*.tif")
    )
    fetch("planetary-computer", margin=0)
    assert len(signing.given) == 1


def test_a_token_that_is_refused_in_mid_run_is_renewed_once(signing, fetch):
    signing.uses = 30
    assert len(fetch("planetary-computer", margin=0).sources) == 4 and not fetch.warnings
    assert signing.refused and len(signing.given) == 2


def test_a_token_is_renewed_before_it_expires(signing, fetch, monkeypatch):
    start = tokens._now()
    monkeypatch.setattr(tokens, "_now", lambda: start + datetime.timedelta(minutes=44.5 * (len(signing.used) > 20)))
    fetch("planetary-computer", margin=0)
    assert len(signing.given) == 2 and not signing.refused


def test_a_clock_that_is_ahead_does_not_ask_for_a_token_at_each_request(signing, fetch):
    signing.minutes = -120
    assert len(fetch("planetary-computer", margin=0).sources) == 4 and len(signing.given) == 1


def test_tokens_that_never_work_are_an_error(signing, fetch):
    signing.uses = 0
    with pytest.raises(InputError, match="403") as error:
        fetch("planetary-computer")
    assert "SECRET" not in str(error.value) and len(signing.given) <= 5


def test_saved_items_get_a_new_token_in_place_of_their_own(server, signing, fetch, tmp_path):
    item = stac.item(stac.DAYS[0], server.address, query="?sig=EXPIRED")
    item["links"] = [{"rel": "root", "href": signing.api.address}]
    assert fetch(str(stac.save([item], tmp_path / "saved.json")), margin=0).sources and not signing.refused


def test_a_token_goes_only_to_the_storage_that_needs_it(offer):
    preset = offer("planetary-computer")
    scene = Listing(Listing.of(stac.item(stac.DAYS[0], ""), "").item, None, None, preset)
    hosts = ["a.blob.core.windows.net", "a.blob.core.windows.net.example", "example/a.blob.core.windows.net"]
    assert [bool(tokens.service_for(f"https://{host}/B04.tif", scene)) for host in hosts] == [True, False, False]


def test_planetary_computers_sentinel2_gets_its_offset_by_its_baseline(signing, fetch):
    for item, baseline in zip(signing.api.items, ["02.12", "03.00", "04.00", "05.10"]):
        item["properties"]["s2:processing_baseline"] = baseline
        for asset in item["assets"].values():
            asset.pop("raster:bands", None)
    clips = [gdal.Open(source.path) for source in fetch("planetary-computer", margin=0).sources]
    bands = [clip.GetRasterBand(1) for clip in clips]
    assert [(band.GetScale(), band.GetOffset()) for band in bands] == [(1e-4, 0), (1e-4, 0), (1e-4, -0.1), (1e-4, -0.1)]


def test_planetary_computers_landsat_is_read_with_its_temperature_and_its_flags(server, signing, fetch, tmp_path):
    server.folder = tmp_path
    reflectance = {"scale": 2.75e-05, "offset": -0.2, "nodata": 0}
    described = {  # the file's ending, the number in it, and the band's name, centre and storage
        "qa": ("ST_QA", 200, None),
        "trad": ("ST_TRAD", 9000, None),
        "blue": ("SR_B2", 9000, ("OLI_B2", 0.48, reflectance)),
        "green": ("SR_B3", 10_000, ("OLI_B3", 0.56, reflectance)),
        "red": ("SR_B4", 9500, ("OLI_B4", 0.65, reflectance)),
        "nir08": ("SR_B5", 20_000, ("OLI_B5", 0.87, reflectance)),
        "lwir11": ("ST_B10", 44_000, ("TIRS_B10", 10.9, {"scale": 0.00341802, "offset": 149, "nodata": 0})),
        "qa_aerosol": ("SR_QA_AEROSOL", 64, None),
        "qa_pixel": ("QA_PIXEL", 21_824, None),
    }
    noise = np.random.default_rng(0).integers(0, 200, (200, 200), "u2")
    assets = {}
    for key, (ending, number, band) in described.items():
        name = f"LC08_L2SP_194027_20240501_20240511_02_T1_{ending}.tif"
        stac.write_cog(tmp_path / name, number + noise * bool(band), 30)
        assets[key] = {"href": server.address + name, "roles": ["data"]}
        if band:
            spectral = {"name": band[0], "common_name": key, "center_wavelength": band[1]}
            assets[key].update({"eo:bands": [spectral], "raster:bands": [band[2]]})
    item = stac.item(stac.DAYS[0], "", name="LC08_L2SP_194027_20240501_02_T1", platform="landsat-8")
    signing.api.items = [{**item, "collection": "landsat-c2-l2", "assets": assets}]
    (source,) = fetch("planetary-computer", collection="landsat-c2-l2", margin=0).sources
    with open_scene(source.path) as scene:
        assert (scene.sensor, scene.quantity) == ("landsat8", Quantity.SURFACE_REFLECTANCE)
        np.testing.assert_allclose(
            scene.read(range(5)).mean(axis=(1, 2)), [0.0502, 0.0777, 0.064, 0.3527, 299.73], atol=0.001, rtol=1e-4
        )
    assert (gdal.Open(source.path.replace(".tif", "_QA_PIXEL.tif")).ReadAsArray() == 21_824).all()
    assert signing.given == ["/token/landsat-c2-l2"]


def real_item(real_data, start):
    return json.loads(next((real_data / "delivered" / "metadata").glob(f"{start}_*.json")).read_text())


def test_a_real_item_of_earth_search_gives_its_twelve_cogs_without_the_offset(real_data, server, offer, fetch):
    offer("earth-search")
    item = {**real_item(real_data, "earth-search"), "links": [], "geometry": stac.polygon(stac.box(0, 0, 300, 300))}
    for asset in item["assets"].values():
        if asset["href"].startswith("https"):
            asset["href"] = server.address + asset["href"].rpartition("/")[2]
            pixel = asset.get("proj:transform", [60])[0]
            stac.write_cog(
                server.folder / asset["href"].rpartition("/")[2], np.full((4200 // pixel,) * 2, 1500, "u2"), pixel
            )
    server.rule = stac.StandInApi(server, [item])
    (source,) = fetch("earth-search", collection="", margin=0).sources
    with open_scene(source.path) as scene:
        assert (scene.sensor, len(scene.bands), scene.grid.pixel_size()) == ("sentinel2", 12, 10)
        assert (round(scene.sun_zenith), round(scene.sun_azimuth), str(source.day)) == (70, 168, "2022-12-07")
        np.testing.assert_allclose(scene.read(range(12)), 0.15, rtol=1e-5)
    assert len({request.path for request in server.requests if ".tif" in request.path}) == 13


@pytest.mark.parametrize(
    ("start", "bands", "quality", "baseline", "megabytes"),
    [("earth-search", 12, "SCL", 5.09, 1000), ("usgs", 6, "QA_PIXEL", 2, 520), ("cdse", 12, "SCL", 5.1, 1000)],
)
def test_real_items_are_understood_without_opening_a_link(real_data, start, bands, quality, baseline, megabytes):
    scene = Listing.of(real_item(real_data, start), "item.json")
    assets = chosen_assets(scene.item, scene.id)
    assert (len(assets), quality_asset(scene)[0], scene.baseline) == (bands, quality, baseline)
    assert all(asset.link.startswith("https://") for asset in assets) and scene.day and scene.footprint.IsValid()
    assert cost.megabytes_of(scene, None, 0) == pytest.approx(megabytes, rel=0.1)
