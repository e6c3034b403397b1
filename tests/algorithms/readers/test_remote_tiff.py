"""A GeoTIFF read by ranges gives what GDAL reads from the whole file, whatever its layout."""

from contextlib import closing, suppress

import numpy as np
import pytest

from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.grid import Window
from cloudsieve.algorithms.network.ranges import Part, fetch_range
from cloudsieve.algorithms.network.requests import Request
from cloudsieve.algorithms.readers.formats import remote_tiff
from cloudsieve.algorithms.readers.formats.gdal_raster import open_stored
from support.products import write_tiff

TILES = "TILED=YES BLOCKXSIZE=32 BLOCKYSIZE=16"


def opened(data):
    return remote_tiff.open_remote_tiff("a.tif", lambda start, stop: Part(start, data[start:stop]))


@pytest.mark.parametrize(
    ("dtype", "options"),
    [
        ("u2", f"{TILES} COMPRESS=DEFLATE PREDICTOR=2"),
        ("i2", f"{TILES} INTERLEAVE=BAND ENDIANNESS=BIG COMPRESS=LZW"),
        ("f4", f"{TILES} BIGTIFF=YES COMPRESS=ZSTD"),
        ("u2", "BLOCKYSIZE=7"),
        ("u2", "BLOCKYSIZE=70"),
        ("u1", "BLOCKYSIZE=70 INTERLEAVE=BAND COMPRESS=DEFLATE BIGTIFF=YES ENDIANNESS=BIG"),
    ],
)
def test_any_window_of_any_layout_is_read(tmp_path, random, monkeypatch, dtype, options):
    monkeypatch.setattr(remote_tiff, "_HEADER_BYTES", 100)
    cube = random.integers(1, 250, (3, 70, 90)).astype(dtype)
    path = write_tiff(
        tmp_path / "a.tif", cube, names=["B02", "B03", "B04"], scale=0.001, no_data=0, options=options.split()
    )
    with closing(opened((tmp_path / "a.tif").read_bytes())) as raster, closing(open_stored(path)) as local:
        assert (raster.bands, raster.items, raster.grid.geotransform) == (
            local.bands,
            local.items,
            local.grid.geotransform,
        )
        for _ in range(5):
            row, column = random.integers(0, (70, 90)).tolist()
            window = Window(row, column, *random.integers(1, (71 - row, 91 - column)).tolist())
            assert np.array_equal(raster.read([2, 0], window), local.read([2, 0], window))


def test_a_damaged_file_gives_a_sentence_and_never_a_traceback(tmp_path, random):
    write_tiff(tmp_path / "a.tif", np.ones((40, 40), "u2"), options=[*TILES.split(), "COMPRESS=DEFLATE"])
    whole = (tmp_path / "a.tif").read_bytes()
    with pytest.raises(InputError, match="a.tif is cut short"):
        opened(whole[:-5]).read([0], Window(0, 0, 40, 40))
    for _ in range(150):
        data = bytearray(whole)
        data[random.integers(4, 220)] = random.integers(256)
        with suppress(InputError):
            raster = opened(bytes(data))
            assert raster.read([0], Window(0, 0, 1, 1)).shape == (1, 1, 1)
    assert opened(b"not a TIFF") is None


def test_a_server_that_sends_no_parts_is_asked_once(server, random):
    cube = random.integers(1, 9000, (200, 200)).astype("u2")
    write_tiff(server.folder / "a.tif", cube)
    server.rule = lambda request: request.send(200, request.file.read_bytes())
    link = f"{server.address}a.tif"
    raster = remote_tiff.open_remote_tiff(link, lambda start, stop: fetch_range(Request(link), start, stop))
    assert np.array_equal(raster.read([0], Window(150, 0, 50, 200))[0], cube[150:]) and len(server.requests) == 1
