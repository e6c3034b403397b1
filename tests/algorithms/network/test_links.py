"""Reading links from a loopback server that fails, stalls or wants a token."""

import base64
from contextlib import closing

import h5py
import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.core.errors import Cancelled, InputError
from cloudsieve.algorithms.core.grid import Window
from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.network import limits, proxy
from cloudsieve.algorithms.network.connection import Connection
from cloudsieve.algorithms.network.failures import RequestFailed
from cloudsieve.algorithms.network.requests import Request, fetch
from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.readers.ancillary.second_raster import read_dem
from cloudsieve.algorithms.readers.formats.gdal_raster import open_stored
from support import deliveries
from support.products import write_tiff
from support.server import serving

FOUR = ["B02", "B03", "B04", "B08"]
COUNTS = np.tile(deliveries.sentinel2_counts(FOUR), (1, 4, 4))
BEYOND_THE_HEADER = 20_000  # bytes


@pytest.fixture(params=["image", "item", "VRT"])
def link(request, server, tmp_path):
    """A source whose pixels are on the server, with a token in each link."""
    if request.param == "item":
        item = deliveries.write_stac_item(server.folder, added=0)
        deliveries.write_band_files(
            server.folder, np.tile(deliveries.sentinel2_counts(), (1, 4, 4)), deliveries.SENTINEL2_BANDS
        )
        item.write_text(item.read_text().replace('.tif"', '.tif?sig=SE/CRET"'))
        return f"{server.address}item.json?sig=SE/CRET"
    image = write_tiff(server.folder / "B04 and more.tif", COUNTS, wavelengths=[490, 560, 665, 833])
    address = f"{server.address}B04%20and%20more.tif?sig=SE/CRET"
    if request.param == "image":
        return address
    gdal.Translate(str(tmp_path / "own.vrt"), image, format="VRT")
    text = (tmp_path / "own.vrt").read_text().replace('relativeToVRT="1"', 'relativeToVRT="0"')
    (tmp_path / "own.vrt").write_text(text.replace("served/B04 and more.tif", f"/vsicurl/{address}"))
    return str(tmp_path / "own.vrt")


def read_red(link, progress=None):
    with open_scene(link, progress=progress or Progress()) as scene:
        red = next(index for index, band in enumerate(scene.bands) if abs(band.wavelength - 665) < 5)
        return scene.read([red])[0]


def assert_reads(link):
    np.testing.assert_allclose(read_red(link), COUNTS[2] / 1e4, atol=1e-6)


def is_deep_in_red(request):
    return "B04" in request.path and request.first > BEYOND_THE_HEADER


def test_only_the_named_files_are_asked_for_and_no_token_is_logged(server, link):
    lines = []
    read_red(link, Progress(info=lines.append, warn=lines.append))
    assert lines and not any("CRET" in line for line in lines)
    assert [request.path for request in server.requests if not request.file.is_file()] == []


@pytest.mark.parametrize("fault", ["503 at first", "503 later", "cut short"])
def test_a_passing_fault_is_retried(server, link, fault):
    left = [None] * 2

    def rule(request):
        if not left or not ("B04" in request.path if fault == "503 at first" else is_deep_in_red(request)):
            return False
        left.pop()
        return request.send_file(cut_short=True) if fault == "cut short" else request.send(503)

    server.rule = rule
    assert_reads(link)
    assert not left


@pytest.mark.parametrize(
    ("status", "body", "words"),
    [
        (503, b"", "503, Service Unavailable.; try again later"),
        (403, b"", "403, Forbidden.; sign the link again"),
        (404, b"", "404, Not Found.; check the address"),
        (200, b"<!DOCTYPE html><title>Sign in</title>", "web page"),
    ],
)
def test_a_failure_is_named_without_its_token_and_not_remembered(server, link, status, body, words):
    server.rule = lambda request: "B04" in request.path and request.send(status, body)
    with pytest.raises(InputError, match=words) as error:
        read_red(link)
    assert "CRET" not in str(error.value)
    server.rule = lambda request: False
    assert_reads(link)


