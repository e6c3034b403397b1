"""Bytes and time for fetching a 2 km area from full-size Sentinel-2 COGs, on a loopback server. About three minutes.

The COGs have the size, bands and tiles of real ones, but hold pixels only in the 20 km around the area. One file serves
for all the bands of its resolution, and for all dates.
"""

import math
import tempfile
import time
from pathlib import Path

import numpy as np
from osgeo import gdal

from support import stac
from support.server import serving

# isort: split
from cloudsieve.algorithms.core.grid import crs_of_epsg
from cloudsieve.algorithms.network.pauses import Pauses
from cloudsieve.algorithms.rasters.area import Area
from cloudsieve.algorithms.series.catalogue import Api, FetchOptions, Query, fetch_clips, with_region
from cloudsieve.algorithms.series.catalogue.fetching import SCENES_AT_A_TIME

PIXEL_SIZES = {
    **dict.fromkeys(["B02", "B03", "B04", "B08"], 10),
    **dict.fromkeys(["B05", "B06", "B07", "B8A", "B11", "B12"], 20),
    **dict.fromkeys(["B01", "B09"], 60),
}
SCENE_SIDE = 109_800  # m
FILLED = (40_960, 61_440)  # m from the scene's corner; whole tiles at 10 and 20 m
AREA_SIDE = 2000  # m
LATENCY = 0.1  # s
PLACES = 8
DATES = 30


def write_cogs(folder, tile_side):
    """Simulated ground with sensor noise, repeated."""
    ground = stac.counts_of(stac.DAYS[0])[0][2]
    for pixel in set(PIXEL_SIZES.values()):
        side = SCENE_SIDE // pixel
        tiles = [f"BLOCKXSIZE={tile_side}", f"BLOCKYSIZE={tile_side}"]
        options = ["TILED=YES", *tiles, "COMPRESS=DEFLATE", "ZLEVEL=1", "PREDICTOR=2", "SPARSE_OK=YES"]
        cog = gdal.GetDriverByName("GTiff").Create(
            str(folder / f"{pixel}.tif"), side, side, 1, gdal.GDT_UInt16, options
        )
        cog.SetGeoTransform((stac.WEST, pixel, 0, stac.NORTH, 0, -pixel))
        cog.SetProjection(crs_of_epsg(32632))
        first = FILLED[0] // pixel // tile_side * tile_side
        length = min(math.ceil(FILLED[1] / pixel / tile_side) * tile_side, side) - first
        values = np.pad(ground, (0, length - len(ground)), "wrap")
        cog.GetRasterBand(1).WriteArray(
            values + np.random.default_rng(0).integers(0, 30, values.shape, "u2"), first, first
        )
        cog = None


def item(number, server):
    described = stac.item(f"2024-06-{number:02}", "", bounds=stac.box(0, 0, *[SCENE_SIDE // stac.PIXEL] * 2))
    stored = {"raster:bands": [{"nodata": 0, "scale": 1e-4, "offset": -0.1}]}
    assets = {
        band: {"href": f"{server.address}{pixel}.tif?{number}{band}", "gsd": pixel, **stored}
        for band, pixel in PIXEL_SIZES.items()
    }
    return {**described, "assets": assets}


def area_at(east, south):
    return stac.WEST + east, stac.NORTH - south - AREA_SIDE, stac.WEST + east + AREA_SIDE, stac.NORTH - south


def fetch(server, api, bounds, **options):
    """Return the bytes that the server has sent, and the bounds of the first clip."""
    server.sent_bytes.clear()
    pauses = Pauses()
    catalogue = Api(api.address, {}, pauses)
    query = with_region(Query(stac.COLLECTION), [Area.of_box(*bounds, crs_of_epsg(32632))], catalogue)
    with tempfile.TemporaryDirectory() as clips:
        fetched = fetch_clips(catalogue, query, FetchOptions(Path(clips), math.inf, **options), pauses)
        assert len(fetched.sources) == len(api.items)
        corners = gdal.Info(fetched.sources[0].path, format="json")["cornerCoordinates"]
    return sum(server.sent_bytes), (*corners["lowerLeft"], *corners["upperRight"])


def bytes_of_tiles(folder, bounds):
    """Return the bytes of the tiles that a box touches in all bands, as GDAL lists them."""
    west, south, east, north = bounds
    total = 0
    for pixel in PIXEL_SIZES.values():
        band = (cog := gdal.Open(str(folder / f"{pixel}.tif"))).GetRasterBand(cog.RasterCount)
        metres = pixel * band.GetBlockSize()[0]
        columns = range(int((west - stac.WEST) // metres), math.ceil((east - stac.WEST) / metres))
        rows = range(int((stac.NORTH - north) // metres), math.ceil((stac.NORTH - south) / metres))
        total += sum(int(band.GetMetadataItem(f"BLOCK_SIZE_{x}_{y}", "TIFF")) for x in columns for y in rows)
    return total


def bytes_by_gdal(server, api, bounds, run):
    """The peer: gdal_translate of each band. `run` makes the links new to GDAL's cache."""
    server.sent_bytes.clear()
    west, south, east, north = bounds
    for asset in api.items[0]["assets"].values():
        gdal.Translate("", f"/vsicurl/{asset['href']}&{run}", format="MEM", projWin=(west, north, east, south))
    return sum(server.sent_bytes)


def measure_bytes(server, api, tile_side):
    api.items = [item(1, server)]
    rows = []
    for run, place in enumerate(np.random.default_rng(1).uniform(FILLED[0] + 3000, FILLED[0] + 13_240, (PLACES, 2))):
        area = area_at(*place)
        sent, clip = fetch(server, api, area)
        bare, _ = fetch(server, api, area, margin=0)
        peer = bytes_by_gdal(server, api, clip, f"{tile_side}-{run}")
        rows.append((sent, bare, peer, bytes_of_tiles(server.folder, clip), bytes_of_tiles(server.folder, area)))
    sent, bare, peer, of_clip, of_area = np.array(rows).T
    print(f"Tiles of {tile_side} pixels, {PLACES} places: {sent.mean() / 1e6:.1f} MB a date. Mean and worst ratios:")
    for title, fetched, tiles in [
        ("fetched / tiles under the clip (target 1.5)", sent, of_clip),
        ("the same for gdal_translate", peer, of_clip),
        ("fetched / tiles under the area alone", sent, of_area),
        ("the same with MARGIN=0 (target 1.5)", bare, of_area),
    ]:
        print(f"  {title}: {fetched.sum() / tiles.sum():.2f}, {(fetched / tiles).max():.2f}")


def measure_time(server, api):
    api.items = [item(number, server) for number in range(1, DATES + 1)]
    server.rule = lambda request: time.sleep(LATENCY) or api(request)
    seconds = []
    for at_a_time in (1, SCENES_AT_A_TIME):
        server.requests.clear()
        began, cpu_began = time.perf_counter(), time.process_time()
        fetch(server, api, area_at(50_000, 47_000), scenes_at_a_time=at_a_time)
        seconds.append(time.perf_counter() - began)
        cpu = time.process_time() - cpu_began
        print(
            f"{at_a_time} of {DATES} at a time: {seconds[-1]:.1f} s, {cpu:.1f} s CPU, {len(server.requests)} requests"
        )
    print(f"  share of the time one by one (target under 0.33): {seconds[1] / seconds[0]:.2f}")


def main():
    gdal.SetConfigOption("GDAL_DISABLE_READDIR_ON_OPEN", "EMPTY_DIR")
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder)) as server:
        server.rule = api = stac.StandInApi(server, [], page_size=100)
        for tile_side in (1024, 512):
            write_cogs(server.folder, tile_side)
            measure_bytes(server, api, tile_side)
        measure_time(server, api)


if __name__ == "__main__":
    main()