def test_an_answer_that_always_breaks_off_gives_no_pixels(server, link):
    server.rule = lambda request: is_deep_in_red(request) and request.send_file(cut_short=True)
    with pytest.raises(InputError, match="cannot be fetched"):
        read_red(link)


@pytest.mark.parametrize("stalls", [lambda request: True, is_deep_in_red])
def test_cancel_does_not_wait_for_a_stalled_server(server, link, stalls, monkeypatch):
    monkeypatch.setattr(limits, "SILENCE_TIME", 3600)  # so only Cancel can end this
    server.rule = lambda request: stalls(request) and request.stall()
    with pytest.raises(Cancelled):
        read_red(link, Progress(is_cancelled=server.has_stalled.is_set))


@pytest.mark.parametrize("name", ["a.tif", "item.json"])
def test_a_silent_server_runs_into_the_time_limit(server, monkeypatch, name):
    monkeypatch.setattr(limits, "SILENCE_TIME", 1)
    monkeypatch.setattr(limits, "RETRY_TIME", 0)
    server.rule = lambda request: request.stall()
    with pytest.raises(InputError, match="does not answer in time"):
        open_scene(server.address + name)


def test_the_wait_that_a_server_asks_for_is_kept(server, monkeypatch):
    waits = []
    monkeypatch.setattr(Connection, "_pause", lambda _, seconds: waits.append(seconds))
    server.rule = lambda request: request.send(200, b"{}") if waits else request.send(429, headers={"Retry-After": 7})
    assert (fetch(Request(server.address), 100), waits) == (b"{}", [7])
    assert RequestFailed.of_status(503, "Wed, 21 Oct 2015 07:28:00 GMT").retry_after == 0


def test_every_request_takes_the_hosts_proxy(server, link, monkeypatch):
    with serving(server.folder) as between:
        monkeypatch.setattr(proxy, "_source", lambda _: proxy.Proxy(between.address.rstrip("/"), "ann", "p@ss:word"))
        assert_reads(link)
    assert server.requests == []
    login = f"Basic {base64.b64encode(b'ann:p@ss:word').decode()}"
    assert {request.headers["Proxy-Authorization"] for request in between.requests} >= {login}


def test_a_password_in_a_link_is_sent_and_not_shown(server):
    deliveries.write_stac_item(server.folder)
    server.rule = lambda request: "Authorization" not in request.headers and request.send(401)
    lines = []
    read_red(server.address.replace("//", "//ann:SECRET@") + "item.json", Progress(info=lines.append))
    assert lines and not any("SECRET" in line for line in lines)


def test_an_apis_item_may_have_dots_in_its_id(server):
    (server.folder / "items").mkdir()
    deliveries.write_stac_item(server.folder, base=server.address).rename(server.folder / "items/HLS.S30.T32.v2.0")
    assert read_red(f"{server.address}items/HLS.S30.T32.v2.0").shape == deliveries.SHAPE


def test_a_server_that_sends_no_parts_is_read_whole(server):
    image = write_tiff(server.folder / "a.tif", COUNTS, wavelengths=[490, 560, 665, 833])
    server.rule = lambda request: request.send(200, request.file.read_bytes())
    assert_reads(server.address + image.rpartition("/")[2])


@pytest.mark.parametrize("name", ["scene.tif", "scene.vrt"])
def test_a_vrt_on_a_server_cannot_read_a_local_file(server, tmp_path, name):
    private = write_tiff(tmp_path / "private.tif", COUNTS, wavelengths=[490, 560, 665, 833])
    gdal.Translate(str(server.folder / name), private, format="VRT")
    with pytest.raises(InputError, match="no image that can be read from a link"):
        open_scene(server.address + name)


def test_a_dem_on_a_server_is_resampled_through_a_connection(server, tmp_path):
    write_tiff(server.folder / "dem.tif", np.full((400, 400), 250, "f4"), geotransform=deliveries.grid(7))
    deliveries.write_band_files(tmp_path / "bands", deliveries.sentinel2_counts(FOUR), FOUR)
    left = [None]
    server.rule = lambda request: request.first > 0 and left and not left.pop() and request.send(503)
    with open_scene(tmp_path / "bands") as scene:
        assert (read_dem(f"{server.address}dem.tif", scene) == 250).all() and not left
    assert all(request.file.is_file() for request in server.requests)


def write_linked_vrt(path, *sources):
    names = (f'<SourceFilename relativeToVRT="{int("/" not in each)}">{each}</SourceFilename>' for each in sources)
    band = "".join(f"<SimpleSource>{name}<SourceBand>1</SourceBand></SimpleSource>" for name in names)
    size = f'rasterXSize="{COUNTS.shape[2]}" rasterYSize="{COUNTS.shape[1]}"'
    path.write_text(f'<VRTDataset {size}><VRTRasterBand dataType="UInt16" band="1">{band}</VRTRasterBand></VRTDataset>')


def first_band(link):
    with closing(open_stored(link)) as stored:
        return stored.read([0], Window(0, 0, *stored.grid.shape))[0]


def test_a_vrt_on_a_server_is_read_through_others(server):
    write_tiff(server.folder / "image.tif", COUNTS[0])
    write_linked_vrt(server.folder / "inner.vrt", "image.tif")
    write_linked_vrt(server.folder / "a.vrt", f"/vsicurl/{server.address}inner.vrt")
    np.testing.assert_array_equal(first_band(f"{server.address}a.vrt"), COUNTS[0])


@pytest.mark.parametrize("source", ["inner.vrt", "inner.tif", "overviews.tif", "storage.h5", "local"])
def test_the_sources_of_a_vrt_on_a_server_cannot_read_a_local_file(server, tmp_path, source):
    private = write_tiff(tmp_path / "private.tif", COUNTS[0])
    for name in ("inner.vrt", "inner.tif"):
        write_linked_vrt(server.folder / name, private)
    write_tiff(server.folder / "overviews.tif", COUNTS[0])
    gdal.Open(str(server.folder / "overviews.tif"), gdal.GA_Update).SetMetadataItem(
        "OVERVIEW_FILE", private, "OVERVIEWS"
    )
    with h5py.File(server.folder / "storage.h5", "w") as file:
        file.create_dataset("image", COUNTS[0].shape, "u2", external=[(private, 0, h5py.h5f.UNLIMITED)])
    # It has the server's address within it, and yet is a local path.
    local = f"vrt://{private}?a_srs=EPSG:4326&amp;unused=/vsicurl/{server.address}inner.tif"
    write_linked_vrt(server.folder / "a.vrt", local if source == "local" else source)
    with pytest.raises(InputError, match="no image that can be read from a link|refers to other files"):
        first_band(f"{server.address}a.vrt")


@pytest.mark.parametrize("sends_parts", [True, False])
def test_hdf5_on_a_server_is_read_unless_its_data_are_elsewhere(server, tmp_path, sends_parts):
    if not sends_parts:
        server.rule = lambda request: request.send(200, request.file.read_bytes())
    for name, storage in (("own.h5", None), ("other.h5", [(str(tmp_path / "private"), 0, h5py.h5f.UNLIMITED)])):
        with h5py.File(server.folder / name, "w") as file:
            file.create_dataset("image", data=COUNTS[0], external=storage)
    np.testing.assert_array_equal(first_band(f"{server.address}own.h5"), COUNTS[0])
    with pytest.raises(InputError, match="refers to other files"):
        first_band(f"{server.address}other.h5")


def test_a_vrt_on_a_server_with_too_many_sources_is_refused_at_once(server):
    write_linked_vrt(server.folder / "a.vrt", *(f"{number}.tif" for number in range(300)))
    with pytest.raises(InputError, match="too many to check.; download the VRT"):
        first_band(f"{server.address}a.vrt")
    assert {request.file.name for request in server.requests} == {"a.vrt"}
